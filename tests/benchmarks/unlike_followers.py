"""Followers that are unlike their leaders, through fleetlife.extrapolate."""

import logging
import os
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd

import fleetlife
from tests.simulated_sites import ROTOR, SimulatedSite, simulate_site

IEA_ROTOR = {"diameter_m": 130}
# Two free rows beside a close row.
NEAR_AND_FAR = [(0, 0), (0, 11), (11, 4), (14, 5), (17, 6), (11, 13), (16, 14), (25, 0)]


def iea_farm(name):
    """DTU's tower-bottom DELs as damage on their slope of 4."""
    folder = Path(os.environ["FLEETLIFE_TEST_DATA"]) / "iea34-farms" / name
    loads = pd.read_parquet(folder / "loads.parquet")
    damage = 1e-7 * (loads["tower_fore_aft_del_knm"].astype(float) / 1e4) ** 4
    return SimulatedSite(
        pd.read_csv(folder / "layout.csv"),
        pd.read_parquet(folder / "scada.parquet"),
        loads[["time", "turbine"]].assign(signal="fore_aft", damage=damage),
    )


def followers(site, leaders, scada=None, **job):
    """A row for each follower and signal: the error, and the 90 % interval over the truth."""
    logging.getLogger("fleetlife").setLevel(logging.ERROR)
    results = fleetlife.extrapolate(
        site.measured(*leaders),
        site.scada if scada is None else scada,
        low_frequency_factor=1,
        **{"metocean": site.metocean} | job,
        **({} if "extrapolation" in job else {"extrapolation": {"draws": 2000}}),
    )
    rows = results.turbines.query("role == 'follower'").set_index(["turbine", "signal"])
    truth = site.truth[rows.index]
    low, high = rows["annual_damage_p05"] / truth, rows["annual_damage_p95"] / truth
    table = {"error": rows["annual_damage"] / truth - 1, "held": (low <= 1) & (high >= 1)}
    parts = results.tables["uncertainty"].set_index(["turbine", "signal"])
    return pd.DataFrame(table).assign(width=high - low).join(parts), results


def pairs_of_leaders(site, most, seed=0):
    """A seeded sample of each kind of pair. The free and the waked are the thirds of the farm with
    the least and the most turbulence."""
    working = site.scada[site.scada["wind_speed"] > 5]
    turbulence = working["wind_speed_std"] / working["wind_speed"]
    order = list(turbulence.groupby(working["turbine"], observed=True).mean().sort_values().index)
    third = max(len(order) // 3, 2)
    free, waked = order[:third], order[-third:]
    kinds = {
        "one free, one waked": list(product(free, waked)),
        "two free": list(combinations(free, 2)),
        "two waked": list(combinations(waked, 2)),
    }
    random = np.random.default_rng(seed)
    for kind, pairs in kinds.items():
        for number in random.permutation(len(pairs))[: most * (1 + kind.startswith("one"))]:
            yield kind, pairs[number]


def wake_cases(label, site, rotor, most):
    for number, (kind, pair) in enumerate(pairs_of_leaders(site, most)):
        yield followers(site, pair, layout=site.layout, rotor=rotor)[0].assign(
            case=label, leaders=kind
        )
        if number % 2 == 0:
            yield followers(site, pair)[0].assign(case=label, leaders="any two, no layout")


def outside_cases(name, most=3):
    yield from wake_cases(f"iea34 {name}", iea_farm(name), IEA_ROTOR, most)


def decaying_cases(farms=3):
    for seed in range(farms):
        layout = [{"spacing": 3}, {"spacing": 5}, {"places": NEAR_AND_FAR}][seed % 3]
        yield from wake_cases("decaying wakes", simulate_site(seed, 240, **layout), ROTOR, 1)


def offshore_cases(farms=8):
    for seed in range(farms):
        trials = {"with acceleration": 0, "without acceleration": 0, "gains scatter by 2 %": 0.02}
        for label, gains in trials.items():
            site = simulate_site(100 + seed, 180, spacing=6, sea=(30, 10)[seed % 2], gains=gains)
            scada = site.scada.drop(columns=["nacelle_acceleration"] * label.startswith("without"))
            rows, _ = followers(site, ("T01", "T02"), scada, layout=site.layout, rotor=ROTOR)
            yield rows.assign(case="offshore", leaders=label)


def summary(cases):
    return (
        pd.concat(cases)
        .groupby(["case", "leaders"])
        .agg(
            cases=("error", "size"),
            bias=("error", "mean"),
            mean_error=("error", lambda error: error.abs().mean()),
            worst_under=("error", "min"),
            held=("held", "mean"),
            width=("width", "mean"),
        )
    )
