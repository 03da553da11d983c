"""How many faults in a leader's strain are caught, and how many findings sound farms get.

python -m tests.benchmarks.strain_faults [faults | sound | steps FOLDER]

FOLDER holds loads.parquet and scada.parquet of a farm with 10-minute DELs.
"""

import logging
import sys
from collections import Counter

import numpy as np
import pandas as pd

from fleetlife.demo.farm import Farm
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.signals.gains import check_gains
from fleetlife.signals.setup import leader_setup
from fleetlife.windows import WINDOW_NS
from tests.farms import CURVE, stress_leader
from tests.simulated_farms import simulate
from tests.simulated_strain import CAUSES, gauge_std, record_of_std, ring_setup, sound_farm, trial

DAYS = 30


def faults(first_seed=100, farms=7):
    rows = pd.DataFrame(
        trial(seed, DAYS, fault, np.random.default_rng([seed, k])) | {"seed": seed}
        for seed in range(first_seed, first_seed + farms)
        for k, fault in enumerate([None, *CAUSES])
    )
    rows["caught"] = rows["right"] | rows["named"]
    print(rows.groupby("fault", sort=False)[["right", "named", "caught"]].sum())
    print(rows[~rows["caught"]].to_string())


def sound(first_seed=100, farms=50):
    """Every strain check on a month of samples, and the checks of gain on a year."""
    month, year = Counter(), Counter()
    for seed in range(first_seed, first_seed + farms):
        month[tuple(own.code for *_, found in sound_farm(seed, DAYS, 2)[2] for own in found)] += 1
        farm, codes = Farm(365, 2, seed), []
        for turbine in simulate(farm):
            record = record_of_std(farm.windows, gauge_std(turbine), 4)
            scada = ScadaRecord(farm.windows[0], turbine.scada)
            codes += [own.code for own in check_gains("", record, ring_setup(), scada)]
        year[tuple(codes)] += 1
    print("Farms by their findings, in a month:", month, "and in a year:", year)


def steps(folder):
    """Put a step into each turbine's fore-aft DELs, at a random date."""
    rows = pd.read_parquet(f"{folder}/loads.parquet").merge(
        pd.read_parquet(f"{folder}/scada.parquet")
    )
    setup = leader_setup(Leader(**stress_leader()), Tower(), Fatigue(curve=CURVE))
    random, found = np.random.default_rng(0), []
    for name, own in rows.groupby("turbine"):
        windows = own["time"].dt.as_unit("ns").astype("int64").to_numpy() // WINDOW_NS
        whole = own.set_index(windows).reindex(range(windows[0], windows[-1] + 1))
        scada = ScadaRecord(
            windows[0], {k: v.to_numpy("f") for k, v in whole.select_dtypes("number").items()}
        )
        for size in (1, 1.05, 1.1, 1.2, 2):
            at = windows[int(random.uniform(0.1, 0.9) * len(windows))]
            gain = np.where(windows >= at, float(size) ** random.choice([-1, 1]), 1)
            record = record_of_std(
                windows, (own["tower_fore_aft_del_knm"].to_numpy() * gain)[:, None]
            )
            said = [
                f.message
                for f in check_gains(name, record, setup, scada)
                if "gain-step" in f.code or size == 1
            ]
            date = pd.Timestamp(said[0].split("about ")[1][:19]) if said else pd.NaT
            off = abs((date - pd.Timestamp(at * WINDOW_NS)).total_seconds()) / 3600
            found.append({"size": size, "findings": len(said), "hours_off": off})
    by_size = pd.DataFrame(found).groupby("size")
    print(by_size.agg({"findings": ["size", "sum"], "hours_off": ["count", "median", "max"]}))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"faults": faults, "sound": sound, "steps": steps}[sys.argv[1]](*sys.argv[2:])
