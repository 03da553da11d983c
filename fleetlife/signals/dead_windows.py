"""Windows in which damage or a DEL that was counted elsewhere is no measurement."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOWS_PER_DAY

Mask = NDArray[np.bool_]
_FROZEN_WINDOWS, _LEAST_WINDOWS = 18, 10
_FAR_ABOVE_CUTOFF = 30
_LEAST_LOST = 0.01


def _runs(values: Floats) -> NDArray[np.int64]:
    """The number of each value's run of equal ones."""
    return np.cumsum(np.diff(values, prepend=np.nan) != 0)


def frozen_windows(values: Floats) -> Mask:
    """Three hours or more of one value above zero, which the rest of the record seldom has.

    So a constant passes, and so does a floor of noise that is rounded to one value.
    """
    run = _runs(values)
    held = (np.bincount(run)[run] >= _FROZEN_WINDOWS) & (values > 0)
    rest = pd.Series(values[~held & (values > 0)])
    shares = rest.value_counts(normalize=True)
    if len(shares) < _LEAST_WINDOWS:
        return np.zeros(len(values), bool)
    return np.asarray(held & ~np.isin(values, shares.index[shares > max(0.01, 1 / len(rest))]))


def dead_windows(
    windows: NDArray[np.int64], damage: Floats, scada: ScadaRecord, rules: ScadaRules
) -> Mask:
    """The runs of zero or frozen damage that production in such wind cannot give."""
    wind, power = scada.at("wind_speed", windows), scada.at("power", windows)
    speed_bin, run = np.nan_to_num(wind).clip(0, 50).astype(int), _runs(damage)
    working = (wind > rules.cut_in_m_s + 1) & (wind < rules.cut_out_m_s) & ~np.isnan(damage)
    if has_power := bool((power > 0).any()):
        made = pd.Series(np.where(power > max(rules.production_above_kw, 0), power, np.nan))
        working &= (made > 0.7 * made.groupby(speed_bin).transform("median")).to_numpy()
    dead = frozen_windows(damage) & working
    if (working & (damage == 0)).any() and (working & (damage > 0)).any():
        # Without power, a brief run of zeros may be a stop.
        running = has_power | (np.bincount(run)[run] >= WINDOWS_PER_DAY)
        dead |= _false_zeros(damage, speed_bin, working, running)
    return np.isin(run, run[dead])


def _false_zeros(
    damage: Floats, speed_bin: NDArray[np.int64], working: Mask, running: Mask
) -> Mask:
    """Zeros that no cut-off explains, if together they hide a hundredth of the damage.

    A cut-off gives zeros where like windows come near the least damage of the record. Nor does it
    take all damage from one wind while a lighter one nearly always has some.
    """
    rows = pd.Series(np.where(damage > 0, damage, np.nan)[working]).groupby(speed_bin[working])
    bins = pd.DataFrame(
        {"low": rows.quantile(0.1), "usual": rows.median(), "share": rows.count() / rows.size()}
    )
    enough = rows.count() >= _LEAST_WINDOWS
    like = bins[enough].reindex(range(speed_bin.max() + 1)).ffill().iloc[speed_bin]
    empty = np.isin(speed_bin, bins.index[~enough & (bins["share"] < 0.1)])
    least, most = np.percentile(damage[damage > 0], [0, 100])
    far_above = (like["low"].to_numpy() > _FAR_ABOVE_CUTOFF * least) | (least == most)
    false = (far_above & running) | (empty & (like["share"].to_numpy() > 0.9))
    false &= working & (damage == 0)
    return np.asarray(false & (like["usual"][false].sum() > _LEAST_LOST * np.nansum(damage)))
