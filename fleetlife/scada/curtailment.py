"""The power that a turbine could give at each wind, and the windows in which it was held back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.cleaning import Values, in_runs
from fleetlife.settings.operation import ScadaRules

ICING_BELOW_C = 3
_SAME_RATING = 0.92  # Power boosts and meters differ by less.
_LEAST_WINDOWS, _MOST_WINDOWS = 5, 110_000
_FALSE_WINDOWS = 36


@dataclass(frozen=True)
class PowerCurve:
    """Power against wind speed. It never falls, since storms are few and often curtailed."""

    wind: Floats
    power_kw: Floats

    @property
    def top_kw(self) -> float:
        return float(self.power_kw[-1])

    @property
    def levels_off(self) -> bool:
        """Whether the record has winds well above those that give the top power."""
        return bool(self.at(0.85 * self.wind[-1:])[0] > 0.97 * self.top_kw)

    def at(self, wind: Values | Floats) -> Floats:
        return np.asarray(np.interp(wind, self.wind, self.power_kw, left=0))

    def wind_for(self, power_kw: Floats) -> Floats:
        return np.asarray(np.interp(power_kw, self.power_kw, self.wind))

    def wind_ratio(self, other: "PowerCurve") -> float:
        """The wind that this curve needs for a power over what the other needs, below both tops."""
        levels = min(self.top_kw, other.top_kw) * np.linspace(0.3, 0.7, 5)
        return float(np.median(self.wind_for(levels) / np.maximum(other.wind_for(levels), 0.1)))


def power_curve(values: dict[str, Values], rules: ScadaRules) -> PowerCurve | None:
    """The 70th percentile of power in each half m/s, or the 97th if it is mostly held back."""
    if "power" not in values:
        return None
    wind, power = (
        values[name][:: len(values[name]) // _MOST_WINDOWS + 1] for name in ("wind_speed", "power")
    )
    running = (power > max(rules.production_above_kw, 0)) & (wind >= 0)
    level = np.rint(2 * wind[running]).astype(np.uint8)
    counts = np.bincount(level)
    if not len(levels := np.flatnonzero(counts >= _LEAST_WINDOWS)):
        return None
    parts = np.split(power[running][np.argsort(level, kind="stable")], np.cumsum(counts))
    nearest = np.rint(np.outer(counts - 1, [0.70, 0.97])).astype(int)
    upper = [np.sort(parts[own])[nearest[own]] for own in levels]
    usual, best = np.maximum.accumulate(np.array(upper, float)).T
    # Below rated wind the two differ by scatter alone, so the usual curve must have levelled off.
    curve = PowerCurve(levels / 2, usual)
    mostly_held = curve.levels_off and usual[-1] < 0.9 * best[-1]
    return PowerCurve(levels / 2, best) if mostly_held else curve


def best_curve(curves: dict[str, PowerCurve]) -> tuple[PowerCurve | None, list[str]]:
    """The curve of a group's unrestricted turbines, and the turbines that seem to be larger.

    A derated turbine matches the others in light wind. A larger one gives more there too.
    """
    if not curves:
        return None, []
    ranked = sorted(curves.values(), key=lambda curve: curve.top_kw)
    usual = ranked[len(ranked) // 2]
    larger = [
        name
        for name, own in curves.items()
        if _held_below(usual, own) and own.wind_ratio(usual) < _SAME_RATING ** (1 / 2)
    ]
    alike = [own for name, own in curves.items() if name not in larger]
    return max(alike, key=lambda curve: curve.top_kw), larger


def up_to_rated(curve: PowerCurve, rated_kw: float) -> PowerCurve:
    """A curve that stops short of rated power, continued to it by the cube of the wind."""
    if curve.top_kw >= _SAME_RATING * rated_kw:
        return curve
    # Nearer the top, gusts already meet the limit.
    free_kw = 0.7 * curve.top_kw
    powers_kw = np.geomspace(free_kw, rated_kw, 20)
    winds = curve.wind_for(powers_kw[:1]) * np.cbrt(powers_kw / free_kw)
    below = curve.power_kw < free_kw
    return PowerCurve(np.r_[curve.wind[below], winds], np.r_[curve.power_kw[below], powers_kw])


def _held_below(own: PowerCurve, best: PowerCurve) -> bool:
    """Whether a turbine met winds in which the best gives clearly more than it ever does."""
    strongest = 0.92 * own.wind[-1:] / own.wind_ratio(best)
    return bool(own.top_kw < _SAME_RATING * best.at(strongest)[0])


@dataclass(frozen=True)
class AvailablePower:
    """A turbine's own curve, continued by its group's best or rated one if it stays under that."""

    own: PowerCurve
    best: PowerCurve | None = None

    @property
    def rated_kw(self) -> float:
        return (self.best or self.own).top_kw

    def at(self, wind: Values) -> Floats:
        own = self.own.at(wind)
        if self.best is None:
            return own
        # Matching the curves in light wind takes out the bias of either anemometer.
        best = self.best.at(wind / self.own.wind_ratio(self.best))
        return np.where(own > 0.7 * self.own.top_kw, np.maximum(own, best), own)


def available_power(
    values: dict[str, Values], rules: ScadaRules, best: PowerCurve | None = None
) -> AvailablePower | None:
    if (own := power_curve(values, rules)) is None:
        return None
    # A hundredth of the group's power is another unit, not a limit.
    derated = best is not None and own.top_kw > 0.01 * best.top_kw and _held_below(own, best)
    return AvailablePower(own, best if derated else None)


def held_back(values: dict[str, Values], available: AvailablePower) -> NDArray[np.bool_]:
    """Power too far under the curve for scatter: by a quarter below rated wind, 8 % well above."""
    wind, power, rated_kw = values["wind_speed"], values["power"], available.rated_kw
    expected = available.at(wind)
    held = power < np.maximum(0.75 * expected, 0.97 * available.at(0.88 * wind)) - 0.05 * rated_kw
    if "temperature" in values:
        # Iced blades give less too, but their power follows the wind and they do not pitch.
        steady = np.abs(np.diff(power, prepend=np.nan, append=np.nan)) < 0.005 * rated_kw
        limited = steady[1:] | steady[:-1]
        if "pitch" in values and (known := (power > 0) & ~np.isnan(values["pitch"])).any():
            pitched = values["pitch"] > np.percentile(values["pitch"][known], 25) + 2
            limited = np.where(known, pitched, limited)
        held &= limited | ~(values["temperature"] < ICING_BELOW_C)
    if available.best:
        held |= (power > 0.9 * available.own.top_kw) & (power < 0.95 * expected)
    return np.asarray(held)


def curtailment_depth(
    values: dict[str, Values], curtailed: NDArray[np.bool_], available: AvailablePower | None
) -> Values:
    """1 less power over the power available, in the curtailed windows; 0 in all others."""
    depth = np.zeros(len(curtailed), np.float32)
    if available:
        expected = np.maximum(available.at(values["wind_speed"][curtailed]), 1e-6)
        depth[curtailed] = np.nan_to_num(1 - values["power"][curtailed] / expected).clip(0, 1)
    return depth


def false_power(values: dict[str, Values], rules: ScadaRules) -> NDArray[np.bool_]:
    """Six hours or more of one power that the wind could not give, or of none at working speed."""
    if "power" not in values:
        return np.zeros(len(values["wind_speed"]), bool)
    wind, power = values["wind_speed"], values["power"]
    producing = power > max(rules.production_above_kw, 0)
    stuck = in_runs(power, _FALSE_WINDOWS) & producing
    false = np.zeros(len(power), bool)
    if stuck.any() and (curve := power_curve(values | {"power": np.where(stuck, 0, power)}, rules)):
        run = np.cumsum(np.diff(power, prepend=np.nan) != 0)[stuck]
        impossible = power[stuck] > curve.at(1.3 * wind[stuck] + 1) + 0.05 * curve.top_kw
        false[stuck] = (np.bincount(run, impossible) >= 3)[run]
    if "rotor_speed" in values and (turning := producing & (values["rotor_speed"] > 0)).any():
        working = values["rotor_speed"] > 0.9 * np.median(values["rotor_speed"][turning])
        # A speed that stays the same when the turbine stands is itself the false one.
        working &= ~in_runs(values["rotor_speed"], _FALSE_WINDOWS) & (wind > rules.cut_in_m_s + 1)
        idle = in_runs((power <= rules.production_above_kw) * 1.0, _FALSE_WINDOWS) & ~producing
        false |= idle & working & ~np.isnan(power)
    return false
