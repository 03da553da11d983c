"""A study's pass over channels that the damage stage does not count: tilt, bars, blades."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.kernels.screening import SURVEY_LENGTH
from fleetlife.signals.screening import Limits, screen
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.task_cache import cached_results, joined
from fleetlife.store.spans import Span, read_channel

_LEAST_COVERAGE = 0.9
_SPIKE_STEPS = 10

# figures(settings, readings by window and sample) gives a row for each window.
Figures = Callable[[Any, Floats], Floats]


def window_figures(
    farm: Farm, study: str, leader: str, column: str, figures: Figures, settings: Any
) -> Floats:
    """A row for each window of the leader's archive, from one channel's raw readings."""
    spans = farm.store.spans(leader)
    task = partial(_span, farm.store.folder("strain", leader), column, figures, settings)
    keys = [(span, column, settings) for span in spans]
    folder = farm.store.folder(f"study-{study}", f"{leader}/{column}")
    return joined(cached_results(folder, task, spans, keys, farm.cluster), "figures")


def _span(folder: str, column: str, figures: Figures, settings: Any, span: Span) -> Arrays:
    return {"figures": figures(settings, read_channel(folder, span, column).readings())}


def screened(values: Floats, least_spike: float = 0) -> NDArray[np.float32]:
    """One window with its faults as NaN. A tenth of it at one reading counts as stuck."""
    samples = values.astype(np.float32)
    limits = Limits(max(len(samples) // 10, 30), _SPIKE_STEPS, least_spike)
    screen(samples, int(np.isfinite(samples).sum()), limits, np.empty(SURVEY_LENGTH))
    return samples


def sound_windows(values: Floats, least_spike: float = 0) -> Iterator[tuple[int, Floats]]:
    """The number and the sound samples of each window that has enough of them."""
    for number, window in enumerate(values):
        samples = screened(window, least_spike)
        if len(sound := samples[~np.isnan(samples)]) >= _LEAST_COVERAGE * len(samples):
            yield number, sound.astype(float)
