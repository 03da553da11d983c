"""Figures of the whole farm."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fleetlife.leader.diagnostics.damage_table import SECTION_MEAN
from fleetlife.life.remaining import design_years_left
from fleetlife.report.drawing import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    RED,
    label,
    new_figure,
    styled,
    write_counts,
)
from fleetlife.report.results import Results

_MOST_BARS = 15
_MOST_LABELS = 40
_LONGEST_YEARS = 100
_AXIS = {
    "wind_speed": "Wind speed (m/s)",
    "turbulence": "Turbulence intensity (%)",
    "direction": "Nacelle direction (° from north)",
    "state": "Operating state",
    "month": "Month",
}


def assessed(results: Results) -> pd.DataFrame:
    """The turbines that have a result, worst first."""
    life = results.tables["life"]
    return life[life["annual_damage"].notna()]


@styled
def life(results: Results) -> Figure:
    """Remaining life of the worst turbines, or annual damage if the job has no life.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.life(results).savefig("life.png")
    """
    rows = assessed(results).head(_MOST_BARS)[::-1]
    has_life = rows["remaining_years"].notna().any()
    column, title = (
        ("remaining_years", "Remaining life (years)")
        if has_life
        else ("annual_damage", "Damage per year")
    )
    figure, axes = new_figure(f"{title}, with 90 % interval", height=1.5 + 0.2 * len(rows))
    low, middle, high = (
        rows[column + end].clip(upper=_LONGEST_YEARS) for end in ("_p05", "", "_p95")
    )
    place = np.arange(len(rows))
    axes.hlines(place, low, high, GREY)
    axes.plot(high[high == _LONGEST_YEARS], place[high == _LONGEST_YEARS], ">", color=GREY, ms=4)
    for role, marker, colour in (("leader", "s", ORANGE), ("follower", "o", BLUE)):
        if (own := rows["role"] == role).any():
            axes.plot(middle[own], place[own], marker, color=colour, label=role.title())
    if (other := rows["governing_route"].isin(["design_relative", "reliability"])).any():
        years = rows["governing_years"][other].clip(upper=_LONGEST_YEARS)
        axes.plot(years, place[other], "x", color="black", label="By the governing route")
    if has_life:
        axes.vlines(
            design_years_left(rows), place - 0.5, place + 0.5, RED, label="End of design life"
        )
    axes.set_yticks(place, map(label, rows["turbine"]))
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    figure.legend(loc="outside upper center", ncols=2 if other.any() else 3)
    return figure


@styled
def farm_map(results: Results) -> Figure:
    """The layout, coloured by remaining life, or by annual damage if the job has no life.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.farm_map(results).savefig("farm_map.png")
    """
    rows = results.tables["layout"].merge(results.tables["life"], on="turbine", how="left")
    has_life = rows["remaining_years"].notna().any()
    values = (
        rows["governing_years"].clip(upper=_LONGEST_YEARS) if has_life else rows["annual_damage"]
    )
    figure, axes = new_figure("East (m)", "North (m)")
    colours = {
        "cmap": "viridis" if has_life else "viridis_r",
        "vmin": values.min(),
        "vmax": values.max(),
    }
    size = 110 if len(rows) <= _MOST_LABELS else 30
    axes.scatter(rows["east_m"], rows["north_m"], size / 4, "lightgrey")
    for marker, own in (("s", rows["role"] == "leader"), ("o", rows["role"] != "leader")):
        dots = axes.scatter(
            rows["east_m"][own],
            rows["north_m"][own],
            size,
            values[own],
            marker=marker,
            edgecolors=GREY,
            **colours,
        )
    labelled = rows if len(rows) <= _MOST_LABELS else rows[:0]
    for row in labelled.itertuples():
        axes.annotate(
            label(row.turbine),
            (row.east_m, row.north_m),
            (0, 8),
            textcoords="offset points",
            ha="center",
            size=7,
        )
    axes.margins(0.15)
    axes.set_aspect("equal", "datalim")
    figure.colorbar(dots, label="Remaining life (years)" if has_life else "Damage per year")
    return figure


@styled
def damage_table(
    results: Results, signal: str | None = None, state: str | None = None, group: str | None = None
) -> Figure:
    """Damage by wind and turbulence, with each cell's windows. A dot marks a filled cell.

    Parameters
    ----------
    results
        A run's Results.
    signal, state, group
        Which table to draw; by default fore-aft in production, for the first group.

    Examples
    --------
    >>> fleetlife.figures.damage_table(results, state="production").savefig("damage_table.png")
    """
    table = results.tables["damage_table"]
    for column, value in (("group", group), ("signal", signal), ("state", state)):
        if column in table:
            first = next(
                x
                for x in ("fore_aft", SECTION_MEAN, table[column].iloc[0])
                if (table[column] == x).any()
            )
            table = table[table[column] == (value or first)]
    by_turbulence = "turbulence_from" in table
    keys = [key for key in ("wind_speed_from", "turbulence_from") if key in table]
    cells = (
        table.groupby(keys).agg(damage=("damage", "mean"), windows=("windows", "sum")).reset_index()
    )
    cells["row"] = cells.groupby("wind_speed_from").cumcount()
    damage, windows = (
        cells.pivot(index="wind_speed_from", columns="row", values=v) for v in ("damage", "windows")
    )
    fixed = by_turbulence and cells["turbulence_from"].nunique() == damage.shape[1]
    figure, axes = new_figure("", "Wind speed from (m/s)", height=4.6)
    top = max(damage.max().max(), 1e-30)
    norm = LogNorm(top / 1e6, top)
    mesh = axes.pcolormesh(damage.clip(lower=top / 1e6), norm=norm, cmap="cividis")
    write_counts(axes, windows.fillna(0), (damage > top / 300).to_numpy(), offset=0.5, empty="·")
    axes.set_yticks(range(0, len(damage), 2), [f"{edge:g}" for edge in damage.index[::2]])
    axes.set_xticks([])
    if fixed:
        edges = [f"{100 * edge:.0f}" for edge in sorted(set(cells["turbulence_from"]))]
        axes.set_xticks(range(len(edges)), edges)
        axes.set_xlabel("Turbulence intensity from (%)")
    elif by_turbulence:
        quartiles = np.arange(damage.shape[1])
        axes.set_xticks(quartiles + 0.5, map(str, quartiles + 1))
        axes.set_xlabel("Turbulence quartile")
    axes.set_title(f"{label(table['signal'].iloc[0])}, {table['state'].iloc[0]}", size=9)
    figure.colorbar(mesh, label="Damage per 10 minutes")
    return figure


@styled
def validation(results: Results) -> Figure:
    """Predicted against measured damage for each leader, with the 10 % band.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.validation(results).savefig("validation.png")
    """
    table = results.tables["validation"].query("measured > 0 and predicted > 0")
    figure, axes = new_figure("Measured damage", "Predicted damage")
    tests = (
        ("leave_one_out", "From the other leaders", "o"),
        ("later_time", "From earlier time", "^"),
    )
    for test, name, marker in tests:
        if len(rows := table[table["test"] == test]):
            axes.loglog(rows["measured"], rows["predicted"], marker, label=name, alpha=0.8)
    if axes.lines:
        ends = np.array(
            [min(*axes.get_xlim(), *axes.get_ylim()), max(*axes.get_xlim(), *axes.get_ylim())]
        )
        axes.fill_between(
            ends, 0.9 * ends, 1.1 * ends, color="lightgrey", zorder=0, label="Within 10 %"
        )
        axes.legend()
    return figure


@styled
def availability(results: Results) -> Figure:
    """The usable share of each week, for each leader's strain and each turbine's own SCADA.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.availability(results).savefig("availability.png")
    """
    table = results.tables["availability"]
    shares = table.pivot(index=["source", "turbine"], columns="week", values="share").sort_index(
        ascending=[False, True]
    )
    weeks = pd.date_range(min(shares.columns), max(shares.columns), freq="7D")
    shares = shares.reindex(columns=weeks).fillna(0)
    figure, axes = new_figure(height=min(1.2 + 0.2 * len(shares), 4.6))
    extent = (date2num(weeks[0]), date2num(weeks[-1]) + 7, len(shares) - 0.5, -0.5)  # type: ignore[no-untyped-call]
    image = axes.imshow(
        shares, "cividis", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
    )
    axes.xaxis_date()
    step = len(shares) // 22 + 1
    axes.set_yticks(
        range(0, len(shares), step), [f"{label(t)} {s}" for s, t in shares.index[::step]], size=7
    )
    figure.colorbar(image, label="Usable share", format=PercentFormatter(1))
    return figure


def _one_turbine(results: Results, name: str, turbine: str | None) -> pd.DataFrame:
    table = results.tables[name]
    return table[table["turbine"] == (turbine or assessed(results)["turbine"].iloc[0])]


@styled
def attribution(
    results: Results,
    by: Literal["wind_speed", "turbulence", "direction", "state", "month"] = "wind_speed",
    turbine: str | None = None,
) -> Figure:
    """Shares of damage and of time in each class, by default for the worst turbine.

    Parameters
    ----------
    results
        A run's Results.
    by
        The classes: m/s, % of turbulence, degrees from north, states or months.
    turbine
        Its name; by default the turbine with the least life.

    Examples
    --------
    >>> fleetlife.figures.attribution(results, by="state").savefig("attribution.png")
    """
    rows = _one_turbine(results, "attribution", turbine).query("by == @by")
    figure, axes = new_figure(_AXIS[by], "Share", height=2.5)
    binned = by in ("wind_speed", "turbulence")
    place = np.arange(len(rows)) + 0.5 * binned
    axes.bar(place, rows["damage_share"], 0.85, label="Damage")
    axes.plot(place, rows["time_share"], "o", color=ORANGE, ms=4, label="Time")
    names = [name.removeprefix("over ").split()[0] for name in rows["class"]]
    step = len(rows) // 14 * 2 + 1
    axes.set_xticks(range(0, len(rows), step), names[::step], size=8)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


@styled
def concentration(results: Results, turbine: str | None = None) -> Figure:
    """The damage that avoiding the worst windows would save, and the energy it would cost.

    Parameters
    ----------
    results
        A run's Results.
    turbine
        Its name; by default the turbine with the least life.

    Examples
    --------
    >>> fleetlife.figures.concentration(results).savefig("concentration.png")
    """
    rows = _one_turbine(results, "concentration", turbine)
    figure, axes = new_figure("Most damaging share of time", "Share of the total", height=2.5)
    axes.semilogx(rows["time_share"], rows["damage_share"], "o-", ms=3, label="Damage")
    axes.semilogx(rows["time_share"], rows["energy_share"], "s--", ms=3, label="Energy")
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()
    return figure


@styled
def convergence(results: Results) -> Figure:
    """The whole life that a shorter record would have given, for the worst turbines.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.convergence(results).savefig("convergence.png")
    """
    figure, axes = new_figure("Length of record (days)", "Whole life at that rate (years)")
    for turbine, colour, line in zip(
        assessed(results)["turbine"], COLOURS, ("-", "--", "-.", ":"), strict=False
    ):
        rows = _one_turbine(results, "convergence", turbine)
        years = rows["total_life_years"].replace(np.inf, np.nan)
        axes.plot(rows["days"], years, line, marker=".", color=colour, label=f" {label(turbine)}")
    # The first calm days give lives so long that they would flatten the rest.
    last = max((line.get_ydata()[-1] for line in axes.lines), default=np.nan)
    axes.set_ylim(0, 2.5 * last if last > 0 else None)
    axes.legend(ncols=2)
    return figure
