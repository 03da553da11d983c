"""Creating a DaskJob and following it to its end."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx
import kr8s
from kr8s.objects import Pod, new_class

from fleetlife.errors import RunError
from fleetlife.runtime.daskjob import API_VERSION, Manifest
from fleetlife.runtime.journal import log

_POLL_S = 1.0
_LONGEST_SILENCE_S = 300
_API_FAULTS = (kr8s.ServerError, kr8s.APITimeoutError, httpx.HTTPError, OSError)
_DaskJob = new_class("DaskJob", API_VERSION, namespaced=True)


def submit(manifest: Manifest, wait_s: float, delete: bool, show: Callable[[str], None]) -> int:
    """Give the runner's exit status. `show` gets its log, and `wait_s` limits the time to start."""
    try:
        api = kr8s.api()
        manifest["metadata"].setdefault("namespace", api.namespace)
        job = _DaskJob(manifest, api=api)
        job.create()
    except (*_API_FAULTS, ValueError) as error:
        raise RunError(
            f"Could not create the DaskJob ({error}). Check the kubeconfig, that the Dask operator "
            "is installed, and that you may create daskjobs."
        ) from None
    log.info(
        "Created DaskJob %s in %s. It runs on if this command is stopped.", job.name, job.namespace
    )
    runner = Pod({"metadata": {"name": f"{job.name}-runner", "namespace": job.namespace}}, api=api)
    status = _follow(job, runner, wait_s, show)
    if delete and status == 0:
        job.delete()
    return status


def _follow(job: Any, runner: Any, wait_s: float, show: Callable[[str], None]) -> int:
    """The runner's pod decides, since the job's own status can stick at Running."""
    began = heard = time.monotonic()
    shown, started = 0, False
    while True:
        try:
            status = _status(runner)
            ended = _status(job).get("jobStatus") if not status else None
            heard = time.monotonic()
        except _API_FAULTS as error:
            if time.monotonic() - heard > _LONGEST_SILENCE_S:
                raise RunError(
                    f"Lost touch with Kubernetes ({error}). {job.name} may still run."
                ) from None
            time.sleep(_POLL_S)
            continue
        phase = status.get("phase")
        if phase in ("Running", "Succeeded", "Failed"):
            started = True
            with suppress(*_API_FAULTS):
                lines = list(runner.logs())
                for line in lines[shown:]:
                    show(line)
                shown = max(shown, len(lines))
        if phase == "Succeeded" or ended == "Successful":
            return 0
        if phase == "Failed" or ended == "Failed":
            end = _state(status, "terminated")
            log.warning(
                "%s failed: %s.",
                job.name,
                end.get("reason") or status.get("reason") or "see its log",
            )
            return 2 if end.get("exitCode") == 2 else 1
        if started and not status:
            raise RunError(
                f"The runner of {job.name} was deleted. Submit the job again; it goes on where it "
                "stopped."
            )
        if not started and time.monotonic() - began > wait_s:
            why = _state(status, "waiting").get("reason") or phase or "the operator made no runner"
            raise RunError(
                f"{job.name} has not started after {wait_s:g} s ({why}). Look at it, then delete "
                "it."
            )
        time.sleep(_POLL_S)


def _status(resource: Any) -> dict[str, Any]:
    """Empty if the object does not exist."""
    try:
        resource.refresh()
    except kr8s.NotFoundError:
        return {}
    return dict(resource.raw.get("status") or {"phase": "Pending"})


def _state(status: dict[str, Any], kind: str) -> dict[str, Any]:
    containers = status.get("containerStatuses") or [{}]
    return dict(containers[0].get("state", {}).get(kind) or {})
