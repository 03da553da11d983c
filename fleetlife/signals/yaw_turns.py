"""Full turns of the nacelle in a calm, found in the strain alone (after Loraux 2018).

The rotor's overhang bends the tower towards the nacelle, so during a turn the bending runs once
round a circle. Its centre is the gauges' zero, and each gauge should swing by its radius.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.signals.conditioning import Window
from fleetlife.signals.gauge_choice import choose_gauges
from fleetlife.signals.setup import Setup
from fleetlife.windows import WINDOW_S, window_start

STEP_S = 10
LONGEST_TURN_S = 2400
_LENGTHS = np.unique(np.geomspace(240 / STEP_S, LONGEST_TURN_S / STEP_S, 60).round().astype(int))
_LEAST_ROUNDNESS = 0.97
_LEAST_RADIUS_MPA = 0.3
_STEPS = WINDOW_S // STEP_S
_COLUMNS = ["step", "duration_s", "gauge", "zero_mpa", "amplitude_mpa"]


@dataclass(frozen=True)
class Turn:
    """`first` and `steps` count 10-second means. Zeros and amplitudes are by gauge, in MPa."""

    first: int
    steps: int
    zeros: Floats
    amplitudes: Floats


def find_turns(bending: NDArray[np.complex128], gauges: Floats) -> list[Turn]:
    """The turns in 10-second means of north + i east bending and, by row, of the gauges."""
    known = ~np.isnan(bending)
    if not known.any():
        return []
    z = np.where(known, bending - bending[known].mean(), 0)
    candidates = []
    for length in _LENGTHS[len(z) >= _LENGTHS].tolist():
        whole = _running_mean(known, length) == 1
        variance = _running_mean(_squared(z), length) - _squared(_running_mean(z, length))
        usable = whole & (variance > _LEAST_RADIUS_MPA**2)
        clockwise = np.resize(np.exp(-2j * np.pi * np.arange(length) / length), len(z))
        for turning in (clockwise, clockwise.conj()):
            circling = _squared(_running_mean(z * turning, length))
            roundness = circling / np.where(usable, variance, np.inf)
            candidates += [
                (roundness[i], int(i), length) for i in np.flatnonzero(roundness > _LEAST_ROUNDNESS)
            ]
    turns: list[Turn] = []
    for _, first, length in sorted(candidates, reverse=True):
        if all(first + length <= turn.first or first >= turn.first + turn.steps for turn in turns):
            own = slice(first, first + length)
            turns.append(Turn(first, length, *_fit_turn(z[own], gauges[:, own])))
    return sorted(turns, key=lambda turn: turn.first)


def _squared(z: NDArray[Any]) -> Floats:
    return np.asarray(z.real * z.real + z.imag * z.imag)


def _running_mean(x: NDArray[np.generic], length: int) -> Floats:
    sums = np.concatenate([[0], np.cumsum(x)])
    return np.asarray((sums[length:] - sums[:-length]) / length)


def _fit_turn(z: NDArray[np.complex128], gauges: Floats) -> tuple[Floats, Floats]:
    # The ends may overrun the turn a little.
    z, gauges = z[2:-2], gauges[:, 2:-2]
    circle = np.column_stack([2 * z.real, 2 * z.imag, np.ones(len(z))])
    north, east, _ = np.linalg.lstsq(circle, np.abs(z) ** 2)[0]
    angle, time = np.unwrap(np.angle(z - complex(north, east))), np.arange(len(z))

    def sinusoids(phase: NDArray[np.floating]) -> Floats:
        design = np.column_stack([np.ones(len(z)), np.cos(phase), np.sin(phase)])
        return np.asarray(np.linalg.pinv(design) @ gauges.T)

    # The angle round the circle is proof against uneven speed, and time against uneven gains.
    _, cos, sin = sinusoids(np.polyval(np.polyfit(time, angle, 1), time))
    return sinusoids(angle)[0], np.hypot(cos, sin)


def turn_rows(setup: Setup, windows: Iterable[Window], searched: range, kept: range) -> list[Any]:
    """A row for each gauge and each turn that begins in the `kept` windows."""
    gauges = np.full((len(setup.gauge_names), len(searched), _STEPS), np.nan)
    bending = np.full((len(searched), _STEPS), np.nan, complex)
    for window in windows:
        if fit := choose_gauges(setup.gauge_bearings_deg, window.found, window.flags):
            stress, w = window.stress[fit.rows], window.number - searched.start
            edges = np.arange(_STEPS) * stress.shape[1] // _STEPS
            sums = np.add.reduceat(np.nan_to_num(stress), edges, 1, float)
            counts = np.add.reduceat(~np.isnan(stress), edges, 1, float)
            means = gauges[fit.rows, w] = sums / np.where(counts, counts, np.nan)
            north, east = fit.weights @ means
            bending[w] = north + 1j * east
    return [
        [step, turn.steps * STEP_S, name, float(turn.zeros[g]), float(turn.amplitudes[g])]
        for turn in find_turns(bending.ravel(), gauges.reshape(len(gauges), -1))
        if (step := searched.start * _STEPS + turn.first) // _STEPS in kept
        for g, name in enumerate(setup.gauge_names)
        if np.isfinite(turn.zeros[g])
    ]


def turn_table(leader: str, rows: list[Any]) -> pd.DataFrame:
    """Rows from `turn_rows` in time order, without the turns of unusual amplitude."""
    turns = pd.DataFrame(rows, columns=_COLUMNS).sort_values("step", kind="stable")
    # The overhang is the same in every turn; a chance circle in the wind is not.
    size = turns.groupby("step")["amplitude_mpa"].transform("median")
    turns = turns[(size / size.median() - 1).abs() < 0.3].reset_index(drop=True)
    start = window_start(0) + turns["step"].to_numpy(np.int64) * np.timedelta64(STEP_S, "s")
    return turns.assign(turbine=leader, start=start, window=turns["step"] // _STEPS)


def zeros_and_gains(
    leader: str, setup: Setup, turns: pd.DataFrame, windows: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """By window and gauge: interpolated zeros and median gains, between sensor changes."""
    assert setup.gauges
    zeros, gains = np.zeros((2, len(windows), len(setup.gauge_names)))
    gains += 1
    period = np.searchsorted(setup.change_windows, windows)
    relative = turns["amplitude_mpa"] / turns.groupby("step")["amplitude_mpa"].transform("median")
    turns = turns.assign(gain=relative)
    turn_period = np.searchsorted(setup.change_windows, turns["window"])
    for number in np.unique(period):
        own, within = period == number, turns[turn_period == number]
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
    return zeros, gains
