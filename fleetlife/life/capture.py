"""The capture matrix of IEC 61400-13: what each leader has measured, by wind and turbulence."""

import numpy as np
import pandas as pd

from fleetlife.leader.training import Fleet, load_training
from fleetlife.scada.conditions import STATE_NAMES

_TURBULENCE_EDGES = np.r_[0, 3:30:2, np.inf] / 100


def capture_matrix(fleet: Fleet) -> pd.DataFrame:
    """Windows with sound strain and the leader's own SCADA, in bins of 1 m/s and 2 % turbulence."""
    training = load_training(fleet)
    turbulence = training.conditions.column("turbulence")
    step = np.searchsorted(_TURBULENCE_EDGES[1:-1].astype(np.float32), turbulence, side="right")
    rows = pd.DataFrame(
        {
            "turbine": np.take([own.leader for own in fleet.leaders], training.leader),
            "state": np.take(STATE_NAMES, training.conditions.state),
            "wind_speed_m_s": np.floor(training.conditions.values["wind_speed"] + 0.5).astype(int),
            "turbulence_from": np.where(np.isnan(turbulence), np.nan, _TURBULENCE_EDGES[step]),
            "turbulence_to": np.where(np.isnan(turbulence), np.nan, _TURBULENCE_EDGES[step + 1]),
        }
    )
    return rows.groupby(list(rows), dropna=False).size().reset_index(name="windows")
