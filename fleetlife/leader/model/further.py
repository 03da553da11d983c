"""The curves that wakes, waves and a turbine's logged response add to the logarithm of damage."""

import numpy as np

from fleetlife.leader.model.curves import Curve, Values, slope
from fleetlife.scada.conditions import Conditions
from fleetlife.scada.wakes import EDGE, fading
from fleetlife.scada.wakes_windows import USUAL_DISTANCE

USUAL_TURBULENCE = 0.15
# On the axis of a wake at five diameters, beyond what the anemometer shows, before any is measured.
USUAL_WAKE_EFFECT = 0.3
_USUAL_WAVE_M, _USUAL_PERIOD_S = 1.5, 7.0
# Shear and terrain move the damage from each of 18 sectors by some 5 %, however long the record.
# A record therefore counts for no more against a prior than 18 / 0.05**2 independent windows.
INDEPENDENT_WINDOWS = 7200


def prior_weight(windows: int) -> float:
    """The penalty that stands for a prior with a standard deviation of 1."""
    return max(windows / INDEPENDENT_WINDOWS, 0.3)


def wake_curves(conditions: Conditions, weight: float, *, gusts: bool) -> list[Curve]:
    """`weight` is the `prior_weight`, and `gusts` says whether turbulence is known."""

    def prior(deviation: float) -> float:
        return weight / deviation**2

    wind, strength = conditions.values["wind_speed"], conditions.values["wake_strength"]

    def by_wind(wind: Values, factor: Values, expected: float) -> Curve:
        return Curve(wind.clip(0, 24) / 3, 9, factor, prior(3), prior(0.5), expected=expected)

    if "wake_flank" in conditions.values:
        flank = conditions.values["wake_flank"]
        return [
            by_wind(wind, 1 - np.exp(-5.5 * strength), USUAL_WAKE_EFFECT / 1.5),
            *(slope(x, prior(0.75)) for x in (strength, flank, np.abs(flank))),
        ]
    distance, offset = conditions.column("wake_distance"), conditions.column("wake_offset")
    # In free wind the turbine's own readings stand, so only what leaders met in wakes can move
    # the model from those to the farm's.
    waked = np.minimum(strength * distance, 1)
    free = (wind * (1 + waked * (conditions.column("free_wind_ratio") - 1))).clip(0.1, 24)
    one, farther = np.ones_like(wind), np.log(distance / np.float32(USUAL_DISTANCE))
    within = fading(distance) * USUAL_DISTANCE / distance * np.minimum(2 * (EDGE - abs(offset)), 1)
    across = 2 * (offset + EDGE)
    curves = [
        by_wind(free, strength, USUAL_WAKE_EFFECT),
        slope(strength * farther, prior(0.3)),
        Curve(across, 9, within, prior(0.4), prior(0.4)),
        Curve(across, 9, within * farther, prior(0.3), prior(0.3)),
        Curve(across, 9, within * np.log(free / 8).clip(-0.7, 0.7), prior(0.5), prior(0.5)),
        Curve(free, 25, one, prior(3), prior(1), prior(1.3)),
        Curve(conditions.column("farm_direction") / 30, 12, one, prior(0.03)),
    ]
    if gusts:
        change = 1 + waked * (conditions.column("free_turbulence_ratio") - 1)
        z = np.log(conditions.column("turbulence") * change / np.float32(USUAL_TURBULENCE))
        curves += [Curve(free / 4, 7, z, prior(2), prior(2)), slope(z * z, prior(2))]
        curves.append(slope(strength * (z + np.float32(0.2)), prior(1)))
    return curves


def _log_wave_height(conditions: Conditions) -> Values:
    """A turbine that answers waves more strongly is taken to stand in waves so much higher.

    Its damage then follows from how the leaders' grows with wave height, which they have measured
    over a far wider range than turbines differ by.
    """
    response = np.nan_to_num(conditions.column("wave_response"), nan=1)
    height = np.maximum(conditions.column("wave_height"), 0.1) * response
    return np.asarray(np.log(height / _USUAL_WAVE_M))


def _waves_aside(conditions: Conditions) -> Values:
    """The angle between the waves and the rotor's axis, in steps of 15 degrees from 0 to 6."""
    angle = conditions.column("wave_direction") - conditions.column("yaw")
    return np.asarray(np.abs(angle - 180 * np.rint(angle / 180)).clip(0, 90) / 15)


def wave_curves(
    conditions: Conditions, quantities: tuple[str, ...], wind_place: Values, z: Values, wakes: float
) -> list[Curve]:
    """`quantities` are those of the waves that are known; `wakes` is the wake's `prior_weight`."""
    height = _log_wave_height(conditions)
    one = np.ones_like(height)
    curves = [
        Curve((2 * height + 6).clip(0, 11), 12, one, 1e-3, 0.01, 3),
        Curve(wind_place, 9, height, 0.1, 2),
        slope(height * z, 1),
    ]
    # Wind and waves add as variances, so a wake counts for less the more the waves do.
    seas = [height]
    if "wave_period" in quantities:
        period = np.log(conditions.column("wave_period") / np.float32(_USUAL_PERIOD_S)).clip(-1, 1)
        curves += [Curve(5 * (period + 1), 11, one, 0.01, 1, 3), slope(height * period, 1)]
        curves.append(Curve(wind_place, 9, period, 1, 2))
        seas.append(period)
    if "wave_direction" in quantities:
        aside = _waves_aside(conditions)
        curves += [Curve(aside, 7, one, 0.01, 0.3, 1), Curve(aside, 7, height, 0.3, 2)]
        curves.append(Curve(wind_place, 9, aside / 3 - 1, 1, 2))
        seas.append(aside / 3 - 1)
    if wakes:
        strength = conditions.values["wake_strength"]
        curves += [slope(x * sea, wakes) for sea in seas for x in (strength, np.sqrt(strength))]
    return curves


def response_curve(values: Values, usual: float, top: float, wind_place: Values) -> Curve:
    """A power of the quantity, which goes on to twice the `top` that the leaders logged."""
    level = np.log(np.minimum(values, 2 * top) / np.float32(usual) + np.float32(0.03))
    return Curve(wind_place, 9, level, 0.05, 5)
