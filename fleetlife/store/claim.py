"""One writer at a time: a claim on the store that lapses when its holder dies.

Claims are numbered, and the highest number holds. Taking over means creating the next number,
which storage grants to only one of several rivals. The holder rewrites its claim every few seconds.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from fleetlife.errors import InputError, RunError
from fleetlife.locations import (
    at_once,
    create_bytes,
    list_names,
    read_bytes,
    remove_files,
    write_bytes,
)

FOLDER = ".claims"
RENEW_S = 2.0
LAPSE_S = 45.0


def _machine() -> str:
    """Equal for two processes only if they can see each other's process numbers."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {socket.gethostname()}"
    return socket.gethostname()


def _is_running(holder: dict[str, Any]) -> bool | None:
    """None if the holder is on another machine."""
    if holder.get("machine") != _machine():
        return None
    try:
        process = psutil.Process(holder["pid"])
        return bool(
            abs(process.create_time() - holder["created"]) < 2 and process.status() != "zombie"
        )
    except psutil.NoSuchProcess:
        return False


def _numbers(folder: str) -> list[int]:
    return [int(name) for name in list_names(folder) if name.isdecimal()]


def _latest(folder: str) -> tuple[int, dict[str, Any]]:
    """The highest claim's number, and its holder; nobody if it was given up."""
    number = max(_numbers(folder), default=0)
    try:
        holder = json.loads(read_bytes(f"{folder}/{number}")) if number else {}
    except (FileNotFoundError, ValueError):
        holder = {"host": "unknown"}
    return number, holder if isinstance(holder, dict) else {}


def _described(holder: dict[str, Any]) -> str:
    return f"process {holder.get('pid')} on {holder.get('host')}, since {holder.get('since')}"


def current_holder(store_url: str) -> str | None:
    """The process that holds the store's claim, unless it is known to have ended."""
    _, holder = _latest(f"{store_url}/{FOLDER}")
    return _described(holder) if holder and _is_running(holder) is not False else None


class Claim:
    """Held from construction until `release`."""

    def __init__(self, store_url: str) -> None:
        self.store_url, self.folder = store_url, f"{store_url}/{FOLDER}"
        self._holder = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "since": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC",
            "machine": _machine(),
            "created": psutil.Process().create_time(),
            "token": uuid.uuid4().hex,
        }
        self._earlier: list[str] = []
        self.number = self._take()
        self._released = threading.Event()
        self._renewing = threading.Thread(target=self._renew, daemon=True)
        self._renewing.start()

    def _take(self) -> int:
        seen, unchanged_since = None, time.monotonic()
        while True:
            number, holder = latest = _latest(self.folder)
            running = _is_running(holder) if holder else False
            if latest != seen:
                # Watching for a renewal needs no agreement between clocks.
                running = True if running is None and seen is not None else running
                seen, unchanged_since = latest, time.monotonic()
            if running:
                raise RunError(
                    f"{self.store_url} is in use by another run: {_described(holder)}. Wait for "
                    "it to end. If it has died, its claim lapses by itself."
                )
            if running is None and time.monotonic() - unchanged_since < LAPSE_S:
                time.sleep(RENEW_S / 4)
            elif self._won(number + 1):
                return number + 1

    def _won(self, number: int) -> bool:
        create = partial(create_bytes, url := f"{self.folder}/{number}", text := self._text())
        try:
            # A write whose reply was lost is tried again, and then meets itself.
            if not create() and read_bytes(url) != text:
                return False
        except FileNotFoundError:
            if not _numbers(self.folder):
                raise
            return False  # A later claim has cleared it away.
        checks: list[Callable[[], Any]] = [partial(_numbers, self.folder), create]
        numbers, created_twice = at_once(url, checks)
        if max(numbers, default=0) != number:
            return False
        if created_twice:
            remove_files(self.folder, [str(number)])
            raise InputError(
                f"{self.store_url}: this server ignores conditional writes, so two runs could "
                "overwrite each other. Keep the store on a server that has them, or on a disk."
            )
        self._earlier = [str(own) for own in numbers if own < number]
        return True

    def clear_earlier(self) -> None:
        remove_files(self.folder, self._earlier)

    def _text(self) -> bytes:
        return json.dumps(self._holder | {"renewed": time.time()}).encode()

    def _renew(self) -> None:
        while not self._released.wait(RENEW_S):
            with suppress(Exception):  # If storage is down for long, `confirm` finds out.
                write_bytes(f"{self.folder}/{self.number}", self._text())

    def confirm(self) -> None:
        """Stop a run that was silent for so long that another has taken over."""
        if max(_numbers(self.folder), default=0) != self.number:
            raise RunError(
                f"{self.store_url}: another run has taken the store over. This one stops."
            )

    def release(self) -> None:
        self._released.set()
        self._renewing.join(LAPSE_S)
        with suppress(Exception):  # Failing that, it lapses.
            write_bytes(f"{self.folder}/{self.number}", b"{}")
