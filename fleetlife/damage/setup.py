"""A leader's instruments and the job's fatigue settings, worked out once for the tasks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.fatigue.curves import branch_table
from fleetlife.fatigue.mean_stress import EXPONENTS
from fleetlife.job.assessment import Fatigue
from fleetlife.job.fields import time_zone
from fleetlife.job.schema import Job
from fleetlife.job.sources import Gauges, Screening, Signal, Tower
from fleetlife.kernels.simd import FASTEST
from fleetlife.kernels.tally import Counting
from fleetlife.signals.section import bearing_name, directions, outer_over_inner, section_modulus_m3
from fleetlife.signals.units import UNITS
from fleetlife.store.manifest import leader_folder
from fleetlife.windows import WINDOW_NS

NACELLE_SIGNALS = ("fore_aft", "side_side")


@dataclass(frozen=True)
class Setup:
    """All that decides a leader's damage, apart from its readings and yaw."""

    tower: Tower
    gauges: Gauges | None
    direct: dict[str, Signal]
    screening: Screening
    change_windows: tuple[int, ...]
    fatigue: Fatigue
    has_yaw: bool

    @property
    def gauge_names(self) -> tuple[str, ...]:
        return tuple(self.gauges.bearings_deg) if self.gauges else ()

    @property
    def gauge_bearings_deg(self) -> tuple[float, ...]:
        return tuple(self.gauges.bearings_deg.values()) if self.gauges else ()

    @property
    def channels(self) -> tuple[str, ...]:
        """The gauges, then the column of each ready-made signal."""
        return (*self.gauge_names, *(signal.column for signal in self.direct.values()))

    @property
    def bearings_deg(self) -> range:
        step = self.fatigue.bearing_step_deg
        return range(0, 180, step) if self.gauges and step else range(0)

    @property
    def gauge_signals(self) -> tuple[str, ...]:
        turning = NACELLE_SIGNALS if self.gauges and self.has_yaw else ()
        return (*turning, *map(bearing_name, self.bearings_deg))

    @property
    def signals(self) -> tuple[str, ...]:
        return (*self.gauge_signals, *self.direct)

    def mpa_per_unit(self) -> list[float]:
        """For each channel, the stress at the outer fibre of one unit of its readings."""
        factors = [self._stress_of(signal.unit) for signal in self.direct.values()]
        if not self.gauges:
            return factors
        factor = self._stress_of(self.gauges.unit)
        if self.gauges.surface == "inner":
            factor *= outer_over_inner(*self._tube())
        return [factor] * len(self.gauge_names) + factors

    def _stress_of(self, unit: str) -> float:
        quantity, size = UNITS[unit]
        if quantity == "moment":
            return size / section_modulus_m3(*self._tube())
        return size * (1e3 * self.tower.youngs_modulus_gpa if quantity == "strain" else 1)

    def _tube(self) -> tuple[float, float]:
        assert self.tower.outer_diameter_m
        assert self.tower.wall_thickness_mm
        return self.tower.outer_diameter_m, self.tower.wall_thickness_mm

    def directions(self, yaw_deg: NDArray[np.float32]) -> NDArray[np.float64]:
        """cos and sin of each gauge signal's bearing in each window; NaN without yaw."""
        turning = yaw_deg[:, None] + np.array([0.0, 90.0] if self.has_yaw and self.gauges else [])
        fixed = np.tile(np.array(self.bearings_deg, float), (len(yaw_deg), 1))
        return directions(np.hstack([turning, fixed]))

    def counting(self) -> Counting:
        """Called on the worker, whose processor may not be the client's."""
        fatigue, curve = self.fatigue, self.fatigue.sn_curve
        mean = fatigue.mean_stress
        return Counting(
            branch_table(curve),
            float(fatigue.stress_factor * curve.thickness_factor),
            float(fatigue.gate_mpa),
            np.array(fatigue.del_slopes, float),
            float(mean.strength_mpa) if mean else 1.0,
            EXPONENTS[mean.method] if mean else 0,
            FASTEST,
        )


@dataclass(frozen=True)
class Site:
    """A leader's place in the store."""

    store_url: str
    leader: str

    def folder(self, kind: str) -> str:
        return leader_folder(self.store_url, kind, self.leader)


def leader_setup(job: Job, name: str, *, has_yaw: bool) -> Setup:
    leader = job.leaders[name]
    zone = time_zone(leader.timezone)
    changes = (t if t.tzinfo else t.replace(tzinfo=zone) for t in leader.sensor_changes)
    windows = sorted(pd.Timestamp(t).as_unit("ns").value // WINDOW_NS for t in changes)
    return Setup(
        job.tower_of(name),
        leader.gauges,
        leader.signals,
        leader.screening,
        tuple(windows),
        job.fatigue,
        has_yaw and leader.gauges is not None,
    )
