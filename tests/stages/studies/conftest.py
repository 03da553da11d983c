"""Fixtures of the studies' runs."""

import pytest
import yaml

import fleetlife


@pytest.fixture
def alone(tmp_path, client):
    """Run a job that has no leaders."""

    def run(**job):
        (tmp_path / "job.yaml").write_text(yaml.safe_dump({"farm": "test"} | job))
        return fleetlife.run(tmp_path / "job.yaml", client).tables

    return run
