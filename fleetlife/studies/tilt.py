"""A leader's mean tilt and moment by window, and the stiffness between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.findings import Finding, advised
from fleetlife.scada.cleaning import in_runs
from fleetlife.settings.instruments import Tilt, Tower
from fleetlife.signals.section import section_modulus_m3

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
    """A foundation's rotational stiffness, by regression of tilt on moment.

    Neither needs to be zeroed. The fit may turn the tilt, so a wrong sign or bearing of the
    sensor does not change the stiffness.

    Parameters
    ----------
    moment_mnm : array_like of complex
        Overturning moment in MN*m, as north + i east.
    tilt_rad : array_like of complex
        Tilt in radians, likewise. Six or more pairs must be finite.
    period : array_like, optional
        A label for each pair. Each period has intercepts of its own, which takes out drift.

    Returns
    -------
    Stiffness
        `gnm_per_rad` and its standard `error` in GN*m/rad, the share of the tilt's variance that
        is `explained`, and `turn_deg`, the angle from moment to tilt in degrees.

    Examples
    --------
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
    # Errors last for hours, so they are summed over parts of the record before being squared.
    scores = (moment.conj() * left * np.exp(-1j * np.angle(slope))).real
    sums = np.array([part.sum() for part in np.array_split(scores, min(len(scores), 12))])
    stiffness = float(1e-3 / abs(slope))
    relative = float(np.sqrt(len(sums) * sums.var(ddof=1)) / power / abs(slope))
    explained = float(1 - np.vdot(left, left).real / np.vdot(tilt, tilt).real)
    return Stiffness(stiffness, stiffness * relative, explained, float(np.angle(slope, deg=True)))


def about_means(values: Vectors, group: NDArray[Any]) -> Vectors:
    """The values less the mean of their own group."""
    _, place, counts = np.unique(group, return_inverse=True, return_counts=True)
    means = (np.bincount(place, values.real) + 1j * np.bincount(place, values.imag)) / counts
    return np.asarray(values - means[place])


def tilt_vectors_rad(
    name: str, x: Floats, y: Floats, sensor: Tilt
) -> tuple[Vectors, list[Finding]]:
    """Tilt as north + i east from the two axes' window means; NaN where either axis is stuck."""
    stuck = in_runs(x, _STUCK_WINDOWS) | in_runs(y, _STUCK_WINDOWS)
    to_north = np.exp(1j * np.radians(sensor.bearing_deg))
    tilt = (np.where(stuck, np.nan, x) + 1j * y) * _RADIANS[sensor.unit] * to_north
    facts = f"{name}: a tilt axis is stuck at one reading in {stuck.sum():,} of {len(x):,} windows."
    return tilt, [advised("tilt-stuck", name, facts)] if stuck.any() else []


def despiked_means(_: None, readings: Floats) -> Floats:
    """Means without electrical spikes. A sensor that is logged more slowly is taken as it comes."""
    means = np.full(len(readings), np.nan)
    for w, row in enumerate(readings):
        if len(known := row[~np.isnan(row)]):
            probe = np.sort(known[:: len(known) // 100 + 1])
            low, middle, high = probe[np.array([1, 5, 9]) * len(probe) // 10]
            means[w] = known[np.abs(known - middle) <= 10 * (high - low) + 1e-12].mean()
    return means


def modulus_m3(tower: Tower) -> float:
    """The section modulus at the gauges, which turns MPa of bending into MN*m."""
    return section_modulus_m3(tower.outer_diameter_m or np.nan, tower.wall_thickness_mm or np.nan)
