"""Each turbine's spectrum of stress ranges in a year, at its worst bearing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fleetlife.arrays import Floats
from fleetlife.fatigue.curves import SNCurve
from fleetlife.settings.studies import SharedSettings
from fleetlife.signals.section import bearing_of
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR


@dataclass(frozen=True)
class Spectrum:
    """Factored ranges, their cycles in a year, and the largest tension on either side."""

    ranges_mpa: Floats
    cycles: Floats
    peak_mpa: float


def annual_spectra(
    shared: SharedSettings, tables: Tables, peaks_mpa: Mapping[str, pd.Series]
) -> dict[str, Spectrum]:
    """The leaders' as measured; with SCADA, every turbine's, scaled to its own annual damage.

    `peaks_mpa` has each leader's largest absolute stress, by signal.
    """
    measured = _measured(tables, peaks_mpa, shared.fatigue.stress_factor)
    if "turbines" not in tables:
        return measured
    spectra = {}
    rate = "long_term_annual_damage" if shared.life else "annual_damage"
    for turbine, row in _worst_rows(tables["turbines"], rate).items():
        if sources := [measured[name] for name in shared.leaders_for(turbine, measured)]:
            spectra[turbine] = _scaled(_pooled(sources), shared.fatigue.sn_curve, row[rate])
    return spectra


def _worst_rows(table: pd.DataFrame, damage: str) -> dict[str, pd.Series]:
    """Each turbine's row of its worst bearing, or else of fore-aft, if it has any damage."""
    rows = table[table[damage] > 0]
    rows = rows.assign(fixed=rows["signal"].map(bearing_of).notna())
    rows = rows[rows["fixed"] | (rows["signal"] == "fore_aft")]
    worst = rows.sort_values(["fixed", damage]).drop_duplicates("turbine", keep="last")
    return {row["turbine"]: row for _, row in worst.iterrows()}


def _measured(
    tables: Tables, peaks_mpa: Mapping[str, pd.Series], factor: float
) -> dict[str, Spectrum]:
    spectra, counts = {}, tables["spectrum"]
    for turbine, row in _worst_rows(tables["measured"], "damage_continuous").items():
        own = counts[(counts["turbine"] == turbine) & (counts["signal"] == row["signal"])]
        years = row["windows"] * row["coverage"] / WINDOWS_PER_YEAR
        peak_mpa = factor * float(peaks_mpa[turbine][row["signal"]])
        ranges_mpa = factor * own["range_mpa"].to_numpy()
        spectra[turbine] = Spectrum(ranges_mpa, own["cycles"].to_numpy() / years, peak_mpa)
    return spectra


def _pooled(spectra: list[Spectrum]) -> Spectrum:
    ranges_mpa = np.concatenate([own.ranges_mpa for own in spectra])
    cycles = np.concatenate([own.cycles for own in spectra]) / len(spectra)
    return Spectrum(ranges_mpa, cycles, max(own.peak_mpa for own in spectra))


def _scaled(spectrum: Spectrum, curve: SNCurve, annual_damage: float) -> Spectrum:
    """With its stress scaled until it does that damage. A peak that was seen is not lowered."""

    def excess(factor: float) -> float:
        endured = curve.cycles_to_failure(factor * spectrum.ranges_mpa)
        return float((spectrum.cycles / endured).sum() / annual_damage - 1)

    factor = brentq(excess, 1e-4, 1e4)
    return Spectrum(
        factor * spectrum.ranges_mpa, spectrum.cycles, max(factor, 1) * spectrum.peak_mpa
    )
