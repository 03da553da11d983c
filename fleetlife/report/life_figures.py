"""Figures of the evidence behind a life: reliability, the long-term wind, and what was measured."""

import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fleetlife.errors import InputError, require_known
from fleetlife.report.drawing import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    label,
    new_figure,
    styled,
    write_counts,
)
from fleetlife.report.results import Results

_HIGHEST_INDEX = 6


@styled
def reliability(results: Results) -> Figure:
    """The annual reliability index by year, for the turbines that first reach the target.

    Parameters
    ----------
    results
        The Results of a job with `life.reliability`.

    Examples
    --------
    >>> fleetlife.figures.reliability(results).savefig("reliability.png")
    """
    if "reliability" not in results.tables:
        raise InputError("The results have no reliability index. Add life.reliability to the job.")
    table, life = results.tables["reliability"], results.tables["life"]
    figure, axes = new_figure("", "Annual reliability index")
    first = life.nsmallest(4, "years_to_target_index")["turbine"]
    for turbine, colour, line in zip(first, COLOURS, ("-", "--", "-.", ":"), strict=False):
        rows = table[table["turbine"] == turbine]
        dates = pd.to_datetime(rows["date"])
        axes.plot(dates, rows["annual_index"], line, color=colour, label=f" {label(turbine)}")
    axes.axhline(table["target_index"].max(), color=RED, lw=1, label=" Target")
    axes.axvline(
        pd.Timestamp(life["assessed"].iloc[0]), color=GREY, lw=1, ls=":", label=" Assessed"
    )
    lowest = min(table["annual_index"].min(), table["target_index"].min(), _HIGHEST_INDEX - 1)
    axes.set_ylim(max(lowest, -2) - 0.3, _HIGHEST_INDEX)
    axes.legend(ncols=2)
    return figure


@styled
def capture_matrix(results: Results, turbine: str) -> Figure:
    """A leader's 10-minute windows in production by wind and turbulence, as in IEC 61400-13.

    Parameters
    ----------
    results
        The Results of a job with SCADA.
    turbine
        The leader's name.

    Examples
    --------
    >>> fleetlife.figures.capture_matrix(results, "T01").savefig("capture_matrix.png")
    """
    table = results.tables.get("capture_matrix", pd.DataFrame(columns=["turbine", "state"]))
    rows = table[table["state"] == "production"]
    require_known([turbine], set(rows["turbine"]), "The results have no production of a leader")
    rows = rows[rows["turbine"] == turbine].fillna({"turbulence_from": -1})
    counts = rows.pivot_table("windows", "wind_speed_m_s", "turbulence_from", "sum")
    counts = counts.reindex(range(counts.index.min(), counts.index.max() + 1))
    figure, axes = new_figure("Turbulence intensity from (%)", "Wind speed (m/s)", height=3.8)
    top = max(counts.max().max(), 10)
    axes.imshow(counts, "Blues", LogNorm(0.5, top), origin="lower", aspect="auto")
    write_counts(axes, counts.fillna(0), (counts < top**0.65).to_numpy(), offset=0, empty="")
    axes.set_xticks(
        range(counts.shape[1]), [f"{100 * t:.0f}" if t >= 0 else "any" for t in counts], size=7
    )
    axes.set_yticks(range(0, len(counts), 2), counts.index[::2])
    return figure


@styled
def hindcast(results: Results, turbine: str) -> Figure:
    """Each past year's damage in the reference wind, against the long-term rate."""
    rows = results.tables["hindcast"].query("turbine == @turbine")
    rate = results.tables["turbines"].set_index(["turbine", "signal"])["long_term_annual_damage"]
    figure, axes = new_figure("", "Damage per year", height=2.7)
    axes.bar(rows["year"], rows["annual_damage"], color=BLUE, label="Hindcast")
    axes.axhline(rate[turbine, rows["signal"].iloc[0]], color=RED, label="Long term")
    axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside upper center", ncols=2)
    return figure
