"""Every speed ratio, each measured side by side in one run.

pip install -e '.[benchmark]' && python -m tests.benchmarks.speed DIR [PART...]
"""

import subprocess
import sys
from pathlib import Path

from tests.benchmarks.timing import ROOT

PARTS = ("counting", "nightly", "startup", "demo", "ingest", "damage", "portfolio", "year", "fleet")


def main(folder, *parts):
    (folder := Path(folder).resolve()).mkdir(parents=True, exist_ok=True)
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"No part is called {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    for part in parts or PARTS:
        print(f"\n{part}", flush=True)
        # A process for each, so that none inherits another's memory or warm kernels.
        command = [sys.executable, "-u", "-m", f"tests.benchmarks.{part}", folder]
        subprocess.run(command, cwd=ROOT, check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
