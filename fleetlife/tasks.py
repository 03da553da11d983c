"""How a method has its work spread out without knowing of Dask or the store.

A stage passes the cluster's `map` and a `keep` that writes to the store. The defaults run in this
process and in memory.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from fleetlife.arrays import Arrays

Item = TypeVar("Item")
Result = TypeVar("Result")

# Puts named arrays where every task can get them, and gives the call that gets them.
Keep = Callable[[str, Arrays], Callable[[], Arrays]]


class MapTasks(Protocol):
    def __call__(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]: ...


def in_turn(task: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result]:
    return [task(item) for item in items]


def in_memory(name: str, arrays: Arrays) -> Callable[[], Arrays]:
    return lambda: arrays
