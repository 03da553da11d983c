"""What `submit` puts in a manifest, and what it leaves behind when a runner comes to grief."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import kr8s
import pytest
import yaml

from fleetlife.runtime import kubernetes
from tests.farms import stress_leader, write_job
from tests.servers import ROOT

JOB = "s3://wind/north/job.yaml"
RUNNING = {"phase": "Running"}


def ended(code, **status):
    container = {"state": {"terminated": {"exitCode": code, "reason": "Error"}}}
    return {"phase": "Failed" if code else "Succeeded", "containerStatuses": [container]} | status


class Api(BaseHTTPRequestHandler):
    """The runner goes through the server's `statuses`, and stays at the last. None is no pod."""

    def answer(self):
        server, path = self.server, self.path.partition("?")[0].rstrip("/")
        sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        body = {"metadata": {"name": path.rpartition("/")[2], "namespace": "wind", "uid": "u1"}}
        code = 200
        if self.command != "GET":
            server.changes[self.command], code = sent, server.refuses.get(self.command, 200)
            body = sent if self.command == "POST" else body
        elif path.endswith("-runner"):
            status = server.statuses.pop(0) if server.statuses[1:] else server.statuses[0]
            body, code = body | {"status": status}, 200 if status else 404
        elif "daskjobs" in path:
            body["status"] = {"jobStatus": server.job_status}
        elif path == "/version":
            body = {"major": "1", "minor": "33", "gitVersion": "v1.33.0"}
        elif path.endswith("absent"):
            code = 404
        data = json.dumps(body if code == 200 else {"message": "no"}).encode()
        self.send_response(code)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PATCH = do_DELETE = answer  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def submit(tmp_path, monkeypatch, cli):
    """Gives the exit status, the messages, and what was sent to the API by each verb."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Api)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    config = {
        "clusters": [
            {"name": "c", "cluster": {"server": f"http://127.0.0.1:{server.server_port}"}}
        ],
        "users": [{"name": "u", "user": {"token": "none"}}],
        "contexts": [{"name": "x", "context": {"cluster": "c", "user": "u", "namespace": "wind"}}],
        "current-context": "x",
    }
    (tmp_path / "kubeconfig").write_text(yaml.safe_dump(config))
    api = kr8s.api(kubeconfig=str(tmp_path / "kubeconfig"))
    monkeypatch.setattr(kr8s, "api", lambda: api)
    monkeypatch.setattr(kubernetes, "_POLL_S", 0.01)
    monkeypatch.setattr(kubernetes, "_OPERATOR_S", 0)

    def call(statuses, *options, job_status="Running", refuses={}):  # noqa: B006
        server.statuses, server.job_status = list(statuses), job_status
        server.changes, server.refuses = {}, refuses
        status, _, messages = cli("submit", JOB, "--image", "fleetlife:1", *options)
        return status, messages, server.changes

    yield call
    server.shutdown()
    server.server_close()


UNSCHEDULABLE = {
    "phase": "Pending",
    "conditions": [{"status": "False", "reason": "Unschedulable", "message": "0/3 nodes"}],
}


@pytest.mark.parametrize(
    ("statuses", "options", "words"),
    [
        ([RUNNING, None], (), "evicted or deleted"),
        ([None], ("--wait-s", 1), "the operator made no runner"),
        ([UNSCHEDULABLE], ("--wait-s", 1), "Unschedulable: 0/3 nodes"),
        ([RUNNING], ("--wait-s", 1, "--deadline-s", 1), "passed its deadline"),
        ([RUNNING, ended(143, reason="Evicted")], (), "failed: Evicted"),
    ],
)
def test_a_cluster_that_the_operator_leaves_is_deleted(submit, statuses, options, words):
    status, messages, changes = submit(statuses, *options)
    assert (status, changes["DELETE"]) == (1, {"propagationPolicy": "Background"})
    assert words in messages


@pytest.mark.parametrize(("code", "deleted"), [(0, True), (1, False), (2, False), (3, True)])
def test_the_status_is_passed_on_and_a_failed_runner_is_kept(submit, code, deleted):
    status, _, changes = submit([ended(code)], "--delete", job_status="Failed")
    assert (status, "DELETE" in changes) == (code, deleted)


def test_what_the_role_forbids_is_said(submit):
    status, messages, _ = submit([RUNNING, None], refuses={"PATCH": 403, "DELETE": 403})
    assert status == 1
    assert "may not patch daskclusters" in messages
    assert "kubectl delete daskjob -n wind fleetlife-north-job-" in messages


def test_only_an_owned_job_ends_with_the_command(submit, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(kubernetes, "_follow", interrupt)
    assert "DELETE" not in submit([RUNNING])[2]
    assert "DELETE" in submit([RUNNING], "--owner-pod", "nightly-1")[2]
    status, messages, changes = submit([RUNNING], "--owner-pod", "absent")
    assert (status, changes) == (1, {})
    assert "wind has no pod 'absent'" in messages


def test_the_nightly_job_fails_at_once_on_an_alarm_and_leaves_nothing(submit):
    *_, cron = yaml.safe_load_all((ROOT / "cluster/nightly/cronjob.yaml").read_text())
    job = cron["spec"]["jobTemplate"]["spec"]
    arguments = job["template"]["spec"]["containers"][0]["args"][5:]
    options = [word.replace("$(POD_NAME)", "nightly-1") for word in arguments]
    status, _, changes = submit([RUNNING, ended(3)], *options, job_status="Failed")
    (rule,) = job["podFailurePolicy"]["rules"]
    assert (status, rule["action"]) == (3, "FailJob")
    assert status in rule["onExitCodes"]["values"]
    assert changes.keys() == {"POST", "PATCH", "DELETE"}
    assert changes["POST"]["metadata"]["ownerReferences"] == [
        {"apiVersion": "v1", "kind": "Pod", "name": "nightly-1", "uid": "u1"}
    ]
    runner = changes["POST"]["spec"]["job"]["spec"]
    assert runner["containers"][0]["args"][-2:] == ["--fail-on", "alarm"]
    assert 3 * runner["activeDeadlineSeconds"] < job["activeDeadlineSeconds"]


def remote_job(folder, root="s3://a"):
    leaders = {"T01": stress_leader(f"{root}/raw/*")}
    return write_job(folder, store=f"{root}/store", output=f"{root}/out", leaders=leaders)


def test_the_variables_in_paths_reach_the_pods_and_no_others(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("ROOT", "s3://wind/$(x)")
    monkeypatch.setenv("SITE", "south")
    job = remote_job(tmp_path, "${ROOT}/${SITE}")
    job.write_text(job.read_text() + "# Set ${AWS_SECRET_ACCESS_KEY} first.\n")
    options = "--image", "fleetlife:1", "--dry-run"
    status, output, messages = cli("submit", job, *options, "--env", "SITE=north")
    assert (status, messages) == (0, "")
    spec = yaml.safe_load(output)["spec"]
    for pod in (spec["job"], spec["cluster"]["spec"]["worker"]):
        given = {own["name"]: own["value"] for own in pod["spec"]["containers"][0]["env"]}
        given = {name: value for name, value in given.items() if "MALLOC" not in name}
        assert given == {"ROOT": "s3://wind/$$(x)", "SITE": "north"}
    assert "s3://wind/$$(x)/job.yaml" in cli("submit", "${ROOT}/job.yaml", *options)[1]
    for wrong in ("NOT_SET_ANYWHERE", "A B=1"):
        assert cli("submit", job, *options, "--env", wrong)[0] == 2


@pytest.mark.parametrize(("letter", "count"), [("a", 118_000), ("a", 128_000), ("ø", 40_000)])
def test_a_job_is_refused_unless_it_fits_beside_the_operators_copy(tmp_path, cli, letter, count):
    job = remote_job(tmp_path)
    job.write_text(f"{job.read_text()}# {letter * count}\n", encoding="utf-8")
    status, _, messages = cli("submit", job, "--image", "fleetlife:1", "--dry-run")
    assert (status, "too large" in messages) == ((0, False) if count == 118_000 else (2, True))


def test_a_job_that_extends_files_travels_whole(tmp_path, cli):
    write_job(tmp_path, leaders={"010": stress_leader()})
    (path := tmp_path / "own.yaml").write_text("extends: job.yaml\nfatigue: {stress_factor: 1.1}")
    manifest = yaml.safe_load(cli("submit", path, "--image", "a", "--dry-run")[1])
    keys = yaml.safe_load(manifest["metadata"]["annotations"]["fleetlife/job"])
    assert (list(keys["fatigue"]), list(keys["leaders"])) == (["curve", "stress_factor"], ["010"])
    assert "extends" not in keys
