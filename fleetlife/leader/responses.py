"""What turbines log of their own response: its gain, and how strongly each answers the waves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.conditions import Conditions, State
from fleetlife.scada.wakes_windows import FREE_BELOW, stands_still
from fleetlife.windows import WINDOWS_PER_DAY

ACCELERATION = "nacelle_acceleration"
RESPONSES = (ACCELERATION, "power_std", "pitch_std", "rotor_speed_std")
_MONTH = 30 * WINDOWS_PER_DAY
_LEAST_IN_A_MONTH, _LEAST_WINDOWS, _MOST_POOLED = 30, 300, 20_000
_MUCH_MISSING = 0.1
# Factors from the group's median that no structure or wake explains: lasting, lasting
# offshore, and for a month.
_ODD_LASTING, _ODD_IN_WAVES, _ODD_MONTH = 1.4, 1.5, 1.6
# With waves known, a gain is told from a response by the calm seas, so less of it is odd.
_ODD_GAIN, _ODD_MISFIT = 1.1, 9
_GAIN_SCATTER, _RESPONSE_SCATTER, _CLASS_SCATTER = 0.02, 0.2, 0.01
_SEA_CLASSES = 6


@dataclass(frozen=True)
class Response:
    """One turbine. `unused` has the months in which a quantity is odd, or None if it always is.

    `waves` is its motion under waves over the group's usual, and `gain` is its accelerometer's.
    """

    unused: dict[str, list[int] | None] = field(default_factory=dict)
    waves: float | None = None
    gain: float = 1.0

    def applied(self, conditions: Conditions) -> Conditions:
        values = dict(conditions.values)
        for name in (name for name in RESPONSES if name in values):
            # A tower always moves, so an acceleration of zero is no reading.
            sound = values[name] > 0 if name == ACCELERATION else values[name] >= 0
            if name in self.unused:
                months = self.unused[name]
                sound &= months is not None and ~np.isin(conditions.windows // _MONTH, months)
            gain = np.float32(self.gain if name == ACCELERATION else 1)
            values[name] = np.where(sound, values[name] / gain, np.float32("nan"))
        if self.waves:
            values["wave_response"] = np.full(len(conditions), self.waves, np.float32)
        return replace(conditions, values=values)


def group_responses(samples: Mapping[str, Conditions]) -> tuple[dict[str, Response], list[Finding]]:
    """`samples` are the conditions of one group's turbines, in the same windows."""
    responses = {name: Response() for name in samples}
    findings: list[Finding] = []
    offshore = any("wave_height" in own.values for own in samples.values())
    for quantity in RESPONSES:
        if not any(quantity in own.values for own in samples.values()):
            continue
        findings += _gap_findings(samples, quantity)
        lasting = _ODD_IN_WAVES if offshore and quantity == ACCELERATION else _ODD_LASTING
        for name, factor, months in _odd_levels(samples, quantity, lasting):
            responses[name].unused[quantity] = months
            when = f" in {len(months)} of its months" if months else ""
            facts = f"{quantity} at {name} is {factor:.2g} times the other turbines'{when}."
            findings.append(advised("response-gain-odd", name, facts))
    sound = {name: responses[name].applied(own) for name, own in samples.items()}
    for name, gain, waves in _wave_responses(sound) if offshore else ():
        if waves:
            responses[name] = replace(responses[name], waves=waves, gain=gain)
            continue
        responses[name].unused[ACCELERATION] = None
        facts = f"{ACCELERATION} at {name} is {gain:.2g} times the others' even in calm seas."
        findings.append(advised("response-gain-odd", name, facts))
    return responses, findings


def _producing(conditions: Conditions) -> NDArray[np.bool_]:
    return np.asarray((conditions.state == State.PRODUCTION) & ~conditions.filled)


def _gap_findings(samples: Mapping[str, Conditions], quantity: str) -> Iterator[Finding]:
    missing = {
        name: np.isnan(Response().applied(own).column(quantity)[_producing(own)]).mean()
        for name, own in samples.items()
        if _producing(own).any()
    }
    if much := {name: share for name, share in missing.items() if share > _MUCH_MISSING}:
        where = some_of(f"{name} ({share:.0%})" for name, share in much.items())
        yield advised("response-missing", much, f"{quantity} is missing in production at {where}.")


def _odd_levels(
    samples: Mapping[str, Conditions], quantity: str, lasting: float
) -> Iterator[tuple[str, float, list[int] | None]]:
    """Turbines far from the group's median in the same windows, allowing for turbulence."""
    values, gusts = (
        pd.DataFrame({n: np.where(_producing(c), c.column(q), np.nan) for n, c in samples.items()})
        for q in (quantity, "wind_speed_std")
    )
    usual = values.median(axis=1)
    # Pitch is still in light wind and power in strong wind, which shows no gain.
    rows = (usual > usual.mean() / 3) & (values.count(axis=1) > 1)
    logs = np.log(values[rows].clip(lower=usual.mean() / 1e3)).sub(np.log(usual[rows]), axis=0)
    gusts = np.log(gusts[rows].div(gusts[rows].median(axis=1), axis=0)).fillna(0)
    passing, gusty = logs - logs.mean(), gusts - gusts.mean()
    logs -= gusts * np.clip((passing * gusty).sum().sum() / ((gusty**2).sum().sum() or 1), 0, 1)
    logs = logs.mul(np.where(values[rows].count(axis=1) == 2, 2, 1), axis=0)
    month = next(iter(samples.values())).windows[rows.to_numpy()] // _MONTH
    monthly = logs.groupby(month).median().where(logs.groupby(month).count() >= _LEAST_IN_A_MONTH)
    for name in logs.columns[logs.count() >= _LEAST_IN_A_MONTH]:
        odd = monthly[name][monthly[name].abs() > np.log(_ODD_MONTH)]
        if abs(level := logs[name].median()) > np.log(lasting):
            yield name, float(np.exp(level)), None
        elif len(odd):
            # The fault began and ended within the months on either side.
            months = sorted({int(own) + step for own in odd.index for step in (-1, 0, 1)})
            yield name, float(np.exp(odd.median())), [own for own in months if own in monthly.index]


def _hats(values: Floats, knots: Floats) -> Floats:
    return np.array([np.interp(values, knots, row) for row in np.eye(len(knots))])


def _variance_terms(own: Conditions) -> tuple[Floats, Floats]:
    """What the variance of acceleration is a sum of, by term and window: the wind's, the waves'."""
    wind = own.column("wind_speed").astype(float)
    gusts = np.nan_to_num(own.column("turbulence"), nan=0.1) * wind
    period = np.nan_to_num(own.column("wave_period"), nan=7).astype(float)
    across = np.nan_to_num(
        np.sin(np.radians(own.column("wave_direction") - own.column("yaw"))) ** 2, nan=0.5
    )
    of_wind = _hats(wind, np.array([0, 4, 7, 10, 12, 15, 20, 30.0])) * gusts**2
    of_waves = (
        _hats(period, np.array([3, 4.5, 5.5, 6.5, 8, 10, 14.0])) * own.column("wave_height") ** 2
    )
    still = stands_still(own)
    of_waves = np.vstack([of_waves * across, of_waves * (1 - across)])
    return np.vstack([of_wind * still, of_wind * ~still]), np.vstack(
        [of_waves * still, of_waves * ~still]
    )


def _wave_responses(samples: Mapping[str, Conditions]) -> Iterator[tuple[str, float, float | None]]:
    """Each turbine's gain and response, or its gain alone if that is odd.

    Acceleration is gain * sqrt(wind's variance + response**2 * waves' variance). The variances are
    fitted to the whole group, and each turbine is compared with the median, sea class by sea class.
    """
    from scipy.optimize import nnls

    usable = {}
    for name, own in samples.items():
        rows = own.known((ACCELERATION, "wave_height")) & (_producing(own) | stands_still(own))
        # Wakes shake a tower too, in a way that its anemometer does not show.
        free = rows & ~(own.column("wake_strength") > 2 * FREE_BELOW)
        if rows.sum() >= _LEAST_WINDOWS:
            usable[name] = own.take(free if free.sum() >= 3 * _LEAST_WINDOWS else rows)
    if len(usable) < 2:
        return
    step = sum(map(len, usable.values())) // _MOST_POOLED + 1
    pooled = [own.take(slice(None, None, step)) for own in usable.values()]
    terms = np.hstack([np.vstack(_variance_terms(own)) for own in pooled])
    squares = np.concatenate([own.values[ACCELERATION] for own in pooled]).astype(float) ** 2
    fitted = np.full(len(squares), squares.mean())
    for _ in range(4):  # Errors are relative, so each round is weighted by the last one's fit.
        weights = nnls((terms / fitted).T, squares / fitted, maxiter=5000)[0]
        fitted = np.maximum(weights @ terms, squares.mean() / 1e3)
    parts = []
    for name, own in usable.items():
        of_wind, of_waves = _variance_terms(own)
        sea = weights[len(of_wind) :] @ of_waves
        whole = np.maximum(weights[: len(of_wind)] @ of_wind + sea, squares.mean() / 1e3)
        excess = np.log(own.values[ACCELERATION] / np.sqrt(whole))
        parts.append(pd.DataFrame({"turbine": name, "share": sea / whole, "excess": excess}))
    windows = pd.concat(parts, ignore_index=True)
    sea_class = pd.qcut(windows["share"].rank(method="first"), _SEA_CLASSES, labels=False)
    means = windows.groupby([sea_class.rename("sea"), "turbine"]).mean()
    means["excess"] -= means["excess"].groupby("sea").transform("median")
    for name, own in means.groupby("turbine"):
        share, excess = own[["share", "excess"]].to_numpy().T
        free_gain, _, free_misfit = _gain_and_response(share, excess, 0.5)
        gain, response, misfit = _gain_and_response(share, excess, _GAIN_SCATTER)
        odd = misfit > free_misfit + _ODD_MISFIT and abs(np.log(free_gain)) > np.log(_ODD_GAIN)
        yield (name, free_gain, None) if odd else (name, gain, response)


def _gain_and_response(share: Floats, excess: Floats, gain_scatter: float) -> tuple[float, ...]:
    """The likeliest pair and its chi-square, given the waves' share of variance in each class."""
    response = np.linspace(-0.8, 0.8, 801)
    # The shares are themselves a fit, whose errors grow with what they must explain.
    scatter = np.hypot(_CLASS_SCATTER, 0.1 * excess.mean())
    left = excess - np.log1p(share * np.expm1(2 * response[:, None])) / 2
    gain = left.sum(axis=1) / (len(share) + (scatter / gain_scatter) ** 2)
    misfit = ((left - gain[:, None]) ** 2).sum(axis=1) / scatter**2
    misfit += (gain / gain_scatter) ** 2 + (response / _RESPONSE_SCATTER) ** 2
    best = misfit.argmin()
    return float(np.exp(gain[best])), float(np.exp(response[best])), float(misfit[best])
