"""The commands that assess a farm, or several, and print the result."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from fleetlife.cli.options import (
    FailOn,
    JobFile,
    Scheduler,
    Strict,
    WaitS,
    Workers,
    command_cluster,
)
from fleetlife.cli.terminal import log, print_tables, printable
from fleetlife.errors import some_of

if TYPE_CHECKING:
    from fleetlife.report.results import Results
    from fleetlife.runtime.cluster import Cluster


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
    with command_cluster(scheduler, workers, wait_s=wait_s) as cluster:
        write_demo(url, farm, cluster)
        results = _run_and_print(f"{url}/job.yaml", cluster, strict=False)
    print_tables([truth_table(against_truth(url))])
    if not offshore:
        studies = studies_against_truth(read_truth(url, "truth_studies.csv"), results.tables)
        print_tables([lives_truth_table(lives_against_truth(url)), studies_truth_table(studies)])
    print("\nAll of this farm's data is simulated.")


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
    with command_cluster(scheduler, workers, expect_workers, wait_s) as cluster:
        results = _run_and_print(job, cluster, strict, verify)
    from fleetlife.report.findings_table import open_findings

    if fail_on and len(failing := open_findings(results.findings, fail_on)):
        log.error("--fail-on %s: found %s.", fail_on, some_of(failing["code"].unique()))
        raise typer.Exit(3)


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
    with command_cluster(scheduler, workers, wait_s=wait_s) as cluster:
        _print_results(run_what_if(loaded, other, cluster))


def compare(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...")],
    output: Annotated[str, typer.Option(metavar="DIR", help="For comparison.html and tables.")],
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Run several farms' jobs on one cluster, and rank all their turbines."""
    from fleetlife.api.portfolio import FAILED, REFUSED, compare_farms
    from fleetlife.report.comparison import life_summary, ranking_summary

    with command_cluster(scheduler, workers, wait_s=wait_s) as cluster:
        portfolio = compare_farms(jobs, output, cluster)
    print_tables([life_summary(portfolio)])
    if len(lived := portfolio.lived):
        print_tables([ranking_summary(portfolio, 10)])
        print(f"\nYears count from {lived['counted_from'].iloc[0]}, the latest assessment.")
    print(f"\nResults: {printable(output)}/comparison.html and the tables beside it")
    statuses = set(portfolio.farms["status"])
    raise typer.Exit(1 if FAILED in statuses else 2 if REFUSED in statuses else 0)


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
