"""A span's readings as screened stress, one window at a time so that it stays in cache."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.damage.setup import Setup, Site
from fleetlife.kernels.screening import SURVEY_LENGTH, decode
from fleetlife.signals.flags import Flag
from fleetlife.signals.screening import Limits, screen
from fleetlife.store.spans import Span, read_channel

_LEAST_STUCK_SAMPLES = 30


@dataclass(frozen=True)
class Window:
    """Each channel's stress in MPa, NaN where missing or masked, and what screening found."""

    stress: NDArray[np.float32]
    survey: NDArray[np.float64]
    logged: list[int]
    found: list[int]
    flags: list[int]


def screened_windows(site: Site, setup: Setup, span: Span) -> Iterator[Window]:
    """The span's windows in order. Each reuses the arrays of the one before."""
    stored = [read_channel(site.folder("strain"), span, name) for name in setup.channels]
    scales = [
        (10.0**-channel.decimals, 0.0, factor)
        for channel, factor in zip(stored, setup.mpa_per_unit(), strict=True)
    ]
    settings = setup.screening
    stuck_samples = max(round(settings.stuck_s * span.rate_hz), _LEAST_STUCK_SAMPLES)
    limits = Limits(stuck_samples, settings.spike_steps, settings.spike_mpa)
    stress = np.empty((len(stored), span.samples_per_window), np.float32)
    survey = np.empty((len(stored), SURVEY_LENGTH))
    for w in range(span.windows):
        window = Window(stress, survey, [], [], [])
        changed = span.first_window + w in setup.change_windows
        for c, channel in enumerate(stored):
            logged = decode(channel.values[w], *scales[c], stress[c])
            flags, found = screen(
                stress[c], logged, limits if settings.enabled else None, survey[c]
            )
            if changed:
                stress[c], flags, found = np.nan, Flag.SENSOR_CHANGE.value, 0
            if not found:
                survey[c] = np.nan
            window.logged.append(logged)
            window.found.append(found)
            window.flags.append(flags)
        yield window
