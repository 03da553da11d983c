"""A group's anemometers: what is wrong with them, what is corrected, and the doubt that is left."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.anemometers import LEAST_TURBINES, GainPeriod, anemometer_gains, gain_on
from fleetlife.scada.cleaning import Values
from fleetlife.scada.deviation import WindSample, deviation_gains
from fleetlife.scada.turbine import ScadaSummary
from fleetlife.windows import WINDOWS_PER_DAY

_DAMAGE_EXPONENT = 6  # A little over the steepest slope of S-N curves for steel.


@dataclass(frozen=True)
class WindCheck:
    """One anemometer's gains for the wind, and on top of that for its deviation.

    In a group of two they are relative to the other turbine, `beside`, which may be the one at
    fault. `damage_doubt` is the most by which the errors left in the group make its damage too low.
    """

    wind: list[GainPeriod]
    deviation: list[GainPeriod]
    corrected_wind: list[GainPeriod]
    corrected_deviation: list[GainPeriod]
    beside: str | None
    damage_doubt: float = 1.0


def check_wind(
    summaries: Mapping[str, ScadaSummary],
    sampled: NDArray[np.int64],
    direction_deg: Values,
    leaders: Collection[str],
    *,
    correct: bool,
) -> dict[str, WindCheck]:
    """For one group. `sampled` are the windows of the summaries' samples."""
    profiles = {name: own.profile for name, own in summaries.items() if own.profile}
    reference = _reference(profiles, leaders)
    wind = anemometer_gains(profiles, reference) if len(profiles) > 1 else {}
    day, deviation = sampled // WINDOWS_PER_DAY, {}
    samples = {
        name: own.log_wind_and_std - np.log(gain_on(day, wind.get(name, [])))
        for name, own in summaries.items()
        if np.isfinite(own.log_wind_and_std).any()
    }
    if len(samples) > 1:
        log_wind, log_std = np.stack(list(samples.values()), axis=1)
        first = _reference(samples, leaders)
        place = None if first is None else list(samples).index(first)
        gains = deviation_gains(WindSample(log_wind, log_std, day, direction_deg), place)
        deviation, reference = dict(zip(samples, gains, strict=True)), reference or first
    checks = {
        name: WindCheck(
            wind.get(name, []),
            deviation.get(name, []),
            wind.get(name, []) if correct and len(profiles) >= LEAST_TURBINES else [],
            _safe_to_correct(deviation.get(name, []), name in leaders, reference is None),
            reference,
        )
        for name in summaries
    }
    return {
        name: replace(own, damage_doubt=_damage_doubt(name, checks, leaders))
        for name, own in checks.items()
    }


def _reference(turbines: Collection[str], leaders: Collection[str]) -> str | None:
    """Of two turbines the leader is believed, since only their difference moves damage."""
    return min(turbines, key=lambda name: name not in leaders) if len(turbines) == 2 else None


def _safe_to_correct(periods: list[GainPeriod], leads: bool, outvoted: bool) -> list[GainPeriod]:
    """A lasting difference may be the site's, so it is corrected only towards more damage.

    A step away from the rest of the group is the sensor's, and is corrected either way.
    """
    stepped = outvoted and any(own.gain == 1 for own in periods)
    return [
        own if stepped or (own.gain > 1) == leads else replace(own, gain=1.0) for own in periods
    ]


def _damage_doubt(name: str, checks: dict[str, WindCheck], leaders: Collection[str]) -> float:
    doubt, leading = 1.0, [other for other in checks if other in leaders]
    for kind in ("wind", "deviation"):
        gains, days = _left(checks[name], kind)
        own = np.average(gains**-_DAMAGE_EXPONENT, weights=days)
        # A leader's strain may have been measured in its worst period alone.
        taught = [_left(checks[other], kind)[0].max() ** _DAMAGE_EXPONENT for other in leading]
        doubt *= max(float(own * np.mean(taught or 1)), 1)
    return doubt


def _left(check: WindCheck, kind: str) -> tuple[Floats, list[int]]:
    """The gain that correction leaves in each period, and the period's days."""
    found, corrected = getattr(check, kind), getattr(check, f"corrected_{kind}")
    gains = np.array([own.gain * own.suspected for own in found] or [1.0])
    gains /= [own.gain for own in corrected] or 1
    return gains, [own.stop_day - own.first_day for own in found] or [1]


def widened(draws: Floats, damage_doubt: float) -> Floats:
    """Draws of damage, a third as they are, a third times the doubt, and a third between."""
    share = np.linspace(-1, 2, len(draws)).clip(0, 1)
    return np.asarray(draws * damage_doubt ** share[:, None])
