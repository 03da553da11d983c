"""Simulated farms with one fault in their SCADA."""

from dataclasses import dataclass

import numpy as np

import fleetlife
from fleetlife.api.frame_inputs import event_rows
from fleetlife.demo.farm import RATED_KW, Farm
from fleetlife.scada.farm import farm_conditions
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Site
from tests.simulated_farms import SIGNALS, Turbine, damage_table, scada_table, simulate


def checked(farm, scada, leaders=(), site=None, **rules):
    """The farm's conditions and findings, from each turbine's columns."""
    windows = range(farm.windows[0], farm.windows[-1] + 1)
    sources = {
        name: ScadaSource(lambda own=own: ScadaRecord(windows[0], own), windows, len(windows), {})
        for name, own in scada.items()
    }
    settings = ScadaRules(**rules), Extrapolation(), site or Site()
    return farm_conditions(sources, event_rows(None), *settings, uses_yaw=True, leaders=leaders)


def named(findings, code):
    return {name for own in findings if own.code == code for name in own.turbines}


def _gain(random):
    return 1 + random.choice([-1, 1]) * random.uniform(0.02, 0.25)


def anemometer(own, rows, random):
    gain = _gain(random)
    own["wind_speed"][rows] *= gain
    own["wind_speed_std"][rows] *= gain
    return gain


def deviation(own, rows, random):
    own["wind_speed_std"][rows] *= (gain := _gain(random))
    return gain


def frozen_wind(own, rows, random):
    own["wind_speed"][rows] = own["wind_speed"][rows][0]


def north(own, rows, random):
    own["yaw"][rows] = (own["yaw"][rows] + (turn := random.uniform(5, 355))) % 360
    return turn


def arithmetic_mean(yaw, random):
    """Of 20 readings in each window, which wander by 6° about its bearing."""
    readings = (yaw[:, None] + 6 * random.standard_normal((len(yaw), 20))) % 360
    return readings.mean(axis=1).astype(np.float32)


def across_north(own, rows, random):
    own["yaw"][rows] = arithmetic_mean(own["yaw"][rows], random)


def frozen_yaw(own, rows, random):
    own["yaw"][rows] = own["yaw"][rows][0]


def mirrored_yaw(own, rows, random):
    own["yaw"][rows] = (random.choice([0, 90]) - own["yaw"][rows]) % 360


def radians(own, rows, random):
    own["yaw"][rows] = np.radians(own["yaw"][rows])


def clock(own, rows, random):
    lag = random.choice([-1, 1]) * random.choice([1, 2, 3, 6, 12, 48])
    for column in own.values():
        column[rows] = np.roll(column, lag)[rows]
    return lag


def gaps(own, rows, random):
    """Everything, or only the storms."""
    lost = own["wind_speed"][rows] > (above := random.choice([0, 10, 14]))
    for column in own.values():
        column[rows][lost] = np.nan
    return above


def no_power(own, rows, random):
    own["power"][rows] = 0


def frozen_power(own, rows, random):
    own["power"][rows] = (share := random.uniform(0.1, 1)) * RATED_KW
    return share


def scaled_power(own, rows, random):
    own["power"][rows] *= (scale := random.uniform(0.4, 1.5))
    return scale


# Each fault, and how the codes begin that name its cause.
FAULTS = {
    anemometer: ("anemometer",),
    deviation: ("wind-deviation",),
    frozen_wind: ("scada-frozen",),
    **dict.fromkeys([north, across_north, frozen_yaw, mirrored_yaw, radians], ("yaw",)),
    clock: ("scada-clock",),
    gaps: ("scada-sparse", "scada-short", "scada-filled"),
    no_power: ("long-standstill", "power"),
    frozen_power: ("power", "long-curtailment"),
    scaled_power: ("rating", "long-curtailment"),
}


@dataclass
class Case:
    """`errors` and `held` are by turbine, for the annual damage at the hot spot."""

    farm: Farm
    errors: dict
    held: dict
    findings: list
    fault: object = None
    turbine: str = ""
    days: tuple = ()
    size: float | None = None

    @property
    def named(self):
        return any(
            turbine == self.turbine and code.startswith(FAULTS[self.fault])
            for code, turbine in self.findings
        )

    @property
    def right(self):
        """For the spoiled turbine, or for all if it is a leader."""
        leads = self.farm.names.index(self.turbine) in leaders_of(self.farm)
        judged = self.farm.names if leads else [self.turbine]
        return all(self.held[name] or abs(self.errors[name]) <= 0.05 for name in judged)


def leaders_of(farm):
    return (0, 1) if farm.turbines > 3 else (0,)


def assessed(farm, turbines, **fault):
    damage = damage_table(farm, turbines, leaders_of(farm), SIGNALS[:1] + SIGNALS[1::2])
    results = fleetlife.extrapolate(
        damage, scada_table(farm, turbines), low_frequency_factor=1, extrapolation={"draws": 500}
    )
    rows = results.turbines.query("signal == 'hot_spot'").set_index("turbine").loc[farm.names]
    truth = [own.damage[1::2].mean(axis=1).max() * 52_596 for own in turbines]
    held = (rows["annual_damage_p05"] <= truth) & (truth <= rows["annual_damage_p95"])
    found = list(results.tables["findings"][["code", "turbine"]].itertuples(index=False, name=None))
    return Case(farm, dict(rows["annual_damage"] / truth - 1), dict(held), found, **fault)


def spoiled(seed, fault, days=90):
    """A random turbine of a farm of 2 to 9, spoiled throughout or for a week or more."""
    random = np.random.default_rng([seed, list(FAULTS).index(fault)])
    farm = Farm(days, int(random.choice([2, 3, 6, 6, 6, 9])), seed)
    turbines, number = simulate(farm), random.integers(farm.turbines)
    first = random.choice([0, random.uniform(0, days - 7)], p=[0.3, 0.7])
    stop = random.choice([days, random.uniform(first + 7, days)], p=[0.7, 0.3])
    if fault in (gaps, frozen_wind, no_power, frozen_power):
        stop = min(stop, first + days / 2)
    own = {name: column.copy() for name, column in turbines[number].scada.items()}
    size = fault(own, slice(int(144 * first), int(144 * stop)), random)
    turbines[number] = Turbine(own, turbines[number].damage)
    where = {"turbine": farm.names[number], "days": (round(first), round(stop)), "size": size}
    return assessed(farm, turbines, fault=fault, **where)
