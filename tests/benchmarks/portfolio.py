"""Ten small farms through `compare`, against running them in turn.

Each is a week of the nightly farm, from nothing to its report.

python -m tests.benchmarks.portfolio DIR [commands | cluster]
"""

import shutil
import sys
from pathlib import Path

from tests.benchmarks.nightly_farm import linked_days
from tests.benchmarks.timing import command_seconds, peak_mb, seconds

FARMS, DAYS = 10, 7


def fresh_jobs(folder):
    """The jobs, without stores or results."""
    shutil.rmtree(Path(folder, "portfolio"), ignore_errors=True)
    jobs = [linked_days(folder, f"portfolio/{number}", DAYS) for number in range(FARMS)]
    for number, job in enumerate(jobs):
        job.write_text(job.read_text().replace("farm: simulated", f"farm: simulated-{number}"))
    return jobs


def commands(folder):
    jobs = fresh_jobs(folder)
    command_seconds("run", jobs[0])  # Fills the kernels' cache.
    jobs = fresh_jobs(folder)
    in_turn = sum(command_seconds("run", job) for job in jobs)
    output = Path(folder, "portfolio/all")
    at_once = command_seconds("compare", *fresh_jobs(folder), "--output", output)
    print(
        f"Ten small farms, ten commands against compare: {in_turn / at_once:.2f}× "
        f"({in_turn:.1f} s, {at_once:.1f} s)"
    )


def cluster(folder):
    import fleetlife
    from fleetlife.runtime.cluster import Cluster
    from fleetlife.runtime.journal import Journal, log

    log.disabled, output = True, Path(folder, "portfolio/all")
    with Cluster(Journal(), workers=2, processes=True) as own:
        fleetlife.compare(fresh_jobs(folder)[:2], output, own.client)  # Warms both workers.
        jobs = fresh_jobs(folder)
        in_turn = seconds(lambda: [fleetlife.run(job, own.client).output for job in jobs])
        jobs, before_mb, found = fresh_jobs(folder), peak_mb(), []
        at_once = seconds(
            lambda: found.extend(fleetlife.compare(jobs, output, own.client)["status"])
        )
    assert found == ["done"] * FARMS
    print(
        f"Ten small farms on two warm workers, a loop over run against compare: "
        f"{in_turn / at_once:.2f}× ({in_turn:.1f} s, {at_once:.1f} s; the client's peak is "
        f"{before_mb:.0f} and {peak_mb():.0f} MB)"
    )


def main(folder, parts=("commands", "cluster")):
    for part in parts:
        {"commands": commands, "cluster": cluster}[part](folder)


if __name__ == "__main__":
    main(sys.argv[1], *filter(None, [sys.argv[2:]]))
