"""Which turbine to instrument next: how much gauges on each would narrow the farm's intervals.

The damage model is linear in its curves, so what a leader would teach follows from its conditions
alone, before it has measured anything (Bayesian experimental design; Chaloner and Verdinelli 1995).
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.leader.model.curves import Curve, Design, joint_prior, slope
from fleetlife.leader.model.further import INDEPENDENT_WINDOWS, USUAL_TURBULENCE, wake_curves
from fleetlife.leader.model.surface import WAKES
from fleetlife.scada.conditions import Conditions, State
from fleetlife.scada.wakes_windows import FREE_BELOW

_LEAST_WINDOWS, _MOST_WINDOWS = 30, 6000
# Standard deviations of the logarithm of damage: with no leader, and between like turbines.
_UNMEASURED, _BETWEEN_TURBINES = 1.0, 0.03


def next_leaders(
    samples: Mapping[str, Conditions], groups: Mapping[str, list[str]], leaders: Collection[str]
) -> pd.DataFrame:
    """The turbines that are no leaders, best first. `samples` are part of each one's conditions."""
    rows: list[dict[str, object]] = []
    whole = 0.0
    for group, turbines in groups.items():
        working = {name: _working(samples[name]) for name in turbines}
        placed = {name: own.take(own.known((WAKES,))) for name, own in working.items()}
        wakes = any(len(own) >= _LEAST_WINDOWS for own in placed.values())
        usable = {
            n: c for n, c in (placed if wakes else working).items() if len(c) >= _LEAST_WINDOWS
        }
        rows += [{"turbine": n, "group": group} for n in turbines if n not in {*usable, *leaders}]
        if not usable:
            continue
        weights, means, taught = {}, {}, {}
        for name, own in usable.items():
            design, weights[name] = _design(own, wakes=wakes), _rough_damage(own)
            means[name] = design.sums(weights[name])[0]
            taught[name] = _information(design, weights[name])
        known = joint_prior(design.priors)[1]
        known = known + sum(taught[name] for name in usable if name in leaders)
        followers = [name for name in usable if name not in leaders]
        exposures = np.array([means[name] for name in followers]).reshape(-1, len(known))
        before = _deviations(known, exposures)
        whole += before.sum()
        for number, name in enumerate(followers):
            after = np.delete(_deviations(known + taught[name], exposures), number)
            waked = weights[name] @ (usable[name].column(WAKES) > FREE_BELOW) if wakes else np.nan
            gain = before.sum() - after.sum()
            rows.append({"turbine": name, "group": group, "narrowing": gain, "waked_share": waked})
    table = pd.DataFrame(rows, columns=["turbine", "narrowing", "waked_share", "group"])
    table = table.astype({"narrowing": float, "waked_share": float})
    table["narrowing"] /= whole or 1
    table = table.sort_values("narrowing", ascending=False, kind="stable", ignore_index=True)
    table.insert(0, "rank", table.index + 1)
    return table if any(groups) else table.drop(columns="group")


def _working(conditions: Conditions) -> Conditions:
    rows = np.flatnonzero(
        (conditions.state == State.PRODUCTION) & conditions.known(("wind_speed",))
    )
    own = conditions.take(rows[:: len(rows) // _MOST_WINDOWS + 1])
    turbulence = np.nan_to_num(own.column("turbulence"), nan=USUAL_TURBULENCE)
    return own.with_values(turbulence=turbulence)


def _rough_damage(conditions: Conditions) -> Floats:
    """Each window's share, taking damage to go as the cube of the wind's deviation."""
    cubes = (conditions.values["wind_speed"] * conditions.values["turbulence"]).astype(float) ** 3
    return np.asarray(cubes / (cubes.sum() or 1))


def _design(conditions: Conditions, *, wakes: bool) -> Design:
    """The level first, then the turbine's lasting traits, then wind and wakes."""
    wind = conditions.values["wind_speed"].clip(0, 24)
    one, z = np.ones_like(wind), np.log(conditions.values["turbulence"] / USUAL_TURBULENCE)
    response = np.nan_to_num(np.log(conditions.column("wave_response")))
    curves = [slope(one, _UNMEASURED**-2), slope(response, 0.3**-2), slope(z.mean() * one, 0.3**-2)]
    curves += [Curve(wind / 3, 9, one, 4, 4), slope(z, 1)]
    return Design(curves + (wake_curves(conditions, 1, gusts=True) if wakes else []))


def _information(design: Design, damage: Floats) -> Floats:
    """The inverse covariance that a leader adds, less what its own lasting difference hides."""
    weights = np.sqrt(damage)
    whole = design.products(weights * INDEPENDENT_WINDOWS / (weights.sum() or 1))
    return np.asarray(whole - np.outer(whole[0], whole[0]) / (_BETWEEN_TURBINES**-2 + whole[0, 0]))


def _deviations(information: Floats, exposures: Floats) -> Floats:
    variance = (exposures * np.linalg.solve(information, exposures.T).T).sum(axis=1)
    return np.asarray(np.sqrt(variance + _BETWEEN_TURBINES**2))
