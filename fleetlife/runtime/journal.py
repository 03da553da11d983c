"""A run's findings, progress and stage times."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fleetlife.findings import Finding

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

log = logging.getLogger("fleetlife")

_PROGRESS_LINE_EVERY_S = 15


class _Display:
    """The progress bars of all stages under way, since a terminal has room for one live display."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bars: Progress | None = None
        self._stages = 0

    @contextmanager
    def shown(self, tasks: "dict[str, TaskID]") -> "Iterator[Progress | None]":
        """The bars, if there is a terminal. A stage's own go when it ends, unless it is last."""
        with self._lock:
            if not self._stages:
                self._bars = _started_bars()
            self._stages += 1
        try:
            yield self._bars
        finally:
            with self._lock:
                self._stages -= 1
                if self._bars and self._stages:
                    for task in tasks.values():
                        self._bars.remove_task(task)
                elif self._bars:
                    self._bars.stop()


def _started_bars() -> "Progress | None":
    forced = {"FORCE_COLOR", "TTY_COMPATIBLE"} & os.environ.keys()
    if not (forced or (sys.stderr and sys.stderr.isatty())):  # Spares a pod the import.
        return None
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal or console.is_jupyter:
        return None
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, redirect_stdout=False)
    bars.start()
    return bars


_DISPLAY = _Display()


class Journal:
    """Collects what run.json records, and passes it to the log as it happens.

    Where several farms run at once, `farm` starts each line and labels each progress bar.
    """

    def __init__(self, farm: str = "") -> None:
        self.farm = farm
        self.findings: list[Finding] = []
        self.stage_seconds: dict[str, float] = {}
        self._lock = threading.Lock()
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._counts: dict[str, tuple[int, int]] = {}
        self._last_line = time.monotonic()

    def note(self, message: str) -> None:
        log.info("%s", self.named(message))

    def named(self, text: str) -> str:
        return f"{self.farm}: {text}" if self.farm else text

    def report(self, findings: Iterable[Finding]) -> None:
        """Record findings, and log each the first time."""
        for found in findings:
            with self._lock:
                if found in self.findings:
                    continue
                self.findings.append(found)
            log.warning("%s", self.named(found.message), extra={"finding": found})

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage, and draw its progress bars if there is a terminal."""
        began = self._last_line = time.monotonic()
        self._tasks, self._counts = {}, {}
        try:
            with _DISPLAY.shown(self._tasks) as self._bars:
                yield
        finally:
            self._bars = None
            self.stage_seconds[name] = round(time.monotonic() - began, 3)

    def progress(self, label: str, *, done: int = 0, planned: int = 0) -> None:
        """Add to the tasks done and planned under a label."""
        with self._lock:
            done_before, planned_before = self._counts.get(label, (0, 0))
            done, planned = self._counts[label] = done_before + done, planned_before + planned
            if self._bars:
                if label not in self._tasks:
                    self._tasks[label] = self._bars.add_task(self.named(label))
                self._bars.update(self._tasks[label], completed=done, total=planned)
            elif time.monotonic() - self._last_line > _PROGRESS_LINE_EVERY_S:
                self._last_line = time.monotonic()
                log.info("%s: %d of %d tasks done", self.named(label), done, planned)
