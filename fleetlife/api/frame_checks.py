"""The checks of a leader's strain that can still be made on its damage."""

from dataclasses import replace

import numpy as np

from fleetlife.api.frame_inputs import DamageArrays
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.operation import ScadaRules
from fleetlife.signals.dead_windows import dead_windows
from fleetlife.signals.gains import check_damage_gains
from fleetlife.signals.section import is_fixed_bearing
from fleetlife.windows import WINDOW_NS, stamp

_USUAL_SLOPE = 4  # Between the two slopes of welded steel.


def screened(
    given: DamageArrays, scada: ScadaRecord, rules: ScadaRules, fatigue: Fatigue | None
) -> tuple[DamageArrays, list[Finding]]:
    """The damage without a dead gauge's windows, and findings on those and on steps in gain."""
    leader, windows, findings = given.leader, given.windows, []
    dead = np.column_stack(
        [dead_windows(windows, own, scada, rules) for own in given.arrays["damage"].T]
    )
    arrays = given.arrays | {
        name: np.where(dead, np.nan, given.arrays[name])
        for name in ("damage", "damage_continuous", "coverage")
    }
    if len(times_ns := windows[dead.any(axis=1)] * WINDOW_NS):
        signals = some_of(np.array(given.signals)[dead.any(axis=0)].tolist())
        facts = (
            f"{leader}: the damage of {signals} is zero or frozen in {len(times_ns):,} windows "
            f"between {stamp(times_ns[0])} and {stamp(times_ns[-1])}, unlike in other production."
        )
        findings.append(advised("damage-not-measured", leader, facts))
    whole = np.where(arrays["coverage"] >= 0.9, arrays["damage"], np.nan)
    damage = dict(zip(given.signals, whole.T, strict=True))
    # A fixed bearing's load turns with the wind, so the other signals show a step better.
    named = {name: own for name, own in damage.items() if not is_fixed_bearing(name)}
    slope = float(np.mean(fatigue.sn_curve.slopes)) if fatigue else _USUAL_SLOPE
    findings += check_damage_gains(leader, windows, named or damage, scada, slope)
    return replace(given, arrays=arrays), findings
