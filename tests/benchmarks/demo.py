"""The demo against version 0.1.0's, each in a new folder.

python -m tests.benchmarks.demo DIR
"""

import shutil
import sys
from pathlib import Path

from tests.benchmarks.timing import ROOT, command_seconds, release_source


def main(folder):
    folder = Path(folder).resolve()
    times = []
    for source in (ROOT, release_source(folder)):
        for name in ("demo", "demo-numba"):
            shutil.rmtree(folder / name, ignore_errors=True)
        cache = {"NUMBA_CACHE_DIR": str(folder / "demo-numba")}
        times.append(command_seconds("demo", folder / "demo", source=source, **cache))
    own, release = times
    print(f"The demo, compiling: {own:.0f} s, {own / release:.2f} times 0.1.0's ({release:.0f} s)")


if __name__ == "__main__":
    main(*sys.argv[1:])
