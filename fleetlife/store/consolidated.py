"""Zarr groups for users, which open from one metadata file."""

import json
from collections.abc import Mapping
from typing import Any

from fleetlife.locations import write_bytes


def write_consolidated(url: str, arrays: Mapping[str, Any], attrs: Mapping[str, Any]) -> None:
    """Write a group's zarr.json with each array's metadata in it, as Zarr's consolidation does.

    That would first list the group and read each array's metadata back, a request each.
    """
    members = {"kind": "inline", "must_understand": False, "metadata": dict(sorted(arrays.items()))}
    group = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
    write_bytes(f"{url}/zarr.json", json.dumps(group | {"consolidated_metadata": members}).encode())
