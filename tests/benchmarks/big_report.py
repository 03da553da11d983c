"""The report's size, and the time to build and open it, for 100 and 1,000 turbines.

    python -m tests.benchmarks.big_report DIR

A small simulated farm is assessed twice, so that it has a history, and its tables are repeated.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.report.farm_report import report_html
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.browser import opened

# Seconds until the next frame is drawn: from a click on a link, or else from opening the page.
_UNTIL_PAINTED = """async (link) => {
  const began = link ? performance.now() : 0;
  if (link) document.querySelector(link).click();
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  return (performance.now() - began) / 1000;
}"""
_OF_LEADERS = ("measured", "spectrum", "equivalent_loads", "daily", "quality", "capture_matrix")


def repeated(results, times):
    """The farm so many times over, on a square grid, with the first one's leaders alone."""
    width = int(times**0.5) + 1
    steps = 1.5 * results.tables["layout"][["east_m", "north_m"]].max()

    def copy(name, table, number):
        own = table[table["turbine"] != ""]
        own = own.assign(turbine=own["turbine"] + f"-{number}")
        if name == "layout":
            own[["east_m", "north_m"]] += steps * list(divmod(number, width))
        if name == "findings":
            own["message"] = own["turbine"] + ": " + own["message"]
        if name == "availability":
            own = own[own["source"] == "SCADA"]
        return own.assign(role="follower") if "role" in own else own

    tables = {
        name: pd.concat(
            [table, *(copy(name, table, k) for k in range(1, times))], ignore_index=True
        )
        for name, table in results.tables.items()
        if "turbine" in table and name not in _OF_LEADERS
    }
    return replace(results, tables=results.tables | tables)


def main(folder):
    folder = Path(folder).resolve() / "report"
    if not (path := folder / "job.yaml").exists():
        with Cluster(Journal()) as cluster:
            write_demo(str(folder), Farm(days=366, turbines=4, strain_days=10), cluster)
        job = yaml.safe_load(path.read_text()) | {"studies": {}}
        for factor in (1.15, 1.25):
            job["fatigue"]["safety_factor"] = factor
            path.write_text(yaml.safe_dump(job))
            fleetlife.run(path)
    results = fleetlife.run(path)
    for turbines in (100, 1000):
        farm, page_path = repeated(results, turbines // 4), folder / f"{turbines}.html"
        began = time.perf_counter()
        size = page_path.write_bytes(report_html(farm).encode())
        built = time.perf_counter() - began
        with opened(page_path) as page:
            painted = page.evaluate(_UNTIL_PAINTED, "")
            view = page.evaluate(_UNTIL_PAINTED, "#turbines tr:last-child td a")
        print(
            f"{turbines:,} turbines: {size / 1e6:.1f} MB, built in {built:.1f} s, loaded and "
            f"painted in {painted:.1f} s, a turbine's view in {view:.2f} s"
        )


if __name__ == "__main__":
    main(sys.argv[1])
