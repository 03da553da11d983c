"""A job as a DaskJob for the Dask Kubernetes operator."""

import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fleetlife.runtime.connecting import ALLOCATOR

API_VERSION = "kubernetes.dask.org/v1"
_JOB_ANNOTATION = "fleetlife/job"
_USER = 10001
_WAIT_S = 900
_DEADLINE_S = 86_400
_ANNOTATION_BYTES = 256 * 1024 - 8192  # Less room for the operator's own notes.

Manifest = dict[str, Any]


@dataclass(frozen=True)
class Pods:
    """What the pods are made of.

    `secret` holds storage credentials as environment variables; `variables` are no secret.
    """

    image: str
    workers: int
    namespace: str | None = None
    memory_gib: int = 2
    secret: str = "fleetlife-storage"
    endpoint_url: str | None = None
    variables: Mapping[str, str] = field(default_factory=dict)
    wait_s: float = _WAIT_S
    deadline_s: int = _DEADLINE_S
    fail_on: str | None = None


def unique_name(farm: str) -> str:
    """The operator allows 53 characters, and can miss a job whose name was used shortly before."""
    slug = re.sub(r"[^a-z0-9]+", "-", farm.lower())[:30].strip("-")
    return "-".join(filter(None, ["fleetlife", slug, uuid.uuid4().hex[:8]]))


def dask_job(
    name: str, pods: Pods, *, job_url: str | None = None, job_text: str | None = None
) -> Manifest:
    """The runner reads the job from its URL, or from text that travels in the manifest."""
    command = ["fleetlife", "run", _literal(job_url) if job_url else "/job/job.yaml"]
    command += ["--expect-workers", str(pods.workers), "--wait-s", f"{pods.wait_s:g}"]
    command += ["--fail-on", pods.fail_on] if pods.fail_on else []
    # At the deadline the runner fails, and the operator then deletes the cluster.
    ending = {"restartPolicy": "Never", "activeDeadlineSeconds": pods.deadline_s}
    runner: Manifest = _pod("runner", command, pods, 4) | ending
    metadata: Manifest = {"name": name, "labels": {"app.kubernetes.io/name": "fleetlife"}}
    if pods.namespace:
        metadata["namespace"] = pods.namespace
    if job_text is not None:
        # The operator copies annotations to the pod, where this one is mounted as a file.
        metadata["annotations"] = {_JOB_ANNOTATION: job_text}
        item = {
            "path": "job.yaml",
            "fieldRef": {"fieldPath": f"metadata.annotations['{_JOB_ANNOTATION}']"},
        }
        runner["volumes"].append({"name": "job", "downwardAPI": {"items": [item]}})
        runner["containers"][0]["volumeMounts"].append({"name": "job", "mountPath": "/job"})
    spec = {"job": {"spec": runner}, "cluster": {"spec": cluster_spec(name, pods)}}
    return {"apiVersion": API_VERSION, "kind": "DaskJob", "metadata": metadata, "spec": spec}


def fits_annotations(manifest: Manifest) -> bool:
    """Whether Kubernetes will take the annotations, once the operator has added its own.

    The operator notes what it last handled in one more: the spec and the annotations, as JSON.
    """
    given = manifest["metadata"].get("annotations", {}).values()
    size = sum(len(text.encode()) for text in given) + len(json.dumps(manifest))
    return size <= _ANNOTATION_BYTES


def cluster_spec(name: str, pods: Pods) -> Manifest:
    ports = {"tcp-comm": 8786, "http-dashboard": 8787}
    scheduler = _pod("scheduler", ["dask", "scheduler"], pods, 2)
    del scheduler["containers"][0]["envFrom"]  # It never touches storage.
    scheduler["containers"][0] |= {
        "ports": [{"name": key, "containerPort": port} for key, port in ports.items()],
        "readinessProbe": {
            "httpGet": {"port": "http-dashboard", "path": "/health"},
            "periodSeconds": 5,
        },
    }
    service = {
        "type": "ClusterIP",
        "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
        "ports": [{"name": key, "port": port, "targetPort": key} for key, port in ports.items()],
    }
    command = ["dask", "worker", "--name", "$(DASK_WORKER_NAME)", "--nthreads", "1", "--no-nanny"]
    # Left to itself, Dask would allow the pod's memory divided by the node's cores.
    command += ["--memory-limit", f"{pods.memory_gib}GiB"]
    worker = _pod("worker", command, pods, pods.memory_gib)
    return {
        "scheduler": {"spec": scheduler, "service": service},
        "worker": {"replicas": pods.workers, "spec": worker},
    }


def _pod(role: str, command: list[str], pods: Pods, memory_gib: int) -> Manifest:
    environment = ALLOCATOR | ({"AWS_ENDPOINT_URL": pods.endpoint_url} if pods.endpoint_url else {})
    environment |= pods.variables
    memory = f"{memory_gib}Gi"
    container = {
        "name": role,
        "image": pods.image,
        "args": command,
        "env": [{"name": key, "value": _literal(value)} for key, value in environment.items()],
        "envFrom": [{"secretRef": {"name": pods.secret, "optional": True}}],
        "resources": {"requests": {"cpu": "1", "memory": memory}, "limits": {"memory": memory}},
        "volumeMounts": [{"name": "scratch", "mountPath": "/tmp"}],
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }
    return {
        "serviceAccountName": "fleetlife",
        "automountServiceAccountToken": False,
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": _USER,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [container],
        "volumes": [{"name": "scratch", "emptyDir": {}}],
    }


def _literal(text: str) -> str:
    """Kubernetes would expand $(NAME) in an argument or a variable's value."""
    return text.replace("$", "$$")
