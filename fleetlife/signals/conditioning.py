"""A leader's readings as conditioned stress, one window at a time so that it stays in cache."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.rainflow import aligned
from fleetlife.kernels.screening import MEAN, STD, SURVEY_LENGTH, decode
from fleetlife.signals.corrections import sample_and_hold, slow_channel, without_pair_drift
from fleetlife.signals.flags import Flag
from fleetlife.signals.screening import Limits, screen
from fleetlife.signals.section import opposite_pairs
from fleetlife.signals.setup import Setup
from fleetlife.windows import WINDOW_S

_LEAST_STUCK_SAMPLES = 30
# The least and most that a companion can read, and the most that it can change between readings:
# a temperature in degrees Celsius, and a reference grating in MPa of apparent stress.
_TEMPERATURE_LIMITS, _REFERENCE_LIMITS = (-70, 120, 10), (-1000, 1000, 20)


@dataclass(frozen=True)
class Window:
    """Each channel's stress in MPa, NaN where missing or masked, and what screening found."""

    number: int
    stress: NDArray[np.float32]
    survey: Floats
    logged: list[int]
    found: list[int]
    flags: list[int]


@dataclass(frozen=True)
class Calibration:
    """Each gauge's zero in MPa and its gain, by window from `first_window` on."""

    first_window: int
    zeros: Floats
    gains: Floats


def corrected_windows(
    setup: Setup, windows: Iterable[Window], wanted: range, calibration: Calibration | None
) -> Iterator[Window]:
    """The wanted windows with temperature, zero, gain and drift corrected from their neighbours."""
    recent: dict[int, Window] = {}
    for new in windows:
        recent[new.number] = replace(new, stress=new.stress.copy(), survey=new.survey.copy())
        *earlier, _ = recent
        if earlier and earlier[-1] in wanted:
            yield _corrected(setup, recent, earlier[-1], calibration)
        recent = dict(list(recent.items())[-2:])
    if recent and max(recent) in wanted:
        yield _corrected(setup, recent, max(recent), calibration)


def screened_windows(
    setup: Setup, readings: Sequence[NDArray[Any]], steps: Sequence[float], numbers: range
) -> Iterator[Window]:
    """Stress with faulty samples masked. Each window reuses the arrays of the one before.

    `readings` are windows by samples, in units of `steps`: the channels, then their companions.
    """
    scales = []
    for name, (zero, gain) in zip(
        (*setup.channels, *setup.companions), setup.scales(), strict=True
    ):
        scale, offset = setup.calibration(name, np.array(numbers))
        scales.append(np.column_stack([(zero - offset) / scale, gain * scale]).tolist())
    limits = _limits(setup, samples := readings[0].shape[1])
    stress = aligned(len(readings) * samples, np.float32).reshape(len(readings), samples)
    survey = np.empty((len(readings), SURVEY_LENGTH))
    for number in numbers:
        window = Window(number, stress, survey, [], [], [])
        for c, values in enumerate(readings):
            zero, gain = scales[c][number - numbers.start]
            logged = decode(values[number - numbers.start], steps[c], zero, gain, stress[c])
            flags, found = screen(stress[c], logged, limits[c], survey[c])
            if number in setup.change_windows:
                stress[c], flags, found = np.nan, Flag.SENSOR_CHANGE.value, 0
            if not found:
                survey[c] = np.nan
            window.logged.append(logged)
            window.found.append(found)
            window.flags.append(flags)
        yield window


def _limits(setup: Setup, samples: int) -> list[Limits | None]:
    settings = setup.screening
    if not settings.enabled:
        return [None] * (len(setup.channels) + len(setup.companions))
    stuck_samples = max(round(settings.stuck_s * (samples / WINDOW_S)), _LEAST_STUCK_SAMPLES)
    limits = Limits(stuck_samples, settings.spike_steps, settings.spike_mpa)
    # A temperature may well stand still.
    never_stuck = replace(limits, stuck_samples=4 * samples)
    return [*[limits] * len(setup.channels), *[never_stuck] * len(setup.companions)]


def _corrected(
    setup: Setup, recent: dict[int, Window], number: int, calibration: Calibration | None
) -> Window:
    assert setup.gauges
    window, gauges, channels = recent[number], len(setup.gauge_names), len(setup.channels)
    samples = window.stress.shape[1]
    rate_hz = samples / WINDOW_S
    blank = np.full(window.stress.shape, np.nan)
    near = (recent[n].stress if n in recent else blank for n in (number - 1, number, number + 1))
    around = np.hstack([sample_and_hold(stress.astype(float), samples) for stress in near])
    stress = around[:gauges]
    flags = window.flags[:channels]
    for k, companion in enumerate(setup.companions):
        apparent, sound = _apparent_stress(setup, around[channels + k], rate_hz)
        for g, name in enumerate(setup.gauge_names):
            if setup.gauges.companions[name] == companion:
                stress[g] -= apparent
                flags[g] |= 0 if sound or not window.found[g] else Flag.BAD_REFERENCE.value
    if calibration:
        row = number - calibration.first_window
        stress = (stress - calibration.zeros[row, :, None]) / calibration.gains[row, :, None]
    if setup.gauges.drift == "pairs":
        stress = without_pair_drift(stress, opposite_pairs(setup.gauge_bearings_deg), rate_hz)

    own, survey = window.stress[:channels].copy(), window.survey[:channels].copy()
    found = window.found[:channels]
    own[:gauges] = stress[:, samples : 2 * samples]
    for g in range(gauges):
        known = own[g][~np.isnan(own[g])].astype(float)
        found[g] = len(known)
        survey[g, [MEAN, STD]] = (known.mean(), known.std()) if len(known) else np.nan
    return Window(number, own, survey, window.logged[:channels], found, flags)


def _apparent_stress(setup: Setup, companion: Floats, rate_hz: float) -> tuple[Floats, bool]:
    """What temperature makes a gauge read in three windows, and whether the middle is sound."""
    assert setup.gauges
    thermal = setup.gauges.thermal_output
    low, high, most_change = _TEMPERATURE_LIMITS if thermal else _REFERENCE_LIMITS
    impossible = (companion < low) | (companion > high)
    possible = np.where(impossible, np.nan, companion)
    places = np.flatnonzero(~np.isnan(possible))
    leaps = places[1:][np.abs(np.diff(possible[places])) > most_change]
    faults = np.concatenate([np.flatnonzero(impossible), leaps])
    sound = len(places) > 0 and not (3 * faults // len(companion) == 1).any()
    slow = slow_channel(possible, rate_hz)
    if thermal:
        microstrain = np.asarray(np.polyval(thermal.coefficients[::-1], slow), float)
        slow = microstrain * setup.gauge_mpa("microstrain")
    return slow, sound
