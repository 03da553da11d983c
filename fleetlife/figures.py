"""The report's figures. Each takes a run's Results and gives a matplotlib Figure."""

from typing import Literal

from matplotlib.figure import Figure

from fleetlife.report import farm_charts, leader_charts, model_charts
from fleetlife.report.charts.mpl import as_figure
from fleetlife.report.results import Results

__all__ = [
    "attribution",
    "availability",
    "capture_matrix",
    "concentration",
    "convergence",
    "cumulative_damage",
    "damage_table",
    "farm_map",
    "life",
    "reliability",
    "rose",
    "spectrum",
    "validation",
]


def life(results: Results) -> Figure:
    """The least life of the worst turbines, or annual damage if the job has no life.

    Parameters
    ----------
    results
        A run's Results.

    Examples
    --------
    >>> fleetlife.figures.life(results).savefig("life.png")
    """
    return as_figure(farm_charts.life(results))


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
    return as_figure(farm_charts.farm_map(results))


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
    return as_figure(model_charts.damage_table(results, signal, state, group))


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
    return as_figure(model_charts.validation(results))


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
    return as_figure(model_charts.availability(results))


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
    return as_figure(model_charts.attribution(results, by, turbine))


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
    return as_figure(model_charts.concentration(results, turbine))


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
    return as_figure(model_charts.convergence(results))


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
    return as_figure(leader_charts.cumulative_damage(results, turbine))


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
    return as_figure(leader_charts.spectrum(results, turbine))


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
    return as_figure(leader_charts.rose(results, turbine))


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
    return as_figure(farm_charts.reliability(results))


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
    return as_figure(leader_charts.capture_matrix(results, turbine))
