"""What screening found in a leader's channels."""

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.findings import Finding, finding
from fleetlife.signals.flags import Flag
from fleetlife.signals.setup import Setup
from fleetlife.signals.setup_checks import Faults
from fleetlife.windows import WINDOW_NS, stamp

_FAULTS = {
    Flag.SPIKE: "spikes",
    Flag.OVERFLOW: "overflow values",
    Flag.STUCK: "stuck",
    Flag.SATURATED: "saturated",
    Flag.DISAGREES: "at odds with the other gauges",
    Flag.JUMP: "a jump in its level",
    Flag.BAD_REFERENCE: "a temperature or reference that is missing, impossible or leaps",
}


def channel_quality(
    leader: str, record: Arrays, setup: Setup
) -> tuple[pd.DataFrame, list[Finding]]:
    """The leader's rows of quality.csv, and findings about them."""
    windows, logged, flags = record["windows"], record["channel_logged"], record["channel_flags"]
    used = logged > record["channel_masked"]
    for g in range(len(setup.gauge_names)):
        used[:, g] = record["gauge_set"] >> g & 1
    columns = {
        "turbine": leader,
        "channel": setup.channels,
        "windows": (logged > 0).sum(axis=0),
        "windows_used": used.sum(axis=0),
        "availability": used.sum(axis=0) / (windows[-1] - windows[0] + 1),
        "samples": logged.sum(axis=0, dtype=np.int64),
        "samples_masked": record["channel_masked"].sum(axis=0, dtype=np.int64),
    }
    columns |= {f"windows_{f.name}".lower(): (flags & f.value > 0).sum(axis=0) for f in _FAULTS}
    table = pd.DataFrame(columns)
    faults = _faults(record, used, table, setup)
    return table, [finding(code, f"{leader}: {text}", leader) for code, text in faults]


def _faults(record: Arrays, used: np.ndarray, table: pd.DataFrame, setup: Setup) -> Faults:
    def when(which: np.ndarray) -> str:
        first = stamp(record["windows"][which.argmax()] * WINDOW_NS)
        return f"{np.count_nonzero(which):,} window(s), the first at {first}"

    any_data = record["channel_logged"].max(axis=1) > 0
    for c, row in enumerate(table.itertuples()):
        flags = record["channel_flags"][:, c]
        marked = {text: flags & flag.value > 0 for flag, text in _FAULTS.items()}
        marked["missing"] = any_data & (record["channel_logged"][:, c] == 0)
        if faults := [f"{text} in {when(which)}" for text, which in marked.items() if which.any()]:
            left_out = np.count_nonzero(any_data) - row.windows_used
            dropped = f", and it was dropped from {left_out:,} window(s)" if left_out else ""
            yield (
                "channel-dropped" if left_out else "samples-masked",
                f"{row.channel}: {'; '.join(faults)}. {row.samples_masked:,} samples were "
                f"masked{dropped}. Any load that it alone saw there is not counted. Check it.",
            )
    if (marks := record["flags"] & Flag.CLIPPED.value).any():
        clipped = marks.max(axis=1) > 0
        yield (
            "signal-clipped",
            f"with no sound gauge to stand in, damage is too low in {when(clipped)}. They train no "
            "table. Widen the logger's range.",
        )
    uncorrected = Flag.JUMP | Flag.DISAGREES | Flag.BAD_REFERENCE
    doubtful = (used & (record["channel_flags"] & uncorrected.value > 0)).sum(axis=1) > 0
    if doubtful.any():
        yield (
            "faulty-channel-counted",
            f"a channel that is or may be at fault had to be counted in {when(doubtful)}, so "
            "damage may be far off there. Blank its readings, or declare sensor_changes.",
        )
    gauges = np.bitwise_count(record["gauge_set"])
    if len(setup.gauge_names) > 2 and (gauges == 2).any():
        yield (
            "two-gauges-left",
            f"two gauges are left in {when(gauges == 2)}, so temperature and drift pass for slow "
            "bending, and damage is likely too high. Repair the other gauges.",
        )
    no_yaw = record["flags"][:, 0] & Flag.NO_YAW.value > 0
    if no_yaw[any_data].sum() > 0.05 * any_data.sum():
        yield (
            "yaw-gaps",
            f"SCADA has no yaw for {when(no_yaw)}, which fore_aft and side_side leave out, so "
            "their measured totals are too low. Export the yaw for that time.",
        )
