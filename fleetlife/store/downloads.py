"""Downloading once what the tasks of a run read again and again from an object store."""

import threading
from collections.abc import Callable
from weakref import WeakValueDictionary

from fleetlife.locations import service
from fleetlife.tasks import Result

LARGEST_BYTES = 32_000_000
_MOST_BYTES = 64_000_000
_held: dict[tuple[str, str], bytes] = {}
_lock = threading.Lock()
_fetching: WeakValueDictionary[tuple[str, str], threading.Lock] = WeakValueDictionary()


def hold(url: str, data: bytes, version: str = "") -> None:
    """Keep sound bytes in this process. The URL and the version together must fix them."""
    if service(url) and len(data) < LARGEST_BYTES:
        with _lock:
            _held[url, version] = data
            while sum(map(len, _held.values())) > _MOST_BYTES:
                del _held[next(iter(_held))]


def read_once(
    url: str, fetch: Callable[[], bytes], decode: Callable[[bytes], Result], version: str = ""
) -> Result:
    """`decode` raises if the bytes are damaged, so that those are not held."""
    with _lock:
        fetching = _fetching.setdefault((url, version), threading.Lock())
    with fetching:
        if (data := _held.get((url, version))) is None:
            decoded = decode(data := fetch())
            hold(url, data, version)
            return decoded
    return decode(data)
