"""Errors and interval coverage of both methods on simulated farms.

python -m tests.benchmarks.accuracy [FARMS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from fleetlife.demo.farm import Farm
from fleetlife.leader.model.binned import fit_binned
from fleetlife.scada.conditions import concatenate
from fleetlife.scada.states import operating_states
from fleetlife.windows import WINDOWS_PER_YEAR
from tests.simulated_farms import BY, cases, classified, simulate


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


def scaled_in_bins(seed):
    """The other candidate: quartile bins, scaled within each by the wind's deviation cubed."""
    farm = Farm(days=240, seed=1000 + seed)
    turbines = simulate(farm)
    conditions = [own.take(own.known(BY)) for own in classified(farm, turbines, operating_states)]
    rows = []
    for days in (240, 90):
        seen = [own.take(own.windows < farm.windows[0] + 144 * days) for own in conditions[:2]]
        damage = np.hstack(
            [
                t.damage[0, own.windows - farm.windows[0]]
                for t, own in zip(turbines, seen, strict=False)
            ]
        )
        seen = concatenate(seen)
        both = fit_binned(
            seen, np.array([damage, seen.values["wind_speed_std"] ** 3]), BY, ["", ""], None, None
        )
        for turbine, own in zip(turbines[2:], conditions[2:], strict=True):
            mean, cubed = both.predict(own)
            annual = np.mean(mean / cubed * own.values["wind_speed_std"] ** 3) * WINDOWS_PER_YEAR
            keys = {
                "turbines differ by": 0.0,
                "settings": "scaled in bins",
                "days": days,
                "signal": "fore_aft",
            }
            rows.append(keys | {"error": annual / turbine.truth["fore_aft"] - 1})
    return rows


def main(farms=60):
    with ProcessPoolExecutor(2) as pool:
        results = [
            *pool.map(one_farm, range(int(farms))),
            *pool.map(scaled_in_bins, range(int(farms))),
        ]
    rows = pd.DataFrame([row for own in results for row in own])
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
