"""A place in the store for arrays that only the tasks of one stage need."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from fleetlife.arrays import Arrays
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import keep_arrays
from fleetlife.tasks import Keep


@contextmanager
def scratch(store: Store) -> Iterator[Keep]:
    """What is kept is deleted at the end, with whatever a run that failed left behind."""
    folder = f"{store.url}/scratch"
    yield partial(keep_in, folder)
    keep_only(folder, set())


def keep_in(folder: str, name: str, arrays: Arrays) -> Callable[[], Arrays]:
    return keep_arrays(f"{folder}/{safe_key(name)}.npz", arrays)
