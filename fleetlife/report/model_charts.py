"""Charts of the damage model, its data, and where a turbine's damage comes from."""

import numpy as np
import pandas as pd

from fleetlife.leader.diagnostics.damage_table import SECTION_MEAN
from fleetlife.report.charts.axes import decade_scale, exact
from fleetlife.report.charts.marks import (
    BLUE,
    COOL,
    GREY,
    ORANGE,
    Axis,
    Boxes,
    Chart,
    ColourScale,
    Mark,
    Points,
    Shape,
    band,
    days,
    nth_line,
    short,
)
from fleetlife.report.results import Results

_MOST_LINES = 4
_MOST_PERIODS = 60
_AXIS = {
    "wind_speed": ("wind speed", "Wind speed (m/s)"),
    "turbulence": ("turbulence", "Turbulence intensity (%)"),
    "direction": ("direction", "Nacelle direction (° from north)"),
    "state": ("operating state", ""),
    "month": ("month", "Month"),
}
_TESTS: tuple[tuple[str, str, Shape, str], ...] = (
    ("leave_one_out", "From the other leaders", "circle", BLUE),
    ("later_time", "From earlier time", "triangle", ORANGE),
)
_USABLE = ColourScale(
    "Usable (%)", (0, 0.01, 0.5, 0.9, 0.99, 1), ("0", "1", "50", "90", "99", "100"), COOL[:5]
)


def assessed(results: Results) -> pd.DataFrame:
    """The rows of life.csv that have a result, worst first."""
    life = results.tables["life"]
    return life[life["annual_damage"].notna()]


def cell_count(windows: float) -> str:
    return f"{windows:.0f}" if windows < 1000 else f"{windows / 1000:.0f}k"


def damage_table(
    results: Results, signal: str | None = None, state: str | None = None, group: str | None = None
) -> Chart:
    table = results.tables["damage_table"]
    for column, value in (("group", group), ("signal", signal), ("state", state)):
        if column in table:
            usual = ("fore_aft", SECTION_MEAN, table[column].iloc[0])
            first = next(own for own in usual if (table[column] == own).any())
            table = table[table[column] == (value or first)]
    keys = [key for key in ("wind_speed_from", "turbulence_from") if key in table]
    cells = table.groupby(keys).agg({"damage": "mean", "windows": "sum"}).reset_index()
    row, winds = pd.factorize(cells["wind_speed_from"])
    place = cells.groupby("wind_speed_from").cumcount().to_numpy()
    width = int(place.max()) + 1
    across = Axis(ticks={}, low=0, high=width)
    tips = [f"From {wind:g} m/s" for wind in cells["wind_speed_from"]]
    if "turbulence_from" in cells:
        edges = 100 * cells["turbulence_from"]
        tips = [f"{tip} and {edge:.3g} %" for tip, edge in zip(tips, edges, strict=True)]
        title, labels = "Turbulence quartile", {k + 0.5: str(k + 1) for k in range(width)}
        if edges.nunique() == width:
            title = "Turbulence intensity from (%)"
            labels = {k: f"{edge:.0f}" for k, edge in enumerate(sorted(set(edges)))}
        across = Axis(title, ticks=labels, low=0, high=width)
    tips = [
        f"{tip}\nDamage: {exact(damage)}\nWindows: {windows:,}"
        for tip, damage, windows in zip(tips, cells["damage"], cells["windows"], strict=True)
    ]
    texts = [cell_count(windows) if windows else "·" for windows in cells["windows"]]
    values = cells["damage"]
    boxes = Boxes(place, row, x_to=place + 1, y_to=row + 1, values=values, texts=texts, tips=tips)
    speeds: dict[float, str] = {k: f"{winds[k]:g}" for k in range(0, len(winds), 2)}
    return Chart(
        f"Damage model: {short(table['signal'].iloc[0])}, {table['state'].iloc[0]}",
        across,
        Axis("Wind speed from (m/s)", ticks=speeds, low=0, high=len(winds)),
        [boxes],
        "Numbers are the leaders' windows in each cell. A dot marks a cell where they have none.",
        height=350,
        scale=decade_scale("Damage in 10 minutes", max(1e-30, values.max()), COOL),
    )


def validation(results: Results) -> Chart:
    table = results.tables["validation"]
    table = table[(table["measured"] > 0) & (table["predicted"] > 0)]
    table = table[table["test"].isin([test for test, *_ in _TESTS])]
    marks: list[Mark] = []
    low = high = None
    if len(table):
        both = table[["measured", "predicted"]].to_numpy()
        ends = np.array([low := both.min() / 1.5, high := both.max() * 1.5])
        marks.append(band(ends, 0.9 * ends, 1.1 * ends, "Within 10 %", GREY))
    for test, label, shape, colour in _TESTS:
        if len(rows := table[table["test"] == test]):
            tips = [
                f"{r.target}, {r.signal}: {r.error:+.2%}\nMeasured: {exact(r.measured)}\n"
                f"Predicted: {exact(r.predicted)}"
                for r in rows.itertuples()
            ]
            at = rows["measured"], rows["predicted"]
            marks.append(Points(*at, label=label, shape=shape, colour=colour, tips=tips))
    x, y = (Axis(f"{own} damage", "log", low=low, high=high) for own in ("Measured", "Predicted"))
    caption = "A point for each leader and signal." if marks else "The record allows no test."
    return Chart("Validation on held-out damage", x, y, marks, caption, height=330)


def availability(results: Results, most_rows: int | None = None) -> Chart:
    """With `most_rows` it keeps the least complete records, and joins weeks into periods."""
    table = results.tables["availability"]
    turbine, names = pd.factorize(table["turbine"], sort=True)
    record = turbine + len(names) * (table["source"] == "SCADA").to_numpy()
    start = days(table["week"])
    week = np.rint((start - start.min()) / 7).astype(int)
    weeks = int(week.max()) // _MOST_PERIODS + 1 if most_rows else 1
    shares = np.zeros((2 * len(names), week.max() // weeks + 1))
    np.add.at(shares, (record, week // weeks), table["share"].fillna(0).to_numpy())
    shares /= np.bincount(np.arange(week.max() + 1) // weeks)
    records = np.unique(record)
    worst_first = np.lexsort((shares[records].mean(axis=1), records >= len(names)))
    shown = np.sort(records[worst_first[:most_rows]])
    labels = [
        f"{short(names[k % len(names)], 14)} {'strain' if k < len(names) else 'SCADA'}"
        for k in shown
    ]
    row, period = np.indices(shares[shown].shape).reshape(2, -1)
    since, values = start.min() + 7 * weeks * period, shares[shown].ravel()
    dates = since.astype(int).astype("datetime64[D]").astype(str)
    tips = [
        f"{labels[k]} from {date}: {100 * share:.4g} %"
        for k, date, share in zip(row, dates, values, strict=True)
    ]
    until = since + 7 * weeks
    boxes = Boxes(since, row - 0.44, x_to=until, y_to=row + 0.44, values=values, tips=tips)
    caption = "By week." if weeks == 1 else f"In periods of {weeks} weeks."
    if len(shown) < len(records):
        caption += f" Strain and the least complete SCADA; availability.csv has all {len(records)}."
    time = Axis(kind="date", low=since.min(), high=until.max())
    height = min(40 + 17 * len(shown), 420)
    return Chart(
        "Usable data", time, Axis(names=labels), [boxes], caption, height=height, scale=_USABLE
    )


def _one_turbine(results: Results, name: str, turbine: str | None) -> pd.DataFrame:
    table = results.tables[name]
    return table[table["turbine"] == (turbine or assessed(results)["turbine"].iloc[0])]


def attribution(results: Results, by: str = "wind_speed", turbine: str | None = None) -> Chart:
    rows = _one_turbine(results, "attribution", turbine)
    rows = rows[rows["by"] == by]
    subject, title = _AXIS[by]
    place = np.arange(len(rows)) + 0.5 * (by in ("wind_speed", "turbulence"))
    names = [name.removeprefix("over ").split()[0] for name in rows["class"]]
    labels: dict[float, str] = dict(list(enumerate(names))[:: len(rows) // 14 * 2 + 1])
    tips = [
        f"{title or 'State'}: {name}\nDamage: {100 * damage:.4g} %\nTime: {100 * time:.4g} %"
        for name, damage, time in rows[["class", "damage_share", "time_share"]].to_numpy()
    ]
    x, y, x_to, y_to = place - 0.42, 0 * place, place + 0.42, rows["damage_share"]
    at = [place, rows["time_share"]]
    axes = [Axis(title, ticks=labels), Axis("Share", "share", include=[0])]
    if by == "state":  # Their names have room only beside the bars.
        x, y, x_to, y_to, at, axes = y, x, y_to, x_to, at[::-1], [axes[1], Axis(names=names)]
    marks = [
        Boxes(x, y, x_to=x_to, y_to=y_to, label="Damage", tips=tips),
        Points(at[0], at[1], label="Time", colour=ORANGE, radius=3.5, tips=tips),
    ]
    return Chart(f"By {subject}", axes[0], axes[1], marks, height=210)


def concentration(results: Results, turbine: str | None = None) -> Chart:
    rows = _one_turbine(results, "concentration", turbine)
    marks = [
        nth_line(n, 100 * rows["time_share"], rows[f"{own}_share"], own.title(), points=True)
        for n, own in enumerate(("damage", "energy"))
        if rows[f"{own}_share"].notna().any()
    ]
    axes = Axis("Most damaging share of time (%)", "log"), Axis("Share of the total", "share")
    caption = "What avoiding those windows would save and cost, before the stops that it takes."
    return Chart("In the worst windows", *axes, marks, caption, height=210)


def convergence(results: Results) -> Chart:
    marks, last = [], 0.0
    for n, turbine in enumerate(assessed(results)["turbine"].head(_MOST_LINES)):
        rows = _one_turbine(results, "convergence", turbine)
        years = rows["total_life_years"].replace(np.inf, np.nan)
        marks.append(nth_line(n, rows["days"], years, turbine))
        last = max([last, *years.tail(1).dropna()])
    # The first calm days give lives so long that they would flatten the rest.
    life = Axis("Years from new, at that rate", low=0, high=2.5 * last or None)
    caption = "A curve that has not levelled out calls for a longer record."
    title = "Had the record been shorter"
    return Chart(title, Axis("Length of record (days)"), life, marks, caption, height=330)
