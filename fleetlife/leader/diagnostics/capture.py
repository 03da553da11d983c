"""The capture matrix of IEC 61400-13: what each leader has measured, by wind and turbulence."""

import numpy as np
import pandas as pd

from fleetlife.leader.blocks import Block
from fleetlife.leader.passes import Passes
from fleetlife.scada.conditions import STATE_NAMES

_TURBULENCE_EDGES = np.r_[0, 3:30:2, np.inf] / 100


def capture_matrix(leaders: list[str]) -> Passes[pd.DataFrame]:
    """Windows with sound strain and the leader's own SCADA, in bins of 1 m/s and 2 % turbulence."""
    counts = yield _count
    leader, state, wind, step = np.transpose(list(counts))
    edges = np.append(_TURBULENCE_EDGES, [np.nan, np.nan])
    columns = {
        "turbine": np.take(leaders, leader),
        "state": np.take(STATE_NAMES, state),
        "wind_speed_m_s": wind,
        "turbulence_from": edges[step],
        "turbulence_to": edges[step + 1],
    }
    rows = pd.DataFrame(columns).assign(windows=list(counts.values()))
    return rows.sort_values(list(columns), ignore_index=True)


def _count(block: Block) -> dict[tuple[int, ...], int]:
    turbulence, unknown = block.conditions.column("turbulence"), len(_TURBULENCE_EDGES)
    step = np.searchsorted(_TURBULENCE_EDGES[1:-1].astype(np.float32), turbulence, side="right")
    wind = np.floor(block.conditions.values["wind_speed"] + 0.5).astype(int)
    places = block.conditions.state, wind, np.where(np.isnan(turbulence), unknown, step)
    shape = len(STATE_NAMES), wind.max() + 1, unknown + 1
    counts = np.bincount(np.ravel_multi_index(places, shape), minlength=np.prod(shape))
    counts = counts.reshape(shape)
    return {(block.leader, *own): int(counts[*own]) for own in np.argwhere(counts).tolist()}
