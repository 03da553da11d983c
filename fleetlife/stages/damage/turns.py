"""Yaw turns over a leader's whole archive, and the zeros and gains that follow from them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.gauge_choice import choose_gauges
from fleetlife.signals.yaw_turns import LONGEST_TURN_S, STEP_S, find_turns
from fleetlife.stages.damage.setup import Setup, Site, spans_around
from fleetlife.stages.damage.stresses import Calibration, conditioned_windows
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import keep_only
from fleetlife.store.objects import load_record, save_record
from fleetlife.store.spans import Span, by_span, span_windows
from fleetlife.windows import WINDOW_S, window_start

_STEPS = WINDOW_S // STEP_S
_REACH = 2 * ceil(LONGEST_TURN_S / WINDOW_S)
_COLUMNS = ["step", "duration_s", "gauge", "zero_mpa", "amplitude_mpa"]


def yaw_turns(site: Site, setup: Setup, spans: Sequence[Span], cluster: Cluster) -> pd.DataFrame:
    """A row for each turn and gauge. Each span is searched once."""
    assert setup.gauges
    plain = {"drift": "common", "zero": "none", "gain": "none"}
    setup = replace(setup, gauges=setup.gauges.model_copy(update=plain), direct={})
    settings = result_key(setup.tower, setup.gauges, setup.screening, setup.change_windows)
    items = {
        f"{digest(settings, s, near)}.json": (s, near)
        for s, near in spans_around(spans, _REACH + 1)
    }
    folder = site.folder("turns")
    done = set(list_names(folder))
    found = {name: load_record(f"{folder}/{name}") for name in items if name in done}
    pending = [(f"{folder}/{name}", *items[name]) for name in items if found.get(name) is None]
    searched = cluster.map(partial(_search, site, setup), pending, "yaw turns")
    keep_only(folder, set(items))
    rows = [row for part in (*filter(None, found.values()), *searched) for row in part]
    turns = pd.DataFrame(rows, columns=_COLUMNS).sort_values("step", kind="stable")
    # The overhang is the same in every turn; a chance circle in the wind is not.
    size = turns.groupby("step")["amplitude_mpa"].transform("median")
    turns = turns[(size / size.median() - 1).abs() < 0.3].reset_index(drop=True)
    start = window_start(0) + turns["step"].to_numpy(np.int64) * np.timedelta64(STEP_S, "s")
    return turns.assign(turbine=site.leader, start=start, window=turns["step"] // _STEPS)


def _search(site: Site, setup: Setup, item: tuple[str, Span, tuple[Span, ...]]) -> list[Any]:
    url, span, near = item
    wanted = range(span.first_window - _REACH, span.stop_window + _REACH)
    count = len(setup.gauge_names)
    gauges = np.full((count, len(wanted), _STEPS), np.nan)
    bending = np.full((len(wanted), _STEPS), np.nan, complex)
    for window in conditioned_windows(site, setup, near, wanted):
        if fit := choose_gauges(setup.gauge_bearings_deg, window.found, window.flags):
            stress = window.stress[fit.rows]
            edges = np.arange(_STEPS) * stress.shape[1] // _STEPS
            sums, counts = (
                np.add.reduceat(x, edges, 1, float)
                for x in (np.nan_to_num(stress), stress == stress)
            )
            means = gauges[fit.rows, window.number - wanted.start] = sums / np.where(
                counts, counts, np.nan
            )
            north, east = fit.weights @ means
            bending[window.number - wanted.start] = north + 1j * east
    rows = [
        [step, turn.steps * STEP_S, name, float(zero), float(amplitude)]
        for turn in find_turns(bending.ravel(), gauges.reshape(count, -1))
        if span.first_window
        <= (step := wanted.start * _STEPS + turn.first) // _STEPS
        < span.stop_window
        for name, zero, amplitude in zip(
            setup.gauge_names, turn.zeros, turn.amplitudes, strict=True
        )
        if np.isfinite(zero)
    ]
    save_record(url, rows)
    return rows


def calibrations(
    leader: str, setup: Setup, turns: pd.DataFrame, spans: Sequence[Span]
) -> list[Calibration]:
    """For each span: zeros interpolated between turns, and median gains, between sensor changes."""
    assert setup.gauges
    windows = span_windows(spans)
    zeros, gains = np.zeros((2, len(windows), len(setup.gauge_names)))
    gains += 1
    period = np.searchsorted(setup.change_windows, windows)
    relative = turns["amplitude_mpa"] / turns.groupby("step")["amplitude_mpa"].transform("median")
    turns = turns.assign(
        gain=relative, period=np.searchsorted(setup.change_windows, turns["window"])
    )
    for number in np.unique(period):
        own, within = period == number, turns[turns["period"] == number]
        if within.empty:
            first, last = window_start(windows[own][[0, -1]]).astype("datetime64[D]")
            raise InputError(
                f"{leader}: found no full yaw turn in a calm from {first} to {last}. Set "
                "gauges.zero to auto and gauges.gain to none until one has been logged."
            )
        for g, name in enumerate(setup.gauge_names):
            seen = within[(within["gauge"] == name) & (within["gain"] > 0.3)]
            if len(seen) and setup.gauges.zero == "yaw_turns":
                zeros[own, g] = np.interp(windows[own], seen["window"], seen["zero_mpa"])
            if len(seen) and setup.gauges.gain == "yaw_turns":
                # Rounded, so that one more turn seldom has the whole archive counted again.
                gains[own, g] = round(seen["gain"].median(), 3)
    parts = zip(spans, by_span(zeros, spans), by_span(gains, spans), strict=True)
    return [Calibration(span.first_window, zero, gain) for span, zero, gain in parts]
