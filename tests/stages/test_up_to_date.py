from types import SimpleNamespace

import pytest

from fleetlife.stages import up_to_date


@pytest.mark.parametrize("name", ["a.py", "page.html", "page.css", "page.js", "life.toml"])
def test_a_change_to_any_kind_of_source_outdates_the_results(tmp_path, monkeypatch, name):
    monkeypatch.setattr(up_to_date, "__file__", str(tmp_path / "stages/up_to_date.py"))
    found = set()
    for text in ("one", "other"):
        (tmp_path / name).write_text(text)
        found.add(up_to_date.fingerprint({}, SimpleNamespace(manifest={}), {}))
    assert len(found) == 2
