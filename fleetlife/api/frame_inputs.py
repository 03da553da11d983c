"""A user's DataFrames, checked and turned into what the methods take."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError, require_known, require_rows, suggest
from fleetlife.findings import Finding
from fleetlife.leader.model.design_table import DEFAULTS, design_table
from fleetlife.life.reference import WindSeries, wind_series
from fleetlife.life.reference_columns import at_one_point, wind_columns
from fleetlife.readers.table import tidy_label
from fleetlife.scada.grid import on_grid
from fleetlife.scada.metocean import wave_rows
from fleetlife.scada.positions import AXES, positions_m
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.settings.life import Life, Period
from fleetlife.settings.metocean import WAVES
from fleetlife.settings.scada import ScadaColumns
from fleetlife.signals.section import HOT_SPOT
from fleetlife.signals.totals import signal_totals
from fleetlife.windows import WINDOW_NS


class _Frame:
    """A DataFrame whose columns are taken by name, with an error that names what is wrong."""

    def __init__(self, name: str, frame: Any) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
        levels = [level for level in frame.index.names if level and level not in frame]
        self.name, self.rows = name, frame.reset_index(levels or None, drop=not levels)
        if len(twice := self.rows.columns[self.rows.columns.duplicated()]):
            raise InputError(f"{name} has two columns named {twice[0]!r}. Keep one.")
        if self.rows.empty:
            raise InputError(f"{name} has no rows. Check the query or filter that made it.")

    def __contains__(self, column: str) -> bool:
        return column in self.rows

    def _column(self, column: str) -> pd.Series:
        if column not in self.rows:
            near = suggest(column, map(str, self.rows.columns))
            raise InputError(f"{self.name} has no column {column!r}. Rename one to it. {near}")
        return self.rows[column]

    def require(self, column: str, sound: Any, remedy: str) -> None:
        if not (sound := np.asarray(sound)).all():
            value = self.rows[column].iloc[sound.argmin()]
            require_rows(self.name, pd.Series(sound), f"{column} is {str(value)!r}. {remedy}")

    def numbers(self, column: str) -> Floats:
        given = self._column(column)
        numbers = pd.to_numeric(
            given.astype(object) if given.dtype.kind not in "iuf" else given, "coerce"
        )
        values = np.asarray(numbers.to_numpy(float, na_value=np.nan))
        self.require(column, np.isfinite(values) | given.isna(), "Give a finite number, or NaN.")
        return values

    def names(self, column: str) -> NDArray[Any]:
        codes, labels = pd.factorize(self._column(column))
        tidy = np.array([*(tidy_label(str(label)) for label in labels), ""], object)
        self.require(column, tidy[codes] != "", "Give every row a name.")
        return np.asarray(tidy[codes])

    def times_ns(self, column: str, first_year: int = 1991) -> NDArray[np.int64]:
        given = self._column(column)
        remedy = f"Give times from {first_year} to 2079, as by pandas.to_datetime."
        self.require(column, [given.dtype.kind not in "iufb"], remedy)
        times = pd.to_datetime(given, utc=True, format="ISO8601", errors="coerce")
        self.require(column, times.dt.year.between(first_year, 2079), remedy)
        return np.asarray(times.dt.as_unit("ns").astype(np.int64))


def by_own_names(frame: Any, aliases: Mapping[str, str]) -> Any:
    """The frame with each alias, in any case, replaced by its turbine's name."""
    if not aliases or frame is None:
        return frame
    own, folded = (
        _Frame("A frame", frame),
        {alias.casefold(): name for alias, name in aliases.items()},
    )
    return own.rows.assign(turbine=[folded.get(n.casefold(), n) for n in own.names("turbine")])


@dataclass(frozen=True)
class DamageArrays:
    """A leader's damage in memory, read as a stored record is."""

    leader: str
    signals: tuple[str, ...]
    windows: NDArray[np.int64]
    arrays: Arrays

    def load(self, *names: str) -> Arrays:
        return self.arrays

    def parts(self, names: Sequence[str]) -> list[tuple[range, Arrays]]:
        return [(range(len(self.windows)), self.arrays)]


def damage_records(
    damage: pd.DataFrame, low_frequency_factor: float | Mapping[str, float] | None, period: Period
) -> list[DamageArrays]:
    frame = _Frame("damage", damage)
    window, off_ns = np.divmod(frame.times_ns("time"), WINDOW_NS)
    frame.require("time", off_ns == 0, "Give the start of a 10-minute window: :00, :10 and so on.")
    rows = pd.DataFrame({"window": window, "turbine": frame.names("turbine")})
    rows["signal"] = frame.names("signal") if "signal" in frame else "fore_aft"
    frame.require("time", ~rows.duplicated(), "Its turbine and signal have that time twice.")
    if "signal" in frame:
        frame.require("signal", rows["signal"] != HOT_SPOT, "That is worked out. Rename it.")
    rows["damage"] = alone = frame.numbers("damage")
    frame.require("damage", ~((alone < 0) | (alone > 1)), "Give a window's Miner sum, from 0 to 1.")
    rows["coverage"] = coverage = (
        frame.numbers("coverage") if "coverage" in frame else np.ones(len(rows))
    )
    if "coverage" in frame:
        frame.require("coverage", ~((coverage < 0) | (coverage > 1)), "Give a share, from 0 to 1.")
    rows["damage_continuous"] = _continuous(frame, rows, low_frequency_factor)
    if (rows := rows[period.holds(window)]).empty:
        raise InputError("damage has no row within life.period. Widen it.")
    records = []
    for turbine, own in rows.dropna(subset="damage").groupby("turbine", sort=False):
        signals, wide = tuple(own["signal"].unique()), own.pivot(index="window", columns="signal")
        arrays = {
            name: wide[name][list(signals)].to_numpy(float)
            for name in ("damage", "damage_continuous", "coverage")
        }
        arrays["flags"] = np.zeros(arrays["damage"].shape, np.uint16)
        records.append(DamageArrays(turbine, signals, wide.index.to_numpy(), arrays))
    if not records:
        raise InputError("damage: the column damage holds no number. Give the leaders' damage.")
    return records


def _continuous(
    frame: _Frame, rows: pd.DataFrame, factor: float | Mapping[str, float] | None
) -> Floats:
    if "damage_continuous" in frame:
        if factor is not None:
            raise InputError("Give low_frequency_factor or the column damage_continuous, not both.")
        values = frame.numbers("damage_continuous")
        sound = ~np.isnan(values) | rows["damage"].isna()
        frame.require("damage_continuous", sound, "Give it wherever there is damage.")
        return values
    signals = rows["signal"].unique()
    factors = (
        factor
        if isinstance(factor, Mapping)
        else dict.fromkeys(signals, 1 if factor is None else factor)
    )
    require_known(signals, factors, "low_frequency_factor lacks the signal")
    if not all(isinstance(own, Real) and 1 <= float(own) < np.inf for own in factors.values()):
        raise InputError(f"low_frequency_factor is {factor!r}. Give a number of 1 or more.")
    return np.asarray(rows["damage"] * rows["signal"].map(dict(factors)))


def measured_rows(leaders: Sequence[DamageArrays]) -> pd.DataFrame:
    totals = {own.leader: signal_totals(own.signals, own.arrays) for own in leaders}
    return pd.concat(totals, names=["turbine"]).reset_index("turbine")


def scada_sources(scada: pd.DataFrame, dimensions: Sequence[str]) -> dict[str, ScadaSource]:
    frame = _Frame("scada", scada)
    usual = [name for name in ScadaColumns.model_fields if name not in ("time", "turbine")]
    names = dict.fromkeys(["wind_speed", *(n for n in (*usual, *dimensions) if n in frame)])
    rows = pd.DataFrame({"time_ns": frame.times_ns("time")} | {n: frame.numbers(n) for n in names})
    if "turbulence" in frame and "wind_speed_std" not in frame:
        intensity = frame.numbers("turbulence")
        percent = pd.Series(intensity).median() > 1
        rows["wind_speed_std"] = intensity / (100 if percent else 1) * rows["wind_speed"]
    sources = {}
    for turbine, own in rows.drop(columns="turbulence", errors="ignore").groupby(
        frame.names("turbine")
    ):
        first, values, dropped = on_grid(turbine, own, np.zeros(len(own), np.int64), "start")
        windows = range(first, first + len(values["wind_speed"]))
        sources[turbine] = ScadaSource(
            partial(ScadaRecord, first, values), windows, len(own), dropped
        )
    return sources


def event_rows(events: pd.DataFrame | None) -> pd.DataFrame:
    if events is None:
        return pd.DataFrame(columns=["turbine", "start_ns", "end_ns", "kind"])
    frame = _Frame("events", events)
    rows = pd.DataFrame({"turbine": frame.names("turbine"), "kind": "stop"})
    if "status" in frame:
        rows["kind"] = pd.Series(frame.names("status")).str.lower()
        frame.require(
            "status", rows["kind"].isin(["stop", "curtailment"]), "Give stop or curtailment."
        )
    start_ns, end_ns = frame.times_ns("start"), frame.times_ns("end")
    frame.require("end", end_ns >= start_ns, "That is before its start. Correct it.")
    return rows.assign(start_ns=start_ns, end_ns=end_ns)


def layout_rows(layout: pd.DataFrame | None) -> pd.DataFrame | None:
    if layout is None:
        return None
    frame = _Frame("layout", layout)
    east, north = next((pair for pair in AXES if pair[0] in frame), AXES[0])
    columns = {
        "turbine": frame.names("turbine"),
        "east": frame.numbers(east),
        "north": frame.numbers(north),
    }
    return positions_m(pd.DataFrame(columns), "layout", degrees=east.startswith("lon"))


def reference_series(
    given: pd.DataFrame | None, life: Life | None, layout: pd.DataFrame | None
) -> tuple[WindSeries | None, list[Finding]]:
    if not life or not (settings := life.reference_wind):
        return None, []
    frame = _Frame("life.reference_wind", given)
    columns = wind_columns(list(map(str, frame.rows.columns)), settings, frame.name)
    (time, *_) = settings.columns.time or ["valid_time" if "valid_time" in frame else "time"]
    values = {key: frame.numbers(column) for key, column in columns.items()}
    rows = pd.DataFrame({"time_ns": frame.times_ns(time, first_year=1900)} | values)
    rows, findings = at_one_point(rows, settings, layout)
    return wind_series(rows, frame.name, life.period), findings


def design_frame(design: pd.DataFrame | None, signals: Collection[str]) -> pd.DataFrame | None:
    if design is None:
        return None
    frame = _Frame("extrapolation.design_table", design)
    columns: Arrays = {name: frame.numbers(name) for name in ("wind_speed", "damage")}
    columns |= {name: frame.names(name) for name in DEFAULTS if name in frame}
    return design_table(pd.DataFrame(columns), frame.name, signals)


def metocean_rows(metocean: pd.DataFrame | None) -> pd.DataFrame | None:
    if metocean is None:
        return None
    frame = _Frame("metocean", metocean)
    waves = {name: frame.numbers(name) for name in WAVES if name in frame or name == "wave_height"}
    return wave_rows(pd.DataFrame({"time_ns": frame.times_ns("time")} | waves), "metocean")
