"""What is doubtful in an extrapolation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.leader.census import Census
from fleetlife.leader.diagnostics.validation import others_are_sampled
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.model.bins import WIND_EDGES
from fleetlife.leader.model.fit import Method, Model
from fleetlife.leader.model.smooth import SmoothTable
from fleetlife.leader.training import Fleet

_MUCH_FILLED = 0.1
_MUCH_UNCOVERED = 0.1
_LARGE_ERROR = 0.15
_SAMPLING_MARGIN = 0.01  # Twice the most by which a far smaller sample was seen to move an error.
_ADVISED_DAYS = 330
# In the logarithm of damage: a standard deviation from wakes or waves, and a shift.
_MUCH_DOUBT, _LARGE_SHIFT = 0.1, 0.2
_FAR_WAVE_RESPONSE = 1.35


def extrapolation_findings(
    fleet: Fleet,
    method: Method,
    census: Census,
    estimates: list[Estimate],
    validation: pd.DataFrame,
) -> Iterator[Finding]:
    names = [leader.leader for leader in fleet.leaders]
    if census.days < _ADVISED_DAYS:
        facts = f"The usable record of {some_of(names)} covers {census.days:.3g} days."
        yield advised("strain-record-short", names, facts)
    if idle := [name for number, name in enumerate(names) if number not in census.windows]:
        facts = f"{some_of(idle)}: no window has both sound strain and usable SCADA."
        yield advised("leader-unused", idle, facts)
    unseen = f"comes from conditions that no leader has seen (over {_MUCH_UNCOVERED:.0%})"
    if much := [e.turbine for e in estimates if e.uncovered[e.governing] > _MUCH_UNCOVERED]:
        facts = f"Much of the damage of {some_of(much)} {unseen}; see uncovered_share."
        yield advised("conditions-uncovered", much, facts)
    beyond = [e.turbine for e in estimates if e.long_term_uncovered[e.governing] > _MUCH_UNCOVERED]
    if beyond := [turbine for turbine in beyond if turbine not in much]:
        facts = f"Under life.weibull, much of the damage of {some_of(beyond)} {unseen}"
        yield advised("climate-uncovered", beyond, f"{facts}; see long_term_uncovered_share.")
    # Lost storms are few windows and much damage, so the share of windows does not show them.
    if filled := [e.turbine for e in estimates if e.filled[e.governing] > _MUCH_FILLED]:
        facts = f"Over {_MUCH_FILLED:.0%} of the damage of {some_of(filled)} comes from filled gaps"
        yield advised("scada-filled", filled, f"{facts} in SCADA; see filled_share.")
    if blank := [e.turbine for e in estimates if np.isnan(e.annual).all()]:
        facts = f"No result for {some_of(blank)}: no SCADA window has {' and '.join(fleet.by)}."
        yield advised("no-usable-scada", blank, facts)
    if method.settings.method != "smooth":
        facts = "The published method's interval treats windows as independent."
        yield advised("published-interval-narrow", (), facts)
    held_out = validation[validation["test"] != "pair"]
    if all(e.signals[e.governing] != "side_side" for e in estimates):
        held_out = held_out[held_out["signal"] != "side_side"]
    sampled = (held_out["test"] == "leave_one_out") & others_are_sampled(census)
    large = held_out[held_out["error"].abs() > _LARGE_ERROR - _SAMPLING_MARGIN * sampled]
    largest = large["error"].abs().groupby(large["target"], sort=False).idxmax()
    for row in large.loc[largest].itertuples():
        others = row.test == "leave_one_out"
        source = "the other leaders" if others else "the earlier part of the record"
        facts = f"{row.signal} damage at {row.target} comes out {row.error:+.0%} off."
        yield advised("validation-error-large", row.target, f"Validation: from {source}, {facts}")


def unlike_findings(
    fleet: Fleet, model: Model, census: Census, estimates: list[Estimate]
) -> Iterator[Finding]:
    """Where followers are so unlike the leaders that their damage rests on assumptions."""
    tables = [part.table for part in model.parts if isinstance(part.table, SmoothTable)]
    if not tables:
        return
    doubts = pd.DataFrame([{k: x[e.governing] for k, x in e.spreads.items()} for e in estimates])
    shifts = pd.DataFrame([{k: x[e.governing] for k, x in e.shifts.items()} for e in estimates])
    doubts.index = shifts.index = [e.turbine for e in estimates]
    shifts = shifts.reindex(columns=["waves", "response", "curtailment"])
    names = some_of(leader.leader for leader in fleet.leaders)

    def sized(sizes: pd.Series, form: str) -> str:
        return some_of(f"{name} ({size:{form}})" for name, size in sizes.items())

    if (always := tables[0].curtailment.always).any():
        raised = np.expm1(shifts["curtailment"][shifts["curtailment"] > 0.02])
        facts = f"From {WIND_EDGES[always.argmax()]:g} m/s, {names} hardly ever ran uncurtailed."
        facts += f" Damage is raised for that at {sized(raised, '+.0%')}." if len(raised) else ""
        yield advised("leaders-always-curtailed", raised.index, facts)
    elif len(far := np.expm1(shifts["curtailment"][shifts["curtailment"].abs() > _LARGE_SHIFT])):
        facts = f"Curtailment of another depth than at {names} moves the damage of"
        yield advised("curtailment-unlike-leaders", far.index, f"{facts} {sized(far, '+.0%')}.")
    if "wake_flank" in census.quantities and any(table.inputs.wakes for table in tables):
        yield advised("wakes-learned", (), "Wakes were learned from SCADA, without a layout.")
    if len(wide := doubts["wakes"][doubts["wakes"] > _MUCH_DOUBT]):
        facts = f"Wakes that are unknown, or unlike those of {names}, leave a standard deviation in"
        yield advised(
            "wakes-unlike-leaders", wide.index, f"{facts} damage at {sized(wide, '.0%')}."
        )
    if len(wide := doubts["waves"][doubts["waves"] > _MUCH_DOUBT]):
        facts = "An unmeasured response to waves leaves a standard deviation in damage at"
        yield advised("wave-response-unknown", wide.index, f"{facts} {sized(wide, '.0%')}.")
    if len(far := np.expm1(shifts["response"][shifts["response"].abs() > _LARGE_SHIFT])):
        used = some_of(dict.fromkeys(name for table in tables for name in table.inputs.responses))
        facts = f"In like conditions, {used} is unlike the leaders' and moves the damage of"
        yield advised("response-unlike-leaders", far.index, f"{facts} {sized(far, '+.0%')}.")
    if len(far := np.exp(shifts["waves"][shifts["waves"].abs() > np.log(_FAR_WAVE_RESPONSE)])):
        facts = f"Motion under waves, over that of {names}, is far from 1 at {sized(far, '.2f')}."
        yield advised("response-unlike-leaders", far.index, facts)
