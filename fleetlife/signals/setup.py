"""A leader's instruments and fatigue settings, and the signals and scales that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.fatigue.curves import branch_table
from fleetlife.fatigue.mean_stress import EXPONENTS
from fleetlife.kernels.simd import FASTEST
from fleetlife.kernels.tally import Counting
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.fields import time_zone
from fleetlife.settings.instruments import Gauges, Screening, Signal, Tower
from fleetlife.settings.leaders import Leader, TowerSection, load_columns
from fleetlife.signals.section import bearing_name, directions, outer_over_inner, section_modulus_m3
from fleetlife.signals.units import UNITS
from fleetlife.windows import WINDOW_NS

NACELLE_SIGNALS = ("fore_aft", "side_side")


@dataclass(frozen=True)
class Setup:
    """All that decides a leader's damage, apart from its readings and yaw.

    Stored counts are named by a hash of these fields, so a new field has them all counted again.
    """

    tower: Tower
    gauges: Gauges | None
    direct: dict[str, Signal]
    screening: Screening
    change_windows: tuple[int, ...]
    fatigue: Fatigue
    has_yaw: bool
    # For each calibrated column: a first window, scale and offset, in time order.
    scalings: dict[str, tuple[tuple[int, float, float], ...]] = field(default_factory=dict)
    stamped_at_end: bool = False
    # The leader's further sections, each of which is counted and stored on its own.
    sections: dict[str, "Setup"] = field(default_factory=dict)

    @property
    def has_dels(self) -> bool:
        return any(signal.equivalent_load for signal in self.direct.values())

    def calibration(self, column: str, windows: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """The scale and the offset of a column's readings in each window."""
        firsts, scales, offsets = np.array([(-1, 1.0, 0.0), *self.scalings.get(column, ())]).T
        entry = np.searchsorted(firsts, windows, "right") - 1
        return scales[entry], offsets[entry]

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

    @property
    def companions(self) -> tuple[str, ...]:
        """The gauges' temperature or reference columns."""
        return tuple(dict.fromkeys(self.gauges.companions.values())) if self.gauges else ()

    @property
    def looks_around(self) -> bool:
        """Whether a window's corrections need the windows beside it."""
        return bool(self.companions) or (self.gauges is not None and self.gauges.drift == "pairs")

    @property
    def uses_turns(self) -> bool:
        return self.gauges is not None and "yaw_turns" in (self.gauges.zero, self.gauges.gain)

    def scales(self) -> list[tuple[float, float]]:
        """Zero and gain to MPa at the outer fibre, for each channel and then each companion.

        A temperature stays in degrees, and a reference becomes its apparent stress.
        """
        direct = [(0.0, self._stress_of(signal.unit)) for signal in self.direct.values()]
        if not self.gauges:
            return direct
        if not (fibre := self.gauges.fibre):
            gauges = [(0.0, self.gauge_mpa(self.gauges.unit))] * len(self.gauge_names)
            return gauges + direct + [(0.0, 1.0)] * len(self.companions)
        at_rest = fibre.wavelengths_nm
        gain = self.gauge_mpa("strain") / fibre.strain_coefficient / fibre.transfer
        gauges = [(at_rest[name], gain / at_rest[name]) for name in self.gauge_names]
        gain *= fibre.temperature_ratio
        return gauges + direct + [(at_rest[name], gain / at_rest[name]) for name in self.companions]

    def gauge_mpa(self, unit: str) -> float:
        """Stress at the outer fibre for one unit at the gauges."""
        inner = self.gauges is not None and self.gauges.surface == "inner"
        return self._stress_of(unit) * (outer_over_inner(*self._tube()) if inner else 1)

    def _stress_of(self, unit: str) -> float:
        quantity, size = UNITS[unit]
        if quantity == "moment":
            return size / section_modulus_m3(*self._tube())
        return size * (1e3 * self.tower.youngs_modulus_gpa if quantity == "strain" else 1)

    def _tube(self) -> tuple[float, float]:
        assert self.tower.outer_diameter_m
        assert self.tower.wall_thickness_mm
        return self.tower.outer_diameter_m, self.tower.wall_thickness_mm

    def directions(self, yaw_deg: NDArray[np.float32]) -> Floats:
        """cos and sin of each gauge signal's bearing in each window; NaN without yaw."""
        turning = yaw_deg[:, None] + np.array([0.0, 90.0] if self.has_yaw and self.gauges else [])
        fixed = np.tile(np.array(self.bearings_deg, float), (len(yaw_deg), 1))
        return directions(np.hstack([turning, fixed]))

    def counting(self) -> Counting:
        """The kernels' settings. Call it on the worker, whose processor may differ."""
        fatigue, curve = self.fatigue, self.fatigue.sn_curve
        mean = fatigue.mean_stress
        return Counting(
            branch_table(curve),
            float(fatigue.total_factor * curve.thickness_factor),
            float(fatigue.gate_mpa),
            np.array(fatigue.del_slopes, float),
            float(mean.strength_mpa) if mean else 1.0,
            EXPONENTS[mean.method] if mean else 0,
            FASTEST,
        )


def leader_setup(leader: Leader, tower: Tower, fatigue: Fatigue, *, has_yaw: bool = True) -> Setup:
    zone = time_zone(leader.timezone)

    def time_ns(time: datetime | None) -> int:
        if time is None:
            return 0
        aware = time if time.tzinfo else time.replace(tzinfo=zone)
        return int(pd.Timestamp(aware).as_unit("ns").value)

    changes = [time_ns(time) // WINDOW_NS for time in leader.sensor_changes]
    scalings: dict[str, tuple[tuple[int, float, float], ...]] = {}
    for entry in sorted(leader.calibration, key=lambda entry: time_ns(entry.since)):
        window, within = divmod(time_ns(entry.since), WINDOW_NS)
        for column in entry.columns or leader.load_columns:
            scalings[column] = (*scalings.get(column, ()), (window, entry.scale, entry.offset))
            changes += [window] if within else []  # That window has readings of both scales.

    def section_setup(section: Leader | TowerSection, own: dict[str, float]) -> Setup:
        return Setup(
            tower.model_copy(update=own | {"gauge_height_m": None, "hub_height_m": None}),
            section.gauges,
            section.signals,
            leader.screening,
            tuple(sorted(set(changes))),
            fatigue,
            has_yaw and section.gauges is not None,
            {column: scalings[column] for column in load_columns(section) if column in scalings},
            leader.stamp == "end",
        )

    further = {
        name: section_setup(own, own.tower.model_dump(exclude_unset=True))
        for name, own in leader.sections.items()
    }
    return replace(section_setup(leader, {}), sections=further)


def leader_setups(
    leaders: Mapping[str, Leader], towers: Mapping[str, Tower], fatigue: Fatigue
) -> dict[str, Setup]:
    """The set-up of each leader that measures stress."""
    return {
        name: leader_setup(leader, towers[name], fatigue)
        for name, leader in leaders.items()
        if leader.gauges or leader.signals
    }
