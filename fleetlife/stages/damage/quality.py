"""What screening found in a leader's channels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.signals.flags import Flag
from fleetlife.stages.damage.setup import Setup
from fleetlife.store.measured import Measured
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


def quality(measured: Measured, setup: Setup) -> tuple[pd.DataFrame, list[str]]:
    """The leader's rows of quality.csv, and warnings about them."""
    record = measured.load(
        *("windows", "channel_logged", "channel_masked", "channel_flags"),
        *("gauge_set", "flags", "coverage"),
    )
    windows, logged, flags = record["windows"], record["channel_logged"], record["channel_flags"]
    used = logged > record["channel_masked"]
    for g in range(len(setup.gauge_names)):
        used[:, g] = record["gauge_set"] >> g & 1
    table = pd.DataFrame(
        {
            "turbine": measured.leader,
            "channel": measured.channels,
            "windows": (logged > 0).sum(axis=0),
            "windows_used": used.sum(axis=0),
            "availability": used.sum(axis=0) / (windows[-1] - windows[0] + 1),
            "samples": logged.sum(axis=0, dtype=np.int64),
            "samples_masked": record["channel_masked"].sum(axis=0, dtype=np.int64),
            **{
                f"windows_{str(flag.name).lower()}": (flags & flag.value > 0).sum(axis=0)
                for flag in _FAULTS
            },
        }
    )
    return table, [f"{measured.leader}: {text}" for text in _warnings(record, used, table, setup)]


def _warnings(record: Arrays, used: np.ndarray, table: pd.DataFrame, setup: Setup) -> Iterator[str]:
    def when(which: np.ndarray) -> str:
        first = stamp(record["windows"][which.argmax()] * WINDOW_NS)
        return f"{np.count_nonzero(which):,} window(s), the first at {first}"

    any_data = record["channel_logged"].max(axis=1) > 0
    for c, row in enumerate(table.itertuples()):
        marked = {
            text: record["channel_flags"][:, c] & flag.value > 0 for flag, text in _FAULTS.items()
        }
        marked["missing"] = any_data & (record["channel_logged"][:, c] == 0)
        if faults := [f"{text} in {when(which)}" for text, which in marked.items() if which.any()]:
            left_out = np.count_nonzero(any_data) - row.windows_used
            dropped = f", and it was dropped from {left_out:,} window(s)" if left_out else ""
            yield (
                f"{row.channel}: {'; '.join(faults)}. {row.samples_masked:,} samples were "
                f"masked{dropped}."
            )
    if (clipped := (record["flags"] & Flag.CLIPPED.value).max(axis=1) > 0).any():
        yield (
            f"with no sound gauge to stand in, damage is too low in {when(clipped)}. They train no "
            "table."
        )
    unmended = Flag.JUMP | Flag.DISAGREES | Flag.BAD_REFERENCE
    doubtful = (used & (record["channel_flags"] & unmended.value > 0)).sum(axis=1) > 0
    if doubtful.any():
        yield (
            f"a channel that is or may be at fault had to be counted in {when(doubtful)}, so "
            "damage may be far off there. Blank its readings, or declare sensor_changes."
        )
    gauges = np.bitwise_count(record["gauge_set"])
    if len(setup.gauge_names) > 2 and (gauges == 2).any():
        yield (
            f"two gauges are left in {when(gauges == 2)}, so temperature and drift pass for slow "
            "bending."
        )
    no_yaw = record["flags"][:, 0] & Flag.NO_YAW.value > 0
    if no_yaw[any_data].sum() > 0.05 * any_data.sum():
        yield f"SCADA has no yaw for {when(no_yaw)}, which fore_aft and side_side leave out."
