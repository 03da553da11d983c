"""The fatigue settings at details away from the gauges."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from fleetlife.errors import some_of
from fleetlife.fatigue.catalogue import catalogue
from fleetlife.findings import Finding, advised
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Detail
from fleetlife.settings.site import Group, group_of
from fleetlife.signals.section import section_modulus_m3

_LEAST_LEVER = 0.4  # Of the hub's height.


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
    """Stress at the detail over that at the gauges, with the moment in proportion to the lever."""
    moduli = [
        section_modulus_m3(cast(float, tube.outer_diameter_m), cast(float, tube.wall_thickness_mm))
        for tube in (tower, detail)
    ]
    at_gauges, own, least = _levers_m(detail, tower)
    return max(own, least) / at_gauges * moduli[0] / moduli[1]


def _levers_m(detail: Detail, tower: Tower) -> tuple[float, float, float]:
    """The hub's height over the gauges and over the detail, and the least lever that is used.

    The rotor's own moments do not vanish at the hub, as that of its thrust does.
    """
    hub_m = cast(float, tower.hub_height_m)  # The job checks all three heights.
    at_gauges, own = (hub_m - cast(float, z) for z in (tower.gauge_height_m, detail.height_m))
    return at_gauges, own, min(_LEAST_LEVER * max(hub_m, at_gauges), at_gauges)


def details_of(
    turbine: str, groups: Mapping[str, Group], shared: Mapping[str, Detail]
) -> Mapping[str, Detail]:
    """The details of the turbine's group, or else the job's."""
    if (group := group_of(groups, turbine)) and group.details is not None:
        return group.details
    return shared


def settled_details(
    details: Mapping[str, Mapping[str, Detail]], towers: Mapping[str, Tower], fatigue: Fatigue
) -> list[dict[str, Any]]:
    """For run.json: each detail's curve, and its factor on each leader's stress at the gauges."""
    return [
        {"detail": name, "leader": leader, "stress_factor": own.stress_factor}
        | {"curve": vars(own.sn_curve)}
        for leader, listed in details.items()
        for name, detail in listed.items()
        for own in [detail_fatigue(fatigue, detail, towers[leader])]
    ]


def detail_findings(
    details: Mapping[str, Mapping[str, Detail]], towers: Mapping[str, Tower], fatigue: Fatigue
) -> Iterator[Finding]:
    """`details` and `towers` are by leader."""
    lower: dict[str, None] = {}
    high: dict[str, None] = {}
    for leader, own in details.items():
        for name, detail in own.items():
            if detail.stress_factor and detail.stress_factor < fatigue.stress_factor:
                lower[f"{name} ({detail.stress_factor:g})"] = None
            if detail.height_m is not None:
                _, lever_m, least_m = _levers_m(detail, towers[leader])
                if lever_m < least_m:
                    high[f"{name} ({lever_m:.3g} m, taken as {least_m:.3g} m)"] = None
    if lower:
        facts = (
            f"The stress_factor of {some_of(lower)} replaces the job's {fatigue.stress_factor:g}."
        )
        yield advised("detail-factor-lower", (), facts)
    if high:
        facts = f"The height rule does not hold as near the hub as {some_of(high)}."
        yield advised("detail-near-hub", (), facts)
