"""Simulated farms by the window, cheap enough to assess hundreds of.

Weather, wakes, curtailment, stops and the hidden cause are the demo's. Each window's damage comes
from a narrow-band formula with the scatter of a ten-minute sample, not from counting a signal.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.api.frame_inputs import event_rows
from fleetlife.demo.farm import RATED_KW, power_kw, simulate_operation, thrust_coefficient
from fleetlife.leader.blocks import Block
from fleetlife.leader.bootstrap import bin_exposures, bootstrapped_estimates
from fleetlife.leader.estimates import (
    estimate_turbine,
    with_error_model,
    with_hot_spot,
)
from fleetlife.leader.history import turbine_history
from fleetlife.leader.model.fit import Method, fit_model
from fleetlife.leader.model.selection import Inputs
from fleetlife.leader.model.smooth import fit_smooth
from fleetlife.leader.passes import run_on
from fleetlife.leader.survey import surveyed
from fleetlife.leader.training import in_this_process
from fleetlife.scada.farm import farm_conditions
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Site
from fleetlife.signals.section import bearing_name
from fleetlife.tasks import in_turn
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

BEARINGS = np.arange(0, 180, 10)
SIGNALS = ("fore_aft", *map(bearing_name, BEARINGS))
BY = ("wind_speed", "turbulence")


@dataclass
class Turbine:
    scada: dict
    damage: np.ndarray  # By signal and window.

    @property
    def truth(self):
        annual = self.damage.mean(axis=1) * WINDOWS_PER_YEAR
        return {"fore_aft": annual[0], "hot_spot": annual[1:].max()}


def narrow_band(std_mpa):
    """Damage of 150 Rayleigh cycles on DNV curve D, its two slopes blended."""
    size = 8**0.5 * std_mpa
    return 150 / (10**12.164 / (1.329 * size**3) + 10**15.606 / (3.323 * size**5))


def simulate(farm, structural=0.0):
    """`structural` is the lasting scatter of damage between turbines."""
    turbines = []
    for number, operation in enumerate(simulate_operation(farm)):
        random, size = farm.random(9, number), len(operation.wind)
        wind, sigma = operation.wind, operation.sigma
        running, jolt = np.ones(size), np.zeros(size)
        for stop, start in operation.stops:
            running *= (
                1
                - np.clip(np.arange(1, size + 1) - stop, 0, 1)
                + np.clip(np.arange(1, size + 1) - start, 0, 1)
            )
            jolt[int(stop)] += 1
        # The hub sees only part of what loads the rotor.
        common = 0.09 * random.standard_normal(size)
        at_hub, at_rotor = (
            sigma * np.exp(common + s * random.standard_normal(size)) for s in (0.07, 0.06)
        )
        thrust = 0.57 * thrust_coefficient(wind) * wind**2 * operation.limit**0.5
        slope = 0.7 * np.minimum(wind, 11.5) * (thrust > 0) * operation.limit**0.5
        scale = operation.load_factor * np.exp(structural / 4.3 * random.standard_normal())
        along = scale * at_rotor * np.hypot(running**0.25 * slope, 0.08 * wind)
        across = scale * at_rotor * wind * (0.15 * running + 0.08)
        angle = np.radians(np.vstack([np.zeros(size), BEARINGS[:, None] - operation.yaw_deg]))
        damage = narrow_band(np.hypot(along * np.cos(angle), across * np.sin(angle)))
        damage += jolt * narrow_band(0.25 * scale * thrust * np.abs(np.cos(angle)) + 1e-3)
        gusts = wind + np.multiply.outer([-1.5, -0.5, 0, 0.5, 1.5], at_hub)
        power = (
            running
            * np.minimum(power_kw(gusts), operation.limit * RATED_KW).mean(axis=0)
            * (wind > 3)
        )
        scada = {
            "wind_speed": wind,
            "wind_speed_std": at_hub,
            "power": power,
            "yaw": operation.yaw_deg % 360,
        }
        turbines.append(Turbine({k: v.astype(np.float32) for k, v in scada.items()}, damage))
    return turbines


def scada_table(farm, turbines):
    time = window_start(farm.windows)
    parts = [
        pd.DataFrame({"time": time, "turbine": n, **t.scada})
        for n, t in zip(farm.names, turbines, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


def classified(farm, turbines, method="smooth"):
    """Each turbine's conditions, as a job without a layout has them."""
    first, settings = int(farm.windows[0]), Extrapolation(method=method)
    windows = range(first, first + len(farm.windows))
    sources = {
        name: ScadaSource(partial(ScadaRecord, first, turbine.scada), windows, len(windows), {})
        for name, turbine in zip(farm.names, turbines, strict=True)
    }
    checked = farm_conditions(
        sources, event_rows(None), ScadaRules(), settings, Site(), uses_yaw=False, leaders=[]
    )
    return [load() for load in surveyed(checked, settings, Site(), ()).conditions.values()]


def assess(farm, turbines, measured_days, leaders=(0, 1), conditions=None, **settings):
    """The followers' estimates, through the product's own cleaning, states, fit and draws."""
    settings = Extrapolation(**{"draws": 1000} | settings)
    conditions = conditions or classified(farm, turbines, settings.method)
    rows = [
        conditions[n].known(BY)
        & ~conditions[n].filled
        & (np.arange(len(farm.windows)) < 144 * measured_days)
        for n in leaders
    ]
    blocks = (
        Block(conditions[n].take(own), *[turbines[n].damage[:, own]] * 2, n)
        for n, own in zip(leaders, rows, strict=True)
    )
    training = in_this_process(part for block in blocks for part in block.cut())
    fit = fit_model(training, SIGNALS, BY, Method(settings))
    fitted = fit.training.run(with_error_model(fit, settings))
    results = []
    for n in (n for n in range(len(turbines)) if n not in leaders):
        history = turbine_history(
            conditions[n].take(conditions[n].known(BY)), fitted.model, fitted.low_frequency
        )
        estimate = estimate_turbine(farm.names[n], "follower", history, fitted)
        results.append((estimate, bin_exposures(history, fitted.model)))
    estimates = (
        [e for e, _ in results]
        if fitted.scatters
        else bootstrapped_estimates(results, fitted, training, in_turn)
    )
    return list(map(with_hot_spot, estimates))


def cases(farm, turbines, measured_days, **settings):
    """A row for each follower and signal: the error, and the 90 % interval over the truth."""
    for estimate in assess(farm, turbines, measured_days, **settings):
        for signal, truth in turbines[farm.names.index(estimate.turbine)].truth.items():
            s = estimate.signals.index(signal)
            low, high = np.percentile(estimate.draws[:, s], [5, 95]) / truth
            yield {
                "signal": signal,
                "error": estimate.annual[s] / truth - 1,
                "held": low <= 1 <= high,
                "width": high - low,
            }


def damage_table(farm, turbines, leaders=(0, 1), signals=("fore_aft",)):
    time = window_start(farm.windows)
    parts = [
        pd.DataFrame(
            {"time": time, "turbine": farm.names[n], "signal": signal}
            | {"damage": turbines[n].damage[SIGNALS.index(signal)]}
        )
        for n in leaders
        for signal in signals
    ]
    return pd.concat(parts, ignore_index=True)


def smooth_table(conditions, damage, by, inputs=None):
    """The prediction of the default table, fitted to one signal."""
    (table,) = run_on(fit_smooth({0: inputs or Inputs()}, by), Block(conditions, damage[None]))
    return lambda conditions: table.predict(Block(conditions))[0]
