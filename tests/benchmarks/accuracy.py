"""Errors and interval coverage of both methods on simulated farms.

python -m tests.benchmarks.accuracy [FARMS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from fleetlife.demo.farm import Farm
from tests.simulated_farms import cases, simulate


def one_farm(seed):
    farm, rows = Farm(days=240, seed=1000 + seed), []
    trials = {
        0.0: [{"method": "smooth"}, {"method": "noppe-2020", "draws": 100}, {"leaders": (1,)}],
        0.05: [{"method": "smooth"}, {"turbine_scatter": 0.05}],
    }
    for structural, settings in trials.items():
        turbines = simulate(farm, structural)
        for own in settings:
            label = ", ".join(f"{key} {value}" for key, value in own.items() if key != "draws")
            for days in (240, 90):
                keys = {"turbines differ by": structural, "settings": label, "days": days}
                rows += [keys | case for case in cases(farm, turbines, days, **own)]
    return rows


def main(farms=60):
    with ProcessPoolExecutor(2) as pool:
        rows = pd.DataFrame([row for own in pool.map(one_farm, range(int(farms))) for row in own])
    table = rows.groupby(["turbines differ by", "settings", "days", "signal"], sort=False).agg(
        cases=("error", "size"),
        bias=("error", "mean"),
        mean_error=("error", lambda error: error.abs().mean()),
        worst=("error", lambda error: error.abs().max()),
        over_3=("error", lambda error: (error.abs() > 0.03).mean()),
        held=("held", "mean"),
        width=("width", "mean"),
        needed=("error", lambda error: 2 * error.abs().quantile(0.9)),
    )
    print(table.to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
