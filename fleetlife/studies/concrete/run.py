"""The concrete study of a job."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.fatigue.cycles import Cycles, count_cycles
from fleetlife.job.schema import Job
from fleetlife.job.sources import Reading
from fleetlife.job.studies import Concrete
from fleetlife.locations import resolve
from fleetlife.readers.formats import open_tables
from fleetlife.studies.concrete.models import (
    SNLine,
    fib_log_cycles,
    fib_strength_mpa,
    fit_sn_line,
    uhpfrc_log_cycles,
)
from fleetlife.studies.findings import Farm, Findings, Plot, by_turbine, needs_gauges
from fleetlife.studies.scan import Arrays, Stretch, joined, scan_leader
from fleetlife.windows import WINDOWS_PER_YEAR

_BEARINGS_DEG = range(0, 180, 15)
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

    def damage(self, cycles: Cycles) -> list[float]:
        """At the bearing that was counted, and opposite it."""
        damages = []
        for mean in (cycles.mean, -cycles.mean):
            high, low = (
                self.compression_mpa(mean + half * cycles.range) / self.strength_mpa
                for half in (-0.5, 0.5)
            )
            if self.line:
                log_n = self.line.intercept + self.line.slope * high
            else:
                log_n = (
                    fib_log_cycles(high, low)
                    if self.settings.material == "concrete"
                    else uhpfrc_log_cycles(high)
                )
            damages.append(float(cycles.count @ 10.0 ** -np.maximum(log_n, 0)))
        return damages


def _fitted_line(job: Job) -> SNLine | None:
    if not (job.studies.concrete and (name := job.studies.concrete.tests)):
        return None
    with closing(open_tables(resolve(job.folder, name), Reading(), name)) as tables:
        table = next(tables)
        columns = [table.require(column) for column in ("s_max", "cycles", "runout")]
        tests = pd.concat(pd.DataFrame(block.numbers) for block in table.read(columns, []))
    try:
        return fit_sn_line(tests[columns[0]], tests[columns[1]], tests[columns[2]].fillna(0))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def lacks(job: Job) -> list[str]:
    _fitted_line(job)
    return needs_gauges(job)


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


def study(farm: Farm, settings: Concrete) -> Findings:
    material, warn = _Material(settings, _fitted_line(farm.job)), farm.cluster.journal.warn
    rows = []
    for leader in farm.gauged:
        parts = scan_leader("concrete", leader, _count_span, material, farm.cluster)
        windows = joined(parts, "windows").sum()
        for bearing in _BEARINGS_DEG if windows else ():
            residues = joined(parts, f"residue_{bearing}")
            damages = joined(parts, f"damage_{bearing}").sum(axis=0) + material.damage(
                count_cycles(residues)
            )
            for side, damage in enumerate(damages):
                compression = material.compression_mpa(residues * (1 - 2 * side))
                figures = (
                    compression.max() / material.strength_mpa,
                    compression.min(),
                    damage,
                    damage * WINDOWS_PER_YEAR / windows,
                )
                rows.append((leader.site.leader, bearing + 180 * side, *figures))
    columns = [
        "turbine",
        "bearing_deg",
        "highest_level",
        "least_compression_mpa",
        "damage",
        "annual_damage",
    ]
    table = pd.DataFrame(rows, columns=columns).sort_values(columns[:2])
    worst = (
        table.sort_values(["damage", "highest_level"], ascending=False)
        .drop_duplicates("turbine")
        .set_index("turbine")
    )
    worst = worst.assign(
        **table.groupby("turbine").agg({"highest_level": "max", "least_compression_mpa": "min"})
    ).reset_index()
    for row in worst.itertuples():
        if row.least_compression_mpa < 0:
            warn(
                f"{row.turbine}: the concrete goes into {-row.least_compression_mpa:.2g} MPa of "
                "tension, which the compression model does not cover."
            )
        if row.highest_level >= 1:
            warn(
                f"{row.turbine}: the concrete's compression reaches its strength. Check the moduli "
                "and stress_ratio."
            )
    tables = {"concrete": worst, "concrete_bearings": table}
    if material.line:
        levels = {
            "median_level_at_1e7": material.line.level(1e7),
            "p05_level_at_1e7": material.line.level(1e7, 0.05),
        }
        tables["concrete_fit"] = pd.DataFrame([vars(material.line) | levels])
    model = (
        "the fib Model Code 2010"
        if settings.material == "concrete"
        else "a mean S-N line for UHPFRC"
    )
    text = (
        f"Compression fatigue by {model}, from each cycle's range and mean with prestress and dead "
        f"load, against a strength of {material.strength_mpa:.3g} MPa."
    )
    plot = Plot(
        "Bearing (° from north)",
        "Highest stress over strength",
        "Round the section.",
        by_turbine(table, "bearing_deg", "highest_level"),
    )
    return Findings("Concrete in compression", text, tables, {"concrete": _SHOWN}, [plot])
