"""A leader's mean tilt and moment by window, and the stiffness between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.scada.cleaning import in_runs
from fleetlife.signals.section import section_modulus_m3
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.channels import window_figures
from fleetlife.stages.studies.inputs import Farm

Vectors = NDArray[np.complex128]

_RADIANS = {"deg": np.pi / 180, "rad": 1.0, "mrad": 1e-3, "urad": 1e-6}
LEAST_WINDOWS = 6
_STUCK_WINDOWS = 12


@dataclass(frozen=True)
class Stiffness:
    """`error` is the standard error, and `explained` the tilt's share that lies on the line."""

    gnm_per_rad: float
    error: float
    explained: float
    turn_deg: float


def rotational_stiffness(
    moment_mnm: ArrayLike, tilt_rad: ArrayLike, period: ArrayLike | None = None
) -> Stiffness:
    """Regress tilt on moment, both given as north + i east and neither of them zeroed.

    Each `period` has intercepts of its own, which takes out drift. The fit may turn the tilt, so
    a wrong sign or bearing of the sensor does not change the stiffness.

    >>> moment = np.array([10, 20j, -5, 30 + 5j, 2, 8j])
    >>> round(rotational_stiffness(moment, moment / 60e3 + 0.01).gnm_per_rad, 6)
    60.0
    """
    moment, tilt = np.asarray(moment_mnm, complex), np.asarray(tilt_rad, complex)
    known = np.isfinite(moment + tilt)
    if known.sum() < LEAST_WINDOWS:
        raise InputError(f"Stiffness needs {LEAST_WINDOWS} or more pairs of moment and tilt.")
    group = np.zeros(len(known)) if period is None else np.asarray(period)
    moment, tilt = about_means(moment[known], group[known]), about_means(tilt[known], group[known])
    power = np.vdot(moment, moment).real
    if not (power > 0 and np.vdot(moment, tilt)):
        return Stiffness(np.nan, np.nan, 0.0, np.nan)
    slope = np.vdot(moment, tilt) / power
    left = tilt - slope * moment
    # Errors last for hours, so they are summed over stretches of the record before being squared.
    scores = (moment.conj() * left * np.exp(-1j * np.angle(slope))).real
    sums = np.array([part.sum() for part in np.array_split(scores, min(len(scores), 12))])
    stiffness = 1e-3 / abs(slope)
    relative = np.sqrt(len(sums) * sums.var(ddof=1)) / power / abs(slope)
    explained = 1 - np.vdot(left, left).real / np.vdot(tilt, tilt).real
    return Stiffness(
        float(stiffness),
        float(stiffness * relative),
        float(explained),
        float(np.angle(slope, deg=True)),
    )


def about_means(values: Vectors, group: NDArray[Any]) -> Vectors:
    _, place, counts = np.unique(group, return_inverse=True, return_counts=True)
    means = (np.bincount(place, values.real) + 1j * np.bincount(place, values.imag)) / counts
    return np.asarray(values - means[place])


def modulus_m3(leader: Counted) -> float:
    tower = leader.setup.tower
    return section_modulus_m3(tower.outer_diameter_m or np.nan, tower.wall_thickness_mm or np.nan)


def mean_moment_mnm(leader: Counted) -> Vectors:
    """The overturning moment, pointing the way it pushes the top: away from the side in tension."""
    record = leader.measured.load("bending", "coverage")
    whole = record["coverage"][:, 0] >= 0.9
    return np.where(whole, -modulus_m3(leader) * (record["bending"] @ [1, 1j]), np.nan)


def mean_tilt_rad(farm: Farm, leader: Counted) -> Vectors | None:
    if (tilt := farm.shared.leaders[leader.name].tilt) is None:
        return None
    x, y = (window_figures(farm, "tilt", leader.name, c, _means, None) for c in (tilt.x, tilt.y))
    stuck = in_runs(x, _STUCK_WINDOWS) | in_runs(y, _STUCK_WINDOWS)
    if stuck.any():
        farm.warn(
            f"{leader.name}: a tilt axis is stuck at one reading in {stuck.sum():,} of "
            f"{len(stuck):,} windows, which were left out. Check the sensor."
        )
    x = np.where(stuck, np.nan, x)
    to_north = np.exp(1j * np.radians(tilt.bearing_deg))
    return np.asarray((x + 1j * y) * _RADIANS[tilt.unit] * to_north)


def _means(_: None, readings: Floats) -> Floats:
    """Means without electrical spikes. A sensor that is logged more slowly is taken as it comes."""
    means = np.full(len(readings), np.nan)
    for w, row in enumerate(readings):
        if len(known := row[~np.isnan(row)]):
            probe = np.sort(known[:: len(known) // 100 + 1])
            low, middle, high = probe[np.array([1, 5, 9]) * len(probe) // 10]
            means[w] = known[np.abs(known - middle) <= 10 * (high - low) + 1e-12].mean()
    return means
