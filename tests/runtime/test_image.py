"""The image's pins against pyproject.toml."""

import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.servers import ROOT


def test_the_lock_file_pins_every_dependency():
    lock = (ROOT / "cluster/requirements.txt").read_text()
    renew = re.search(r"uv pip compile .*", lock)[0]
    pinned = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", lock))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (
        project["optional-dependencies"][name] for name in re.findall(r"--extra (\S+)", renew)
    )
    for needed in (Requirement(line) for own in (project["dependencies"], *extras) for line in own):
        pin = pinned.get(canonicalize_name(needed.name))
        assert pin, f"{needed} is not pinned. Run: {renew}"
        assert pin in needed.specifier, f"{needed} is pinned at {pin}. Run: {renew}"
    assert renew in (ROOT / "docs/operations.md").read_text()
