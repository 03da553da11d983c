"""Every turbine's wakes: from the layout where it explains the SCADA, and else learned."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.conditions import Conditions
from fleetlife.scada.wakes import expected_deficit, upwind_of
from fleetlife.scada.wakes_profiles import (
    LayoutMatch,
    deficit_profiles,
    learned_wakes,
    match_layout,
    nearest_spacing,
)
from fleetlife.scada.wakes_windows import (
    LayoutWakes,
    LearnedWakes,
    Wakes,
    free_levels,
    free_weights,
    free_wind,
    sum_free_wind,
)
from fleetlife.settings.site import Site
from fleetlife.tasks import Keep, MapTasks

TURBINES_PER_TASK = 8
_LEAST_PLACED = 2 / 3
_NORTH_TOLERANCE_DEG = 6


def farm_wakes(
    loaders: Mapping[str, Callable[[], Conditions]],
    samples: Mapping[str, Conditions],
    farm: Arrays,
    site: Site,
    map_tasks: MapTasks,
    keep: Keep,
) -> tuple[dict[str, Wakes], Arrays, list[Finding]]:
    """The turbines' wakes, the `farm` arrays that those need, and what is wrong with the layout.

    `samples` are the turbines' conditions in some windows, the same for all.
    """
    names, layout = list(samples), site.layout
    rows = samples[names[0]].windows - farm["first"]
    direction, findings = farm["direction"][rows], []
    placed = [] if layout is None else [name for name in names if name in set(layout["turbine"])]
    if layout is not None and (unplaced := [name for name in names if name not in placed]):
        facts = f"The layout has no position for {some_of(unplaced)}."
        findings.append(advised("layout-incomplete", unplaced, facts))
    if not (farm["direction"] >= 0).any():
        return {}, farm, findings
    diameters = None if layout is None else _diameters_m(layout, site)
    if (
        layout is not None
        and diameters is not None
        and len(placed) >= max(_LEAST_PLACED * len(names), 2)
    ):
        positions = layout[["east_m", "north_m"]].to_numpy(float)
        places = pd.Index(layout["turbine"]).get_indexer(placed)
        seen = deficit_profiles([samples[name] for name in placed], direction)
        match = match_layout(seen, places, positions, diameters)
        findings += _layout_findings(match, placed, nearest_spacing(positions, diameters))
        if match.fits:
            positions = positions[:, ::-1] if match.swapped else positions
            sound = {n: int(places[k]) for k, n in enumerate(placed) if k not in match.misplaced}
            deficits = np.array([expected_deficit(positions, diameters, k) for k in sound.values()])
            items = list(zip(map(loaders.__getitem__, sound), free_weights(deficits), strict=True))
            batches = [
                items[i : i + TURBINES_PER_TASK] for i in range(0, len(items), TURBINES_PER_TASK)
            ]
            shared = keep(" direction", {name: farm[name] for name in ("first", "direction")})
            sums = map_tasks(partial(sum_free_wind, shared, match.turn_deg), batches, "free wind")
            farm = farm | free_wind(sum(sums[1:], sums[0]))
            # A turbine without SCADA, such as a neighbouring farm's, is taken to run.
            sources = pd.Index(names).get_indexer(layout["turbine"])
            wakes: dict[str, Wakes] = {}
            for name, place in sound.items():
                own = LayoutWakes(upwind_of(positions, diameters, place), sources, match.turn_deg)
                levels = free_levels(own.values(samples[name], farm, rows), samples[name])
                wakes[name] = replace(own, levels=levels)
            return wakes, farm, findings
    farm = {name: farm[name] for name in ("first", "direction")}
    if (learned := learned_wakes(list(samples.values()), direction)) is None:
        return {}, farm, findings
    return dict(zip(names, map(LearnedWakes, *learned), strict=True)), farm, findings


def _diameters_m(layout: pd.DataFrame, site: Site) -> Floats | None:
    """Of each turbine in the layout. One with no rotor given has the largest of the others'."""
    own = {
        turbine: group.rotor.diameter_m
        for group in site.groups.values()
        if group.rotor
        for turbine in group.turbines
    }
    usual = site.rotor.diameter_m if site.rotor else max(own.values(), default=None)
    return None if usual is None else np.array([own.get(name, usual) for name in layout["turbine"]])


def _layout_findings(match: LayoutMatch, placed: list[str], spacing: float) -> Iterator[Finding]:
    seen = "the losses of power in wakes"
    if match.scale != 1:
        facts = f"The layout puts neighbours {spacing:.3g} rotor diameters apart, which is too"
        reason = "close" if match.scale > 1 else f"far for {seen}"
        yield advised("layout-unit-wrong", (), f"{facts} {reason}.")
    elif not match.fits:
        yield advised("layout-mismatch", (), f"No turn of the layout explains {seen}.")
    elif match.swapped:
        facts = f"The layout explains {seen} only as its mirror image."
        yield advised("layout-axes-swapped", (), facts)
    elif abs(match.turn_deg) > _NORTH_TOLERANCE_DEG:
        way = "clockwise" if match.turn_deg > 0 else "anticlockwise"
        facts = f"The layout explains {seen} when turned {abs(match.turn_deg)}° {way}."
        yield advised("layout-north-off", (), facts)
    if misplaced := [placed[number] for number in match.misplaced]:
        facts = f"The layout explains {seen}, but not those of {some_of(misplaced)}."
        yield advised("layout-position-wrong", misplaced, facts)
