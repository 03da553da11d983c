"""How damage spreads round the section, relative to the nacelle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.extrapolation import spread_round
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.bins import bin_of
from fleetlife.leader.passes import Passes, one_pass
from fleetlife.scada.conditions import Conditions, State

_WIND_EDGES = np.array([6.0, 9.0, 12.0, 16.0])
_CLASSES = len(_WIND_EDGES) + 1
_STEPS = 360  # Over half a turn; opposite points mirror each other.
LEAST_BEARINGS = 6


@dataclass(frozen=True)
class Rose:
    """Damage at each angle from the nacelle over the section's mean, by state and class of wind."""

    bearings_deg: Floats
    shapes: Floats

    def spread(
        self, conditions: Conditions, section_damage: Floats, rows: Sequence[Floats]
    ) -> None:
        """Write each bearing's damage by window into its row, through the turbine's own yaw.

        Nothing is written for a turbine without yaw.
        """
        yaw = conditions.column("yaw")
        # Where the nacelle's bearing is not known, it is taken to be where it last was.
        known = np.flatnonzero(~np.isnan(yaw))
        if not len(known):
            return
        if len(known) < len(yaw):
            yaw = yaw[known[np.maximum(np.cumsum(~np.isnan(yaw)) - 1, 0)]]
        bearings, nacelle = (
            np.rint(a * _STEPS / 180).astype(int) % _STEPS for a in (self.bearings_deg, yaw)
        )
        twice = np.tile(self.shapes, 2).ravel()  # So that no angle needs wrapping.
        places = (_class_of(conditions) * 2 * _STEPS + _STEPS - nacelle).astype(np.uint32)
        for bearing, row in zip(bearings, rows, strict=True):
            spread_round(twice[bearing:], places, section_damage, row)

    def along_nacelle(self, conditions: Conditions) -> Floats:
        """Each window's fore-aft damage over the section's mean."""
        return np.asarray(np.maximum(self.shapes[_class_of(conditions), 0], 1))


def _class_of(conditions: Conditions) -> NDArray[np.intp]:
    wind = bin_of(np.nextafter(_WIND_EDGES, np.inf), conditions.values["wind_speed"])
    return conditions.state.astype(np.intp) * _CLASSES + wind


def fit_rose(rows: list[int], bearings_deg: Floats) -> Passes[Rose]:
    """Turn each window's profile into the nacelle's frame as a Fourier series, and add them up.

    Interpolating between bearings in straight lines would flatten the peak by 2 % or so.
    """
    sums = yield from one_pass(_harmonics, rows, bearings_deg)
    by_state = np.repeat(sums.reshape(len(State), _CLASSES, -1).sum(axis=1), _CLASSES, axis=0)
    for wider in (by_state, sums.sum(axis=0), np.arange(sums.shape[1]) == 0):
        sums = np.where(sums[:, :1].real > 0, sums, wider)
    shapes = np.maximum(np.fft.irfft(sums, _STEPS), 0)
    return Rose(bearings_deg, shapes / shapes.mean(axis=1, keepdims=True))


def _harmonics(rows: list[int], bearings_deg: Floats, block: Block) -> NDArray[np.complex128]:
    """By class and order, over the windows that have these signals and a yaw."""
    yaw, damage = block.conditions.column("yaw"), block.damage[rows]
    known = np.flatnonzero(~np.isnan(yaw + damage[0]))
    kind = _class_of(block.conditions)[known]
    orders = np.arange((len(bearings_deg) + 1) // 2)
    angles = -2 * np.outer(orders, np.radians(bearings_deg))
    real, imaginary = np.cos(angles) @ damage, np.sin(angles) @ damage
    step, turn = np.exp(2j * np.radians(yaw[known].astype(float))), np.ones(len(known), complex)
    sums = np.zeros((len(orders), len(State) * _CLASSES), complex)
    for order in orders:
        np.add.at(sums[order], kind, (real[order, known] + 1j * imaginary[order, known]) * turn)
        turn *= step
    return sums.T
