"""The commands and their options."""

import json
import os
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fleetlife.cli.prune import prune
from fleetlife.cli.terminal import log, print_tables, printable, start_logging
from fleetlife.errors import some_of

if TYPE_CHECKING:
    from fleetlife.report.results import Results
    from fleetlife.runtime.cluster import Cluster

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

JobFile = Annotated[str, typer.Argument(metavar="JOB", help="The job file: a path or a URL.")]
DataFile = Annotated[str, typer.Argument(metavar="FILE", help="A data file: a path or a URL.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: DASK_SCHEDULER_ADDRESS."),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Local workers. Default: one a core, as memory allows."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Stop at a damaged file.")]
WaitS = Annotated[
    float, typer.Option(min=1, metavar="SECONDS", help="How long to wait for the cluster.")
]
FailOn = Annotated[
    Literal["alarm", "warning"] | None,
    typer.Option(help="Write the results, then exit with 3 at such a finding or a worse one."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _print_version(asked: bool) -> None:
    if asked:
        import fleetlife

        print(f"fleetlife {fleetlife.__version__}")
        raise typer.Exit


@app.callback()
def start(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    log_format: Annotated[
        Literal["plain", "json"],
        typer.Option(envvar="FLEETLIFE_LOG_FORMAT", help="How to write messages."),
    ] = "plain",
) -> None:
    """Remaining fatigue life of every turbine in a wind farm."""
    start_logging(log_format == "json")


def _cluster(
    scheduler: str | None, workers: int | None, expect: int = 1, wait_s: float = 60
) -> "Cluster":
    from fleetlife.runtime.cluster import Cluster
    from fleetlife.runtime.journal import Journal

    if scheduler and workers:
        raise typer.BadParameter("give --scheduler or --workers, not both.")
    return Cluster(
        Journal(),
        scheduler=scheduler,
        workers=workers,
        processes=True,
        expect_workers=expect,
        wait_s=wait_s,
    )


def _run_and_print(job: str, cluster: "Cluster", strict: bool, verify: bool = False) -> "Results":
    from fleetlife.job.loading import load_job

    loaded = load_job(job)

    from fleetlife.pipeline import run_job

    results = run_job(loaded, cluster, strict=strict, verify=verify)
    _print_results(results)
    return results


def _print_results(results: "Results") -> None:
    from fleetlife.report.summary import finding_lines, summary_tables
    from fleetlife.report.verdict import verdict

    studies = results.run["job"]["studies"]
    headline, support = verdict(results.tables, results.run["job"])
    alarms = finding_lines(results.findings.query("severity == 'alarm'"))
    for line in (headline, *(f"  {text} [{code}]" for _, code, text in alarms), support):
        print(printable(line))
    print_tables(summary_tables(results.tables, studies))
    counts = results.findings.drop_duplicates("message")["severity"].value_counts(sort=False)
    found = "".join(f", {count} {severity}(s)" for severity, count in counts.items())
    where = f"{printable(results.output)}/report.html and the tables beside it"
    print(f"\nResults{found.replace(',', ', with', 1)}: {where}")


@app.command()
def demo(
    folder: Annotated[str, typer.Argument(metavar="[DIR]")] = "fleetlife-demo",
    days: Annotated[
        int | None,
        typer.Option(
            min=2, max=3660, help="Days of record. Default: 90, and onshore a year of SCADA."
        ),
    ] = None,
    turbines: Annotated[int, typer.Option(min=2, max=200, help="Turbines; two lead.")] = 6,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the weather.")] = 0,
    offshore: Annotated[bool, typer.Option("--offshore", help="On monopiles, with waves.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Simulate a farm, assess it, and compare the result with the truth."""
    from fleetlife.demo.farm import Farm
    from fleetlife.demo.study_truth import studies_against_truth
    from fleetlife.demo.truth import against_truth, lives_against_truth, read_truth
    from fleetlife.demo.writing import write_demo
    from fleetlife.locations import resolve
    from fleetlife.report.summary import lives_truth_table, studies_truth_table, truth_table

    url, scada_days = resolve(os.getcwd(), folder), days or (90 if offshore else 366)
    farm = Farm(scada_days, turbines, seed, offshore=offshore, strain_days=None if days else 90)
    with _cluster(scheduler, workers, wait_s=wait_s) as cluster:
        write_demo(url, farm, cluster)
        results = _run_and_print(f"{url}/job.yaml", cluster, strict=False)
    print_tables([truth_table(against_truth(url))])
    if not offshore:
        studies = studies_against_truth(read_truth(url, "truth_studies.csv"), results.tables)
        print_tables([lives_truth_table(lives_against_truth(url)), studies_truth_table(studies)])
    print("\nAll of this farm's data is simulated.")


@app.command()
def run(
    job: JobFile,
    scheduler: Scheduler = None,
    workers: Workers = None,
    strict: Strict = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Check the whole archive first.")
    ] = False,
    expect_workers: Annotated[
        int, typer.Option(min=1, metavar="N", help="Wait for so many workers.")
    ] = 1,
    wait_s: WaitS = 60,
    fail_on: FailOn = None,
) -> None:
    """Run every stage of a job, redoing only what has changed."""
    with _cluster(scheduler, workers, expect_workers, wait_s) as cluster:
        results = _run_and_print(job, cluster, strict, verify)
    from fleetlife.report.findings_table import open_findings

    if fail_on and len(failing := open_findings(results.findings, fail_on)):
        log.error("--fail-on %s: found %s.", fail_on, some_of(failing["code"].unique()))
        raise typer.Exit(3)


@app.command()
def explain(code: Annotated[str | None, typer.Argument(metavar="[CODE]")] = None) -> None:
    """Say what a finding means and what to do. Without a code, list them all."""
    from fleetlife.findings import finding_codes, known_code

    if code is None:
        for name, entry in finding_codes().items():
            print(f"{name:34}{entry.severity}")
        return
    entry = finding_codes()[known_code(code.strip().lower().replace("_", "-"))]
    print(f"{code} ({entry.severity})\n\n{entry.meaning}")
    print(f"\nEffect: {entry.effect}\n\nWhat to do: {entry.remedy}")


@app.command()
def ingest(
    job: JobFile,
    scheduler: Scheduler = None,
    workers: Workers = None,
    strict: Strict = False,
    wait_s: WaitS = 60,
) -> None:
    """Read a job's new and changed files into its store, and stop there."""
    from fleetlife.job.loading import load_job
    from fleetlife.pipeline import run_ingest

    loaded = load_job(job)
    with _cluster(scheduler, workers, wait_s=wait_s) as cluster:
        ingested = run_ingest(loaded, cluster, strict=strict)
    files = sum(int(str(source["files"])) for source in ingested.inputs.values())
    print(f"{printable(loaded.store_url)} is up to date with {files:,} files.")


@app.command()
def what_if(
    job: JobFile,
    curve: Annotated[str | None, typer.Option(metavar="NAME", help="Another S-N curve.")] = None,
    stress_factor: Annotated[
        float | None, typer.Option(metavar="X", help="Another factor.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="DIR", help="Default: what-if in the job's output.")
    ] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Assess another curve or stress factor from the stored histograms."""
    from fleetlife.job.loading import load_job
    from fleetlife.job.what_if import what_if_job
    from fleetlife.pipeline import run_what_if

    loaded = load_job(job)
    other = what_if_job(loaded, curve, stress_factor, output)
    with _cluster(scheduler, workers, wait_s=wait_s) as cluster:
        _print_results(run_what_if(loaded, other, cluster))


@app.command()
def compare(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...")],
    output: Annotated[str, typer.Option(metavar="DIR", help="For farms.csv and comparison.html.")],
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Run several farms' jobs on one cluster, and set them side by side."""
    from fleetlife.api.portfolio import FAILED, REFUSED, compare_farms
    from fleetlife.report.comparison import life_summary

    with _cluster(scheduler, workers, wait_s=wait_s) as cluster:
        farms = compare_farms(jobs, output, cluster)
    print_tables([life_summary(farms)])
    print(f"\nResults: {printable(output)}/comparison.html and farms.csv")
    statuses = set(farms["status"])
    raise typer.Exit(1 if FAILED in statuses else 2 if REFUSED in statuses else 0)


@app.command()
def count(
    file: DataFile,
    slope: Annotated[float, typer.Option(metavar="M", help="Slope of the equivalent load.")],
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column, if the file has several.")
    ] = None,
    n_eq: Annotated[float, typer.Option(metavar="N", help="Equivalent cycles.")] = 600,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark, if it is in doubt.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Count one channel of one file, in file order."""
    from fleetlife.cli.count import count_file

    result = count_file(file, channel, slope, n_eq, decimal)
    if as_json:
        print(json.dumps(vars(result)))
        return
    print(f"Channel          {printable(result.channel)}")
    print(f"Samples          {result.samples:,}")
    print(f"Cycles           {result.cycles:,.1f}")
    load = f"{result.equivalent_load:.7g} {printable(result.unit)}".strip()
    print(f"Equivalent load  {load} (range; m = {slope:g}, N_eq = {n_eq:g})")


@app.command()
def inspect(file: DataFile, as_json: AsJson = False) -> None:
    """Show what a data file holds: format, times, rate and columns."""
    from dataclasses import asdict

    from fleetlife.cli.inspect import print_description
    from fleetlife.locations import resolve
    from fleetlife.settings.reading import Reading
    from fleetlife.stages.ingest.file_summary import describe

    for _, found in describe(resolve(os.getcwd(), file), file, Reading()):
        if as_json:
            print(json.dumps(asdict(found)))
        else:
            print_description(found)


@app.command()
def init(
    paths: Annotated[list[str] | None, typer.Argument(metavar="[FILE_OR_DIR]...")] = None,
    output: Annotated[str, typer.Option(metavar="JOB", help="The job file to write.")] = "job.yaml",
) -> None:
    """Write a commented job from real files, by default those under this folder."""
    from fleetlife.cli.init import FILL_IN, refuse_to_overwrite, starter_job
    from fleetlife.locations import resolve, write_bytes

    url = resolve(os.getcwd(), output)
    refuse_to_overwrite(url)
    text = starter_job(paths or ["."], url)
    write_bytes(url, text.encode())
    blanks = sum(FILL_IN in line.partition("#")[0] for line in text.splitlines())
    todo = f" Replace {FILL_IN} on {blanks} line(s)." if blanks else ""
    print(f"Wrote {printable(output)}.{todo} Read it through, then run `fleetlife check` on it.")


@app.command()
def check(job: JobFile) -> None:
    """Try a job's files and settings without running it, and estimate its size."""
    from fleetlife.cli.inspect import print_check
    from fleetlife.job.loading import load_job

    print_check(load_job(job))


@app.command()
def status(job: JobFile) -> None:
    """Show what a job's store holds."""
    from fleetlife.cli.inspect import print_status
    from fleetlife.job.loading import load_job

    print_status(load_job(job))


app.command()(prune)


@app.command()
def export(
    job: JobFile,
    destination: Annotated[str, typer.Argument(metavar="DEST", help="A folder: a path or a URL.")],
    turbine: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A leader. Default: all.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From this time, in UTC.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Until before this time.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Write each leader's archive as a plain Zarr group, DEST/LEADER.

    If DEST ends in .zarr and there is one leader to write, DEST itself is the group.
    """
    from fleetlife.cli.export import export_archives
    from fleetlife.job.loading import load_job

    loaded = load_job(job)
    with _cluster(scheduler, workers, wait_s=wait_s) as cluster:
        export_archives(loaded, destination, turbine or [], start, end, cluster)


@app.command()
def submit(
    job: JobFile,
    image: Annotated[str, typer.Option(help="The image of the runner, scheduler and workers.")],
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Worker pods, a core each.")] = 4,
    namespace: Annotated[str | None, typer.Option(help="Default: the kubeconfig's.")] = None,
    memory_gib: Annotated[int, typer.Option(min=1, metavar="N", help="Each worker's memory.")] = 2,
    secret: Annotated[
        str, typer.Option(help="The Secret with storage credentials.")
    ] = "fleetlife-storage",
    endpoint_url: Annotated[
        str | None, typer.Option(metavar="URL", help="The pods' S3 endpoint.")
    ] = None,
    env: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=VALUE]", help="A variable for the pods; not for secrets."),
    ] = None,
    wait_s: WaitS = 900,
    deadline_s: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="End the runner after so long.")
    ] = 86_400,
    fail_on: FailOn = None,
    owner_pod: Annotated[
        str | None, typer.Option(metavar="NAME", help="A pod that the DaskJob must not outlive.")
    ] = None,
    delete: Annotated[
        bool, typer.Option("--delete", help="Delete the DaskJob once it has written results.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the manifest and stop.")
    ] = False,
) -> None:
    """Run a job as a DaskJob on Kubernetes, follow it, and exit with its result."""
    import yaml

    from fleetlife.cli.submit import given_variables, job_manifest
    from fleetlife.locations import resolve
    from fleetlife.runtime.daskjob import Pods

    pods = Pods(
        image,
        workers,
        namespace,
        memory_gib,
        secret,
        endpoint_url and resolve("", endpoint_url),
        variables=given_variables(env or ()),
        wait_s=wait_s,
        deadline_s=deadline_s,
        fail_on=fail_on,
    )
    manifest = job_manifest(job, pods, dry_run=dry_run)
    if dry_run:
        print(yaml.safe_dump(manifest, sort_keys=False), end="")
        return

    from fleetlife.runtime import kubernetes

    raise typer.Exit(
        kubernetes.submit(
            manifest, wait_s, delete, lambda line: print(printable(line), flush=True), owner_pod
        )
    )
