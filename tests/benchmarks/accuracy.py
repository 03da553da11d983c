"""Errors and interval coverage, on outside wake loads and on simulated farms.

python -m tests.benchmarks.accuracy [PART...]

The parts are grid, rings, decaying, offshore and onshore; by default all. The first two need
iea34-farms in the folder that FLEETLIFE_TEST_DATA names.
"""

import os
import sys

import pandas as pd

from fleetlife.demo.farm import Farm
from tests.benchmarks.unlike_followers import (
    decaying_cases,
    offshore_cases,
    outside_cases,
    summary,
)
from tests.simulated_farms import cases, classified, simulate


def onshore_cases(farms=24):
    """Load follows what the anemometer sees. The first two turbines lead, without a layout."""
    trials = {
        0.0: {
            "measured for 240 days": {},
            "measured for 90 days": {"measured_days": 90},
            "one leader": {"leaders": (1,)},
            "noppe-2020": {"method": "noppe-2020", "draws": 100, "conditions": None},
        },
        0.05: {
            "turbines differ by 5 %": {},
            "with turbine_scatter 0.05": {"turbine_scatter": 0.05},
        },
    }
    for seed in range(farms):
        farm, conditions = Farm(days=240, seed=1000 + seed), None
        for structural, settings in trials.items():
            turbines = simulate(farm, structural)
            conditions = conditions or classified(farm, turbines)
            for label, own in settings.items():
                usual = {"measured_days": 240, "conditions": conditions}
                rows = pd.DataFrame(cases(farm, turbines, **usual | own))
                yield rows.assign(case="onshore " + rows["signal"], leaders=label)


PARTS = {
    "grid": lambda: outside_cases("grid"),
    "rings": lambda: outside_cases("rings"),
    "decaying": decaying_cases,
    "offshore": offshore_cases,
    "onshore": onshore_cases,
}


def main(*parts):
    for part in parts or PARTS:
        if part in ("grid", "rings") and "FLEETLIFE_TEST_DATA" not in os.environ:
            print(f"{part}: left out, since FLEETLIFE_TEST_DATA is not set.")
            continue
        print(summary(PARTS[part]()).to_string(float_format="{:.1%}".format), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
