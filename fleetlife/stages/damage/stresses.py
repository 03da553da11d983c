"""A leader's readings as conditioned stress, one window at a time so that it stays in cache."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.screening import MEAN, STD, SURVEY_LENGTH, decode
from fleetlife.signals.corrections import slow_channel, without_pair_drift
from fleetlife.signals.flags import Flag
from fleetlife.signals.screening import Limits, screen
from fleetlife.signals.section import opposite_pairs
from fleetlife.stages.damage.setup import Setup, Site
from fleetlife.store.spans import Span, held, read_channel
from fleetlife.windows import WINDOW_S

_LEAST_STUCK_SAMPLES = 30
# The least and most that a companion can read, and the most that it can change between readings:
# a temperature in degrees Celsius, and a reference grating in the MPa that it would feign.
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


def conditioned_windows(
    site: Site,
    setup: Setup,
    spans: Sequence[Span],
    wanted: range,
    calibration: Calibration | None = None,
) -> Iterator[Window]:
    """The wanted windows that the spans hold, in order. One may reuse the arrays of the last.

    Moving means look one window to each side, so `spans` must reach that far where there is data.
    """
    if not (setup.looks_around or calibration):
        for span in spans:
            yield from _screened(site, setup, span, wanted)
        return
    recent: dict[int, Window] = {}
    for span in spans:
        for window in _screened(site, setup, span, range(wanted.start - 1, wanted.stop + 1)):
            recent[window.number] = replace(
                window, stress=window.stress.copy(), survey=window.survey.copy()
            )
            *earlier, _ = recent
            if earlier and earlier[-1] in wanted:
                yield _corrected(setup, recent, earlier[-1], calibration)
            recent = dict(list(recent.items())[-2:])
    if recent and max(recent) in wanted:
        yield _corrected(setup, recent, max(recent), calibration)


def _screened(site: Site, setup: Setup, span: Span, wanted: range) -> Iterator[Window]:
    """The channels, then the gauges' temperatures or references."""
    numbers = range(max(span.first_window, wanted.start), min(span.stop_window, wanted.stop))
    if not numbers:
        return
    names = (*setup.channels, *setup.companions)
    stored = [read_channel(site.folder("strain"), span, name) for name in names]
    scales = [(10.0**-c.decimals, *scale) for c, scale in zip(stored, setup.scales(), strict=True)]
    limits = _limits(setup, span)
    stress = np.empty((len(stored), span.samples_per_window), np.float32)
    survey = np.empty((len(stored), SURVEY_LENGTH))
    for number in numbers:
        window = Window(number, stress, survey, [], [], [])
        for c, channel in enumerate(stored):
            step, zero, gain = scales[c]
            logged = decode(channel.values[number - span.first_window], step, zero, gain, stress[c])
            flags, found = screen(stress[c], logged, limits[c], survey[c])
            if number in setup.change_windows:
                stress[c], flags, found = np.nan, Flag.SENSOR_CHANGE.value, 0
            if not found:
                survey[c] = np.nan
            window.logged.append(logged)
            window.found.append(found)
            window.flags.append(flags)
        yield window


def _limits(setup: Setup, span: Span) -> list[Limits | None]:
    settings = setup.screening
    if not settings.enabled:
        return [None] * (len(setup.channels) + len(setup.companions))
    stuck_samples = max(round(settings.stuck_s * span.rate_hz), _LEAST_STUCK_SAMPLES)
    limits = Limits(stuck_samples, settings.spike_steps, settings.spike_mpa)
    # A temperature may well stand still.
    never_stuck = replace(limits, stuck_samples=4 * span.samples_per_window)
    return [*[limits] * len(setup.channels), *[never_stuck] * len(setup.companions)]


def _corrected(
    setup: Setup, recent: dict[int, Window], number: int, calibration: Calibration | None
) -> Window:
    assert setup.gauges
    window, gauges, channels = recent[number], len(setup.gauge_names), len(setup.channels)
    samples = window.stress.shape[1]
    rate_hz = samples / WINDOW_S
    blank = np.full(window.stress.shape, np.nan)
    around = np.hstack(
        [
            held(recent[n].stress.astype(float), samples) if n in recent else blank
            for n in (number - 1, number, number + 1)
        ]
    )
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
