"""A run's findings, progress and stage times."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeElapsedColumn,
)

from fleetlife.findings import Finding

log = logging.getLogger("fleetlife")

_PROGRESS_LINE_EVERY_S = 15


class Journal:
    """Collects what run.json records, and passes it to the log as it happens."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.stage_seconds: dict[str, float] = {}
        self._lock = threading.Lock()
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._counts: dict[str, tuple[int, int]] = {}
        self._last_line = time.monotonic()

    def note(self, message: str) -> None:
        log.info("%s", message)

    def report(self, findings: Iterable[Finding]) -> None:
        """Record findings, and log each the first time."""
        for found in findings:
            with self._lock:
                if found in self.findings:
                    continue
                self.findings.append(found)
            log.warning("%s", found.message, extra={"finding": found})

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage, and draw its progress bars if there is a terminal."""
        console = Console(stderr=True)
        began = self._last_line = time.monotonic()
        self._tasks, self._counts = {}, {}
        if console.is_terminal and not console.is_jupyter:
            label = TextColumn("{task.description}", markup=False)
            columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
            self._bars = Progress(*columns, console=console, redirect_stdout=False)
            self._bars.start()
        try:
            yield
        finally:
            if self._bars:
                self._bars.stop()
            self._bars = None
            self.stage_seconds[name] = round(time.monotonic() - began, 3)

    def progress(self, label: str, *, done: int = 0, planned: int = 0) -> None:
        """Add to the tasks done and planned under a label."""
        with self._lock:
            done_before, planned_before = self._counts.get(label, (0, 0))
            done, planned = self._counts[label] = done_before + done, planned_before + planned
            if self._bars:
                if label not in self._tasks:
                    self._tasks[label] = self._bars.add_task(label)
                self._bars.update(self._tasks[label], completed=done, total=planned)
            elif time.monotonic() - self._last_line > _PROGRESS_LINE_EVERY_S:
                self._last_line = time.monotonic()
                log.info("%s: %d of %d tasks done", label, done, planned)
