"""Compression damage at each bearing round a concrete section."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.fatigue.cycles import Cycles, count_cycles
from fleetlife.findings import advised
from fleetlife.settings.studies import Concrete
from fleetlife.studies.concrete import models
from fleetlife.studies.results import Plot, StudyResult, by_turbine, declared_table
from fleetlife.studies.samples import Bendings
from fleetlife.windows import WINDOWS_PER_YEAR

_BEARINGS_DEG = range(0, 180, 15)
_MODELS = {"concrete": "the fib Model Code 2010", "uhpfrc": "a mean S-N line for UHPFRC"}
_SHOWN = {
    "Leader": "turbine",
    "Worst bearing": "bearing_deg",
    "Highest stress level": "highest_level",
    "Least compression (MPa)": "least_compression_mpa",
    "Damage a year": "annual_damage",
}


@dataclass(frozen=True)
class Material:
    """The section's settings, and the S-N line fitted to the user's tests if there are any."""

    settings: Concrete
    line: models.SNLine | None

    @property
    def strength_mpa(self) -> float:
        own = self.settings
        ordinary = models.fib_strength_mpa(own.strength_mpa, own.age_days, own.cement_coefficient)
        return (ordinary if own.material == "concrete" else own.strength_mpa) / own.strength_factor

    def compression_mpa(self, tension_mpa: Any) -> Any:
        own = self.settings
        return own.prestress_mpa + own.dead_load_mpa - own.stress_ratio * tension_mpa

    def log_cycles(self, high: Floats, low: Floats) -> Floats:
        if self.line:
            return self.line.intercept + self.line.slope * high
        if self.settings.material == "concrete":
            return models.fib_log_cycles(high, low)
        return models.uhpfrc_log_cycles(high)

    def damage(self, cycles: Cycles) -> list[float]:
        """At the bearing that was counted, and opposite it."""
        damages = []
        for mean in (cycles.mean, -cycles.mean):
            high = self.compression_mpa(mean - cycles.range / 2) / self.strength_mpa
            low = self.compression_mpa(mean + cycles.range / 2) / self.strength_mpa
            damages.append(float(cycles.count @ 10.0 ** -np.maximum(self.log_cycles(high, low), 0)))
        return damages


def count_compression(material: Material, _: int, bendings: Bendings) -> Arrays:
    """For each bearing, the damage of closed cycles on both sides, and the residue."""
    windows = [z for _, z in bendings]
    z = np.concatenate([np.empty(0, np.complex64), *windows])
    found = {"windows": np.array([len(windows)])}
    for bearing in _BEARINGS_DEG:
        closed = count_cycles((z * np.complex64(np.exp(-1j * np.radians(bearing)))).real, "dropped")
        found[f"damage_{bearing}"] = np.array([material.damage(closed)])
        found[f"residue_{bearing}"] = closed.residue
    return found


def assess(material: Material, counted: Mapping[str, Arrays]) -> StudyResult:
    """From each leader's `count_compression` of its spans, concatenated in time order."""
    rows, findings = [], []
    for name, own in counted.items():
        if own["windows"].any():
            rows += list(_bearing_rows(name, own, material))
        else:
            facts = f"{name}: no window is whole enough for the concrete study."
            findings.append(advised("concrete-too-few-windows", name, facts))
    table = declared_table("concrete_bearings", rows).sort_values(["turbine", "bearing_deg"])
    tables = {"concrete": _worst(table), "concrete_bearings": table}
    for row in tables["concrete"].itertuples():
        if (tension_mpa := -row.least_compression_mpa) > 0:
            facts = f"{row.turbine}: the concrete goes into {tension_mpa:.2g} MPa of tension."
            findings.append(advised("concrete-in-tension", row.turbine, facts))
        if row.highest_level >= 1:
            facts = f"{row.turbine}: the concrete's compression reaches its strength."
            findings.append(advised("concrete-strength-reached", row.turbine, facts))
    if material.settings.strength_factor <= 1:
        mean = ", on a line that half of specimens fail" * (material.settings.material == "uhpfrc")
        facts = f"The concrete is assessed with no partial factor on its strength{mean}."
        findings.append(advised("concrete-without-factor", (), facts))
    if line := material.line:
        levels = {"median_level_at_1e7": line.level(1e7), "p05_level_at_1e7": line.level(1e7, 0.05)}
        tables["concrete_fit"] = pd.DataFrame([vars(line) | levels])
    text = (
        f"Compression fatigue by {_MODELS[material.settings.material]}, from each cycle's range "
        "and mean with prestress and dead load, against a strength of "
        f"{material.strength_mpa:.3g} MPa."
    )
    series = by_turbine(table, "bearing_deg", "highest_level")
    axes = "Bearing (° from north)", "Highest stress over strength"
    plots = [Plot(*axes, "Round the section.", series)]
    shown = {"concrete": _SHOWN}
    return StudyResult("Concrete in compression", text, tables, shown, plots, findings)


def _bearing_rows(name: str, counted: Arrays, material: Material) -> Iterator[tuple[Any, ...]]:
    for bearing in _BEARINGS_DEG:
        residues = counted[f"residue_{bearing}"]
        within_spans = counted[f"damage_{bearing}"].sum(axis=0)
        near, far = within_spans + material.damage(count_cycles(residues))
        for turn_deg, tension_mpa, damage in ((0, residues, near), (180, -residues, far)):
            compression = material.compression_mpa(tension_mpa)
            level = compression.max() / material.strength_mpa
            annual = damage * WINDOWS_PER_YEAR / counted["windows"].sum()
            yield name, bearing + turn_deg, level, compression.min(), damage, annual


def _worst(table: pd.DataFrame) -> pd.DataFrame:
    """Each leader's most damaged bearing, with the extremes of compression over all of them."""
    ordered = table.sort_values(["damage", "highest_level"], ascending=False)
    ends = {"highest_level": "max", "least_compression_mpa": "min"}
    extremes = table.groupby("turbine").agg(ends)
    return ordered.drop_duplicates("turbine").set_index("turbine").assign(**extremes).reset_index()
