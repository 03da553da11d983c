"""The manifests against their schemas, and `submit` against the real operator."""

import asyncio
import importlib.util
import os
import subprocess
import uuid
from pathlib import Path

import pytest
import yaml

from fleetlife.runtime.daskjob import Pods, cluster_spec, dask_job
from tests import servers
from tests.farms import stress_leader, write_job
from tests.servers import ROOT, need, running, tool

OVERLAYS = sorted(path.parent.name for path in ROOT.glob("cluster/*/kustomization.yaml"))
GROUP = "kubernetes.dask.org/v1"


def closed(schema):
    """A schema that refuses keys it does not name."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    strict = (
        {"additionalProperties": False}
        if isinstance(schema.get("type"), str) and "properties" in schema
        else {}
    )
    return strict | {key: closed(value) for key, value in schema.items()}


def built_in(node):
    """The pods and services within a Dask resource, as objects of their own."""
    for key, value in node.items() if isinstance(node, dict) else ():
        kind = (
            "Service"
            if key == "service"
            else "Pod"
            if key == "spec" and "containers" in value
            else None
        )
        if kind:
            yield {"apiVersion": "v1", "kind": kind, "metadata": {"name": "x"}, "spec": value}
        else:
            yield from built_in(value)


def validate(manifest):
    package = need(importlib.util.find_spec("dask_kubernetes"), "the cluster-test extra")
    import jsonschema
    import kubernetes_validate

    parts = [manifest]
    if manifest["apiVersion"] == GROUP:
        folder = (
            Path(package.origin).parent / "operator/deployment/helm/dask-kubernetes-operator/crds"
        )
        crd = yaml.load((folder / f"{manifest['kind'].lower()}.yaml").read_text(), yaml.CSafeLoader)
        schema = crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
        jsonschema.Draft4Validator(closed(schema)).validate(manifest["spec"])
        parts = list(built_in(manifest))
    for part in parts:
        kubernetes_validate.validate(part, "1.33", strict=True)
    return len(parts)


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_every_overlay_is_valid(overlay):
    command = [tool("kubectl"), "--kubeconfig", os.devnull, "kustomize", ROOT / "cluster" / overlay]
    manifests = list(
        yaml.safe_load_all(subprocess.run(command, capture_output=True, check=True).stdout)
    )
    assert sum(map(validate, manifests)) >= 3
    pods = [pod["spec"] for own in manifests for pod in built_in(own) if pod["kind"] == "Pod"]
    for container in (pod["containers"][0] for pod in pods):
        if (arguments := container["args"])[:2] == ["dask", "worker"]:
            limit = arguments[arguments.index("--memory-limit") + 1]
            assert limit == container["resources"]["limits"]["memory"] + "B"


def test_dry_runs_are_valid_and_a_typo_is_not(tmp_path, cli):
    local = write_job(
        tmp_path,
        farm="=Éole/../1" * 9,
        store="s3://a/b",
        output="s3://a/c",
        leaders={"T": stress_leader("s3://a/*")},
    )
    names = set()
    for job in (local, local, "s3://wind/$(x)/job.yaml"):
        status, output, messages = cli(
            "submit", job, "--image", "fleetlife:1", "--workers", 7, "--dry-run"
        )
        manifest = yaml.safe_load(output)
        assert (status, messages, validate(manifest)) == (0, "", 4)
        assert manifest["spec"]["cluster"]["spec"]["worker"]["replicas"] == 7
        assert servers.SECRET not in output
        names.add(manifest["metadata"]["name"])
    assert len(names) == 3
    assert all(len(name) <= 53 and name.isascii() for name in names)
    manifest["spec"]["job"]["spec"]["restartPolcy"] = "Never"
    with pytest.raises(Exception, match="restartPolcy"):
        validate(manifest)


def test_local_paths_are_not_submitted(tmp_path, cli):
    status, _, messages = cli("submit", write_job(tmp_path), "--image", "fleetlife:1")
    assert status == 2
    assert "pods cannot reach 'farm.store'" in messages


def test_the_manifests_are_what_submit_makes():
    pods = Pods("fleetlife:0.2.0", 4)
    job, standing = (
        yaml.safe_load((ROOT / "cluster" / name).read_text())
        for name in ("job/daskjob.yaml", "standing/daskcluster.yaml")
    )
    assert job == dask_job(
        "fleetlife-north-bank", pods, job_url="s3://wind-data/north-bank/job.yaml"
    )
    assert standing["spec"] == cluster_spec("fleetlife", pods)


def emulator():
    """kmock with what the operator needs of a real API server: identities and selectors."""
    import kmock

    class Emulator(kmock.KubernetesEmulator):
        async def _handle(self, request):
            if request.action == kmock.action.CREATE and request.resource is not None:
                identity = {
                    "uid": str(uuid.uuid4()),
                    "namespace": request.namespace,
                    "resourceVersion": "1",
                }
                request.data["metadata"] = request.data.get("metadata", {}) | identity
            return await super()._handle(request)

        async def _serve_list(self, request):
            listing = await super()._serve_list(request)
            wanted = {
                *request.params.get("labelSelector", "").split(","),
                *request.params.get("fieldSelector", "").split(","),
            }

            def facts(meta):
                names = [f"metadata.{key}={meta.get(key)}" for key in ("name", "namespace")]
                return {"", *names, *(f"{k}={v}" for k, v in meta.get("labels", {}).items())}

            return listing | {
                "items": [item for item in listing["items"] if wanted <= facts(item["metadata"])]
            }

    api = Emulator()
    api["get /version/"] << {"major": "1", "minor": "33", "gitVersion": "v1.33.0"}
    kinds = {
        "v1": ["Namespace", "Pod", "Service", "Event"],
        "apps/v1": ["Deployment"],
        "apiextensions.k8s.io/v1": ["CustomResourceDefinition"],
        GROUP: ["DaskJob", "DaskCluster", "DaskWorkerGroup", "DaskAutoscaler"],
    }
    for version, kind in ((version, kind) for version, own in kinds.items() for kind in own):
        api.resources[f"{version}/{kind.lower()}s"] = {
            "kind": kind,
            "singular": kind.lower(),
            "namespaced": kind not in ("Namespace", "CustomResourceDefinition"),
            "verbs": {"get", "list", "watch", "create", "patch", "delete"},
            "subresources": {"status"} if kind == "DaskJob" else set(),
        }
    return api


async def operate(folder):
    """Submit two jobs, and play the kubelet: one runner succeeds, and one refuses its job."""
    import aiohttp
    import kmock

    async with (
        emulator() as api,
        kmock.Server(api, host="127.0.0.1") as server,
        aiohttp.ClientSession() as http,
    ):
        url = str(server.url).rstrip("/")
        config = {
            "clusters": [{"name": "c", "cluster": {"server": url}}],
            "users": [{"name": "u", "user": {"token": "none"}}],
            "contexts": [
                {"name": "x", "context": {"cluster": "c", "user": "u", "namespace": "wind"}}
            ],
            "current-context": "x",
        }
        (folder / "kubeconfig").write_text(yaml.safe_dump(config))
        options = {"env": os.environ | {"KUBECONFIG": str(folder / "kubeconfig")}}
        pods, dask = f"{url}/api/v1/namespaces/wind/pods", f"{url}/apis/{GROUP}/namespaces/wind"

        async def until(path, test):
            for _ in range(600):
                if found := test((await (await http.get(path)).json())["items"]):
                    return found
                await asyncio.sleep(0.1)
            raise AssertionError(f"gave up waiting for {path}")

        async def follow(farm, phase, status, code):
            def own(items):
                return next((item for item in items if farm in item["metadata"]["name"]), None)

            command = servers.fleetlife(
                "submit", f"s3://wind/{farm}/job.yaml", "--image", "fleetlife:1", "--workers", 2
            )
            with running(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
            ) as submit:
                runner = await until(pods, own)
                name = runner["metadata"]["name"]
                # Until the operator has finished creating, it may overwrite a later status.
                await until(
                    f"{dask}/daskjobs",
                    lambda jobs: own(jobs).get("status", {}).get("jobStatus") == "ClusterCreated",
                )
                tied = await until(
                    f"{dask}/daskclusters",
                    lambda clusters: "idleTimeout" in own(clusters)["spec"] and own(clusters),
                )
                owners = [(o["name"], o["uid"]) for o in tied["metadata"]["ownerReferences"]]
                assert owners == [(name, runner["metadata"]["uid"])]
                assert runner["spec"]["activeDeadlineSeconds"] == tied["spec"]["idleTimeout"]
                await asyncio.sleep(1)
                assert runner["metadata"]["labels"]["app.kubernetes.io/name"] == "fleetlife"
                (
                    api[f"get /api/v1/namespaces/wind/pods/{name}/log"] ** 1
                    << f"{farm} is done\n".encode()
                )
                ended = {"containerStatuses": [{"state": {"terminated": {"exitCode": code}}}]}
                for change, expected in (
                    ({"phase": "Running"}, "Running"),
                    ({"phase": phase, **ended}, status),
                ):
                    await http.patch(
                        f"{pods}/{name}",
                        json={"status": change},
                        headers={"Content-Type": "application/merge-patch+json"},
                    )
                    await until(
                        f"{dask}/daskjobs",
                        lambda jobs, s=expected: own(jobs).get("status", {}).get("jobStatus") == s,
                    )
                await until(f"{dask}/daskclusters", lambda clusters: not own(clusters))
                output = (await asyncio.to_thread(submit.communicate, timeout=60))[0]
            return submit.returncode, f"{farm} is done" in output or output

        operator = [
            tool("kopf"),
            "run",
            "-m",
            "dask_kubernetes.operator.controller",
            "--standalone",
            "--all-namespaces",
        ]
        with running(operator, **options):
            return await asyncio.gather(
                follow("north", "Succeeded", "Successful", 0),
                follow("south", "Failed", "Failed", 2),
            )


@pytest.mark.slow
def test_the_operator_takes_submitted_jobs_to_their_end(tmp_path):
    tool("kopf")
    assert asyncio.run(operate(tmp_path)) == [(0, True), (2, True)]
