"""Creating a DaskJob, following it to its end, and leaving no cluster behind."""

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
_SAY_EVERY_S = 30
_OPERATOR_S = 60
_LONGEST_SILENCE_S = 300
_API_FAULTS = (kr8s.ServerError, kr8s.APITimeoutError, httpx.HTTPError, OSError)
_DaskJob = new_class("DaskJob", API_VERSION, namespaced=True)
_DaskCluster = new_class("DaskCluster", API_VERSION, namespaced=True)
_BAD_INPUT, _FOUND = 2, 3


def submit(
    manifest: Manifest,
    wait_s: float,
    delete: bool,
    show: Callable[[str], None],
    owner_pod: str | None = None,
) -> int:
    """Give the runner's exit status. `show` gets its log, and `wait_s` limits the time to start.

    With `owner_pod`, the DaskJob ends when that pod is deleted or this command is stopped.
    """
    job = _create(manifest, owner_pod)
    fate = "ends" if owner_pod else "runs on"
    log.info(
        "Created DaskJob %s in %s. It %s if this command is stopped.", job.name, job.namespace, fate
    )
    try:
        status = _follow(job, wait_s, show)
    except RunError as error:
        raise RunError(f"{error} {_delete(job)}") from None
    except BaseException:
        if owner_pod:
            log.info("%s", _delete(job))
        raise
    # A failed runner is kept for its log, provided that its cluster has gone.
    if (delete and status in (0, _FOUND)) or not _operator_has_ended(job):
        log.info("%s", _delete(job))
    return status


def _create(manifest: Manifest, owner_pod: str | None) -> Any:
    metadata = manifest["metadata"]
    try:
        api = kr8s.api()
        metadata.setdefault("namespace", api.namespace)
        if owner_pod:
            owner = Pod(_named(owner_pod, metadata["namespace"]), api=api)
            owner.refresh()
            metadata["ownerReferences"] = _owned_by(owner)
        job = _DaskJob(manifest, api=api)
        job.create()
    except kr8s.NotFoundError:
        raise RunError(
            f"--owner-pod: {metadata['namespace']} has no pod {owner_pod!r}. Name one in the "
            "job's own namespace."
        ) from None
    except (*_API_FAULTS, ValueError) as error:
        raise RunError(
            f"Could not create the DaskJob ({error}). Check the kubeconfig, that the Dask operator "
            "is installed, and that you may create daskjobs."
        ) from None
    return job


def _named(name: str, namespace: str) -> Manifest:
    return {"metadata": {"name": name, "namespace": namespace}}


def _owned_by(pod: Any) -> list[Manifest]:
    return [{"apiVersion": "v1", "kind": "Pod", "name": pod.name, "uid": pod.metadata["uid"]}]


def _delete(job: Any) -> str:
    """Delete the DaskJob with all that it owns, and say how that went."""
    try:
        with suppress(kr8s.NotFoundError):
            job.delete(propagation_policy="Background")
    except _API_FAULTS as error:
        return (
            f"Its cluster may still run, since the DaskJob could not be deleted ({error}): "
            f"kubectl delete daskjob -n {job.namespace} {job.name}"
        )
    return f"Deleted DaskJob {job.name} and its cluster."


def _tie_cluster_to_runner(job: Any, runner: Any, deadline_s: int) -> bool:
    """Have the cluster go even if nobody follows the job. False means to try again.

    The operator deletes it only when it sees the runner end, which a runner that is deleted or
    never scheduled does not do. It drops an idleTimeout that is given within the DaskJob.
    """
    change = {
        "metadata": {"ownerReferences": _owned_by(runner)},
        "spec": {"idleTimeout": deadline_s},
    }
    try:
        _DaskCluster(_named(job.name, job.namespace), api=job.api).patch(change)
    except (kr8s.NotFoundError, *_API_FAULTS) as error:
        if getattr(getattr(error, "response", None), "status_code", None) != 403:
            return False
        log.warning(
            "You may not patch daskclusters, so if this command is stopped and the runner is then "
            "evicted, its cluster stays. Apply cluster/base again."
        )
    return True


def _follow(job: Any, wait_s: float, show: Callable[[str], None]) -> int:
    """The runner's pod decides, since the job's own status can stick at Running."""
    runner = Pod(_named(f"{job.name}-runner", job.namespace), api=job.api)
    deadline_s = job.raw["spec"]["job"]["spec"]["activeDeadlineSeconds"]
    began = heard = said = time.monotonic()
    shown, made, started, tied = 0, False, False, False
    while True:
        try:
            status = _status(runner)
            heard = time.monotonic()
        except _API_FAULTS as error:
            if time.monotonic() - heard > _LONGEST_SILENCE_S:
                raise RunError(f"Lost touch with Kubernetes ({error}).") from None
            time.sleep(_POLL_S)
            continue
        phase, made = status.get("phase"), made or bool(status)
        if phase in ("Running", "Succeeded", "Failed"):
            started = True
            with suppress(*_API_FAULTS):
                lines = list(runner.logs())
                for line in lines[shown:]:
                    show(line)
                shown = max(shown, len(lines))
        if phase == "Succeeded":
            return 0
        if phase == "Failed":
            return _failure(job.name, status)
        if made and not status:
            if _job_status(job) == "Successful":
                return 0
            raise RunError(
                f"The runner of {job.name} was evicted or deleted. Submit the job again; it goes "
                "on where it stopped."
            )
        tied = tied or (made and _tie_cluster_to_runner(job, runner, deadline_s))
        if heard - began > wait_s + deadline_s + _OPERATOR_S:  # Its node has fallen silent.
            raise RunError(f"{job.name} has passed its deadline of {deadline_s:,} s.")
        if not started and heard - began > wait_s:
            raise RunError(f"{job.name} has not started after {wait_s:g} s ({_obstacle(status)}).")
        if not started and heard - said > _SAY_EVERY_S:
            said = heard
            log.info("Waiting up to %g s for %s (%s).", wait_s, runner.name, _obstacle(status))
        time.sleep(_POLL_S)


def _failure(name: str, status: dict[str, Any]) -> int:
    end = _state(status, "terminated")
    if end.get("exitCode") == _FOUND:
        log.warning("%s wrote its results, and has findings that --fail-on names.", name)
        return _FOUND
    # The pod's reason, such as Evicted or DeadlineExceeded, says more than its container's.
    log.warning("%s failed: %s.", name, status.get("reason") or end.get("reason") or "see its log")
    return _BAD_INPUT if end.get("exitCode") == _BAD_INPUT else 1


def _obstacle(status: dict[str, Any]) -> str:
    """Why a runner has not started, in Kubernetes' words."""
    unmet = (own for own in status.get("conditions") or () if own.get("status") == "False")
    cause = _state(status, "waiting") or next(unmet, {})
    words = ": ".join(filter(None, [cause.get("reason"), cause.get("message")]))
    return words or status.get("phase") or "the operator made no runner"


def _operator_has_ended(job: Any) -> bool:
    """The operator gives a job its last status only after it has deleted the cluster."""
    until = time.monotonic() + _OPERATOR_S
    while _job_status(job) not in ("Successful", "Failed"):
        if time.monotonic() > until:
            return False
        time.sleep(_POLL_S)
    return True


def _job_status(job: Any) -> str | None:
    with suppress(*_API_FAULTS):
        return _status(job).get("jobStatus")
    return None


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
