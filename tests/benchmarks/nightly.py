"""One more night of the nightly farm, after a short and a long record, and on version 0.1.0.

python -m tests.benchmarks.nightly DIR
"""

import json
import shutil
import statistics
import sys
from pathlib import Path

from tests.benchmarks.nightly_farm import linked_days
from tests.benchmarks.timing import ROOT, command_seconds, release_source

SHORT_DAYS, LONG_DAYS, NIGHTS = 73, 730, 5


def main(folder, short_days=SHORT_DAYS, long_days=LONG_DAYS):
    folder = Path(folder).resolve()
    cases = {
        "short": (int(short_days), ROOT),
        "long": (int(long_days), ROOT),
        "release": (int(long_days), release_source(folder)),
    }
    times = {name: [] for name in cases}
    # The first round builds the stores. The cases take turns, so that drift touches all alike.
    for night in range(NIGHTS + 1):
        for name, (days, source) in cases.items():
            if not night:
                shutil.rmtree(folder / f"night-{name}", ignore_errors=True)
            job = linked_days(folder, f"night-{name}", days + night)
            times[name].append(command_seconds("run", job, source=source))
    short, long, release = (statistics.median(own[1:]) for own in times.values())
    print(
        f"A night after {long_days} days: {long:.1f} s, {long / short:.2f} times one after "
        f"{short_days} ({short:.1f} s) and {long / release:.2f} times 0.1.0's ({release:.1f} s)"
    )
    for name in ("short", "long"):
        run = json.loads((folder / f"night-{name}/results/run.json").read_text())
        print(f"  Stages after {cases[name][0]} days:", run["stage_seconds"])
    print(f"  The first run: {times['long'][0]:.0f} s; 0.1.0's: {times['release'][0]:.0f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
