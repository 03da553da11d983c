"""Screening of the channels that only the studies read, window by window."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.screening import SURVEY_LENGTH
from fleetlife.signals.screening import Limits, screen

Complex = NDArray[np.complex64]
# Each usable window's index in its span, and its zeroed bending in MPa as north + i east.
Bendings = Iterable[tuple[int, Complex]]

LEAST_COVERAGE = 0.9
_SPIKE_STEPS = 10


def screened(values: Floats, least_spike: float = 0) -> NDArray[np.float32]:
    """One window with its faults as NaN. A tenth of it at one reading counts as stuck."""
    samples = values.astype(np.float32)
    limits = Limits(max(len(samples) // 10, 30), _SPIKE_STEPS, least_spike)
    screen(samples, int(np.isfinite(samples).sum()), limits, np.empty(SURVEY_LENGTH))
    return samples


def mean_and_damage(
    values: Floats, damage: Callable[[Floats], Any], least_spike: float = 0
) -> Floats:
    """The mean and the damage of each window's screened samples; NaN if too few are left."""
    figures = np.full((len(values), 2), np.nan)
    for w, window in enumerate(values):
        samples = screened(window, least_spike)
        if len(sound := samples[~np.isnan(samples)].astype(float)) >= LEAST_COVERAGE * len(samples):
            figures[w] = sound.mean(), damage(sound)
    return figures
