"""The fatigue settings at details away from the gauges."""

from typing import cast

from fleetlife.fatigue.catalogue import catalogue
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Detail
from fleetlife.signals.section import section_modulus_m3


def detail_fatigue(fatigue: Fatigue, detail: Detail, tower: Tower) -> Fatigue:
    """The settings that turn a leader's stress at the gauges into damage at a detail."""
    ratio = detail.stress_ratio or _beam_ratio(detail, tower)
    return fatigue.model_copy(
        update={
            "curve": detail.curve or fatigue.curve,
            "thickness_mm": detail.thickness_mm or _inherited_thickness_mm(fatigue, detail),
            "stress_factor": ratio * (detail.stress_factor or fatigue.stress_factor),
        }
    )


def _inherited_thickness_mm(fatigue: Fatigue, detail: Detail) -> float | None:
    """A job that corrects for thickness does so at every detail whose curve has an exponent."""
    curve = detail.curve or fatigue.curve
    if fatigue.thickness_mm and isinstance(curve, str) and catalogue()[curve][1] is not None:
        return detail.wall_thickness_mm or fatigue.thickness_mm
    return None


def _beam_ratio(detail: Detail, tower: Tower) -> float:
    """Stress at the detail over that at the gauges, if the moment falls to nothing at the hub."""

    def stress(height_m: float | None, tube: Detail | Tower) -> float:
        lever_m = cast(float, tower.hub_height_m) - cast(float, height_m)  # The job checks both.
        return lever_m / section_modulus_m3(
            cast(float, tube.outer_diameter_m), cast(float, tube.wall_thickness_mm)
        )

    return stress(detail.height_m, detail) / stress(tower.gauge_height_m, tower)
