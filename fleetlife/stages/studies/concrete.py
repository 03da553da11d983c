"""The concrete study of a job."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.fatigue.cycles import Cycles, count_cycles
from fleetlife.readers.small_tables import open_small_table, require_rows, whole_table
from fleetlife.settings.studies import Concrete, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.bending import Stretch, scan_leader
from fleetlife.stages.studies.inputs import Farm, needs_gauges, warn_if_brief, warn_if_unzeroed
from fleetlife.stages.studies.task_cache import joined
from fleetlife.studies.concrete.models import (
    SNLine,
    fib_log_cycles,
    fib_strength_mpa,
    fit_sn_line,
    uhpfrc_log_cycles,
)
from fleetlife.studies.results import Plot, StudyResult, by_turbine
from fleetlife.windows import WINDOWS_PER_YEAR

_BEARINGS_DEG = range(0, 180, 15)
_RUNOUT = dict.fromkeys(["1", "yes", "true"], True) | dict.fromkeys(["0", "no", "false", ""], False)
_COLUMNS = [
    *("turbine", "bearing_deg", "highest_level", "least_compression_mpa"),
    *("damage", "annual_damage"),
]
_MODELS = {"concrete": "the fib Model Code 2010", "uhpfrc": "a mean S-N line for UHPFRC"}
_SHOWN = {
    "Leader": "turbine",
    "Worst bearing": "bearing_deg",
    "Highest stress level": "highest_level",
    "Least compression (MPa)": "least_compression_mpa",
    "Damage a year": "annual_damage",
}


@dataclass(frozen=True)
class _Material:
    settings: Concrete
    line: SNLine | None

    @property
    def strength_mpa(self) -> float:
        own = self.settings
        ordinary = fib_strength_mpa(own.strength_mpa, own.age_days, own.cement_coefficient)
        return (ordinary if own.material == "concrete" else own.strength_mpa) / own.strength_factor

    def compression_mpa(self, tension_mpa: Any) -> Any:
        return (
            self.settings.prestress_mpa
            + self.settings.dead_load_mpa
            - self.settings.stress_ratio * tension_mpa
        )

    def log_cycles(self, high: Floats, low: Floats) -> Floats:
        if self.line:
            return self.line.intercept + self.line.slope * high
        if self.settings.material == "concrete":
            return fib_log_cycles(high, low)
        return uhpfrc_log_cycles(high)

    def damage(self, cycles: Cycles) -> list[float]:
        """At the bearing that was counted, and opposite it."""
        damages = []
        for mean in (cycles.mean, -cycles.mean):
            high = self.compression_mpa(mean - cycles.range / 2) / self.strength_mpa
            low = self.compression_mpa(mean + cycles.range / 2) / self.strength_mpa
            damages.append(float(cycles.count @ 10.0 ** -np.maximum(self.log_cycles(high, low), 0)))
        return damages


def _fitted_line(shared: SharedSettings, settings: Concrete) -> SNLine | None:
    if not (name := settings.tests):
        return None
    with open_small_table(shared.folder, name) as table:
        numbers = {key: table.require(key) for key in ("s_max", "cycles")}
        tests = whole_table(table, numbers, {"runout": table.require("runout")})
    runout = tests["runout"].str.casefold().str.replace(r"[.,]0+(e\+00)?$", "", regex=True)
    require_rows(name, runout.isin(_RUNOUT), "write runout as 1 or 0, or as yes or no.")
    require_rows(
        name,
        tests["s_max"].between(0, 1.2) & (tests["cycles"] >= 1),
        "needs s_max as a share of the strength, and a number of cycles.",
    )
    try:
        return fit_sn_line(tests["s_max"], tests["cycles"], runout.map(_RUNOUT))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def missing_inputs(shared: SharedSettings, settings: Concrete) -> list[str]:
    _fitted_line(shared, settings)  # A bad table of tests stops the run before it starts.
    return needs_gauges(shared)


def _count_span(material: _Material, stretch: Stretch) -> Arrays:
    """For each bearing, the damage of closed cycles on both sides, and the residue."""
    windows = [z for _, z in stretch.bendings()]
    z = np.concatenate([np.empty(0, np.complex64), *windows])
    found = {"windows": np.array([len(windows)])}
    for bearing in _BEARINGS_DEG:
        closed = count_cycles((z * np.complex64(np.exp(-1j * np.radians(bearing)))).real, "dropped")
        found |= {
            f"damage_{bearing}": np.array([material.damage(closed)]),
            f"residue_{bearing}": closed.residue,
        }
    return found


def study(farm: Farm, settings: Concrete) -> StudyResult:
    material = _Material(settings, _fitted_line(farm.shared, settings))
    rows = [row for leader in farm.gauged for row in _bearing_rows(farm, leader, material)]
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values(["turbine", "bearing_deg"])
    tables = {"concrete": _worst(table), "concrete_bearings": table}
    for row in tables["concrete"].itertuples():
        if row.least_compression_mpa < 0:
            farm.warn(
                f"{row.turbine}: the concrete goes into {-row.least_compression_mpa:.2g} MPa of "
                "tension, which the compression model does not cover."
            )
        if row.highest_level >= 1:
            farm.warn(
                f"{row.turbine}: the concrete's compression reaches its strength. Check the moduli "
                "and stress_ratio."
            )
    if line := material.line:
        levels = {"median_level_at_1e7": line.level(1e7), "p05_level_at_1e7": line.level(1e7, 0.05)}
        tables["concrete_fit"] = pd.DataFrame([vars(line) | levels])
    text = (
        f"Compression fatigue by {_MODELS[settings.material]}, from each cycle's range and mean "
        f"with prestress and dead load, against a strength of {material.strength_mpa:.3g} MPa."
    )
    series = by_turbine(table, "bearing_deg", "highest_level")
    plot = Plot(
        "Bearing (° from north)", "Highest stress over strength", "Round the section.", series
    )
    return StudyResult("Concrete in compression", text, tables, {"concrete": _SHOWN}, [plot])


def _bearing_rows(farm: Farm, leader: Counted, material: _Material) -> Iterator[dict[str, Any]]:
    warn_if_unzeroed(farm, leader)
    warn_if_brief(farm, leader)
    parts = scan_leader("concrete", leader, _count_span, material, farm.cluster)
    if not (windows := joined(parts, "windows").sum()):
        farm.warn(f"{leader.name}: no window is whole enough for the concrete study.")
        return
    for bearing in _BEARINGS_DEG:
        residues = joined(parts, f"residue_{bearing}")
        within_spans = joined(parts, f"damage_{bearing}").sum(axis=0)
        near, far = within_spans + material.damage(count_cycles(residues))
        for turn_deg, tension_mpa, damage in ((0, residues, near), (180, -residues, far)):
            compression = material.compression_mpa(tension_mpa)
            yield {
                "turbine": leader.name,
                "bearing_deg": bearing + turn_deg,
                "highest_level": compression.max() / material.strength_mpa,
                "least_compression_mpa": compression.min(),
                "damage": damage,
                "annual_damage": damage * WINDOWS_PER_YEAR / windows,
            }


def _worst(table: pd.DataFrame) -> pd.DataFrame:
    """Each leader's most damaged bearing, with the extremes of compression over all of them."""
    ordered = table.sort_values(["damage", "highest_level"], ascending=False)
    extremes = table.groupby("turbine").agg(
        {"highest_level": "max", "least_compression_mpa": "min"}
    )
    return ordered.drop_duplicates("turbine").set_index("turbine").assign(**extremes).reset_index()
