"""A blade root: from wind to flapwise moment, and from moment to damage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.kernels.goodman import Laminate, goodman_damage
from fleetlife.kernels.simd import FASTEST
from fleetlife.settings.studies import Blade
from fleetlife.signals.section import section_modulus_m3
from fleetlife.studies.samples import mean_and_damage

_AIR_KG_M3 = 1.225
_THRUST_COEFFICIENT = 0.8
_RATED_M_S = 11.0
_MOST_CURVE_POINTS = 100


@dataclass(frozen=True)
class MomentCurve:
    """Steady flapwise moment against wind. Beyond its ends it stays level."""

    wind_m_s: Floats
    moment_knm: Floats

    def at(self, wind_m_s: ArrayLike) -> Floats:
        wind, steps = np.asarray(wind_m_s, float), np.diff(self.wind_m_s)
        if not wind.ndim or np.ptp(steps) > 0:
            return np.asarray(np.interp(wind, self.wind_m_s, self.moment_knm))
        # Even steps need no search, which is slow in gusts.
        place = ((wind - self.wind_m_s[0]) / steps[0]).clip(0, len(steps))
        below = np.fmax(place, 0).astype(np.intp)
        place -= below
        place *= np.append(np.diff(self.moment_knm), 0).take(below)
        place += self.moment_knm.take(below)
        return np.asarray(place)


def actuator_disc_curve(radius_m: float) -> MomentCurve:
    """A third of the thrust at two thirds of the radius. Above rated wind, pitch sheds thrust."""
    wind = np.arange(0, 40.1, 0.5)
    coefficient = _THRUST_COEFFICIENT * (_RATED_M_S / np.maximum(wind, _RATED_M_S)) ** 2.9
    thrust_kn = 0.5e-3 * _AIR_KG_M3 * np.pi * radius_m**2 * coefficient * wind**2
    return MomentCurve(wind, thrust_kn / 3 * radius_m * 2 / 3)


def steady_curve(wind_m_s: ArrayLike, moment_knm: ArrayLike, name: str) -> MomentCurve:
    """The points themselves or, if they are many 10-minute means, their medians by 1 m/s."""
    points = pd.DataFrame({"wind": wind_m_s, "moment": moment_knm}, dtype=float).dropna()
    step = points["wind"].round() if len(points) > _MOST_CURVE_POINTS else points["wind"]
    curve = points.groupby(step.to_numpy()).median()
    if len(curve) < 3:
        raise InputError(f"{name}: a moment curve needs three wind speeds or more. Give more.")
    return MomentCurve(curve["wind"].to_numpy(), curve["moment"].to_numpy())


def root_damage(settings: Blade, moment_knm: Floats) -> Floats:
    """Miner's sum of each row of moments."""
    wall_mm = settings.root_wall_mm or 80 * (settings.rotor_radius_m / 40) ** 0.5
    section_m3 = section_modulus_m3(settings.root_diameter_m, wall_mm)
    stiffness_knm = 1e6 * settings.modulus_gpa * section_m3
    strains = settings.tensile_strain, settings.compressive_strain
    factors = settings.mean_factor, settings.amplitude_factor
    laminate = Laminate(*map(float, (*strains, *factors, settings.slope)))
    damage = goodman_damage(moment_knm / stiffness_knm, laminate, FASTEST)
    if np.isinf(damage).any():
        raise InputError(
            "studies.blade: the mean strain alone breaks the root. Check that moments are in "
            "kN*m, and root_diameter_m and root_wall_mm."
        )
    return damage


def count_flapwise(counting: tuple[Blade, float], readings: Floats) -> Floats:
    """Each window's mean moment and damage, given the settings and kN*m per unit of reading."""
    settings, knm_per_unit = counting
    return mean_and_damage(readings * knm_per_unit, lambda x: root_damage(settings, x[None])[0])
