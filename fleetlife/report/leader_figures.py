"""Figures of one leader's measurements."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fleetlife.errors import InputError, require_known
from fleetlife.fatigue.curves import SNCurve
from fleetlife.report.drawing import BLUE, RED, label, new_figure, styled
from fleetlife.report.results import Results
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.section import bearing_of

_LINES = ("-", "--", "-.", ":")


def _main_signals(results: Results, turbine: str) -> list[tuple[str, str]]:
    """The signals to draw, with a line style each."""
    require_known([turbine], set(results.measured["turbine"]), "The results have no leader")
    daily = results.tables["daily"]
    return list(zip(daily["signal"][daily["turbine"] == turbine].unique(), _LINES, strict=False))


def _rows(table: pd.DataFrame, turbine: str, signal: str) -> pd.DataFrame:
    return table[(table["turbine"] == turbine) & (table["signal"] == signal)]


@styled
def cumulative_damage(results: Results, turbine: str) -> Figure:
    """A leader's measured damage over time, slow cycles included.

    Parameters
    ----------
    results
        A run's Results.
    turbine
        The leader's name.

    Examples
    --------
    >>> fleetlife.figures.cumulative_damage(results, "T01").savefig("cumulative_damage.png")
    """
    figure, axes = new_figure("", "Measured damage, cumulative", height=2.7)
    for signal, line in _main_signals(results, turbine):
        rows = _rows(results.tables["daily"], turbine, signal)
        days = [rows["date"].iloc[0], *(rows["date"] + pd.Timedelta(days=1))]
        axes.plot(days, [0, *rows["damage"].cumsum()], line, label=f" {label(signal)}")
    axes.legend(handles=axes.lines)
    return figure


@styled
def spectrum(results: Results, turbine: str) -> Figure:
    """A leader's factored stress ranges by how often they were exceeded, against the S-N curve.

    Parameters
    ----------
    results
        A run's Results.
    turbine
        The leader's name.

    Examples
    --------
    >>> fleetlife.figures.spectrum(results, "T01").savefig("spectrum.png")
    """
    figure, axes = new_figure("Cycles", "Factored stress range (MPa)", height=2.7)
    curve = SNCurve(**results.run["settled"]["curve"])
    factor = Fatigue(**results.run["job"]["fatigue"]).total_factor
    largest = 300.0
    for signal, line in _main_signals(results, turbine):
        rows = _rows(results.tables["spectrum"], turbine, signal)[::-1]
        axes.plot(
            rows["cycles"].cumsum(), factor * rows["range_mpa"], line, label=f" {label(signal)}"
        )
        largest = max([largest, *(1.5 * factor * rows["range_mpa"][:1])])
    ranges = np.geomspace(1, largest, 200)
    axes.plot(
        np.minimum(curve.cycles_to_failure(ranges), 1e30), ranges, color=RED, label=" S-N curve"
    )
    axes.set(xscale="log", yscale="log", xlim=(0.5, 1e10), ylim=(1, largest))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower left")
    return figure


@styled
def rose(results: Results, turbine: str) -> Figure:
    """Damage round the section from above: measured for a leader, else by the year.

    Parameters
    ----------
    results
        A run's Results.
    turbine
        The turbine's name.

    Examples
    --------
    >>> fleetlife.figures.rose(results, "T01").savefig("rose.png")
    """
    table, column, title = results.measured, "damage_continuous", "Measured damage"
    if turbine not in set(table["turbine"]) and "turbines" in results.tables:
        table, column, title = results.tables["turbines"], "annual_damage", "Damage per year"
    require_known([turbine], set(table["turbine"]), "The results have no turbine")
    rows = table[table["turbine"] == turbine].assign(
        bearing=lambda own: own["signal"].map(bearing_of)
    )
    if (rows := rows.dropna(subset=["bearing", column])).empty:
        raise InputError(f"{turbine} has no damage rose. That takes gauges on a leader, and yaw.")
    figure, axes = new_figure(height=2.7, polar=True)
    angles = np.radians([*rows["bearing"], *(rows["bearing"] + 180), *rows["bearing"][:1]])
    damage = [*rows[column], *rows[column], *rows[column][:1]]
    axes.fill(angles, damage, color=BLUE, alpha=0.3)
    axes.plot(angles, damage, color=BLUE)
    axes.set(theta_zero_location="N", theta_direction=-1, yticklabels=[])
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    axes.set_ylim(0, rows[column].max() or 1)
    axes.set_title(f"{title}; the rim is {rows[column].max():.2g}", size=9)
    return figure
