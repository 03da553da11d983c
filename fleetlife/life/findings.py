"""What a life calls for, and what is doubtful in it."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, finding
from fleetlife.leader.estimates import Estimate
from fleetlife.life.rates import missing_months
from fleetlife.life.remaining import design_years_left

NO_SCADA = Finding(
    "life-without-scada",
    "The job has life but no scada, which a life needs, so none is given. Add it.",
)


def layout_findings(layout: pd.DataFrame, turbines: Collection[str]) -> Iterator[Finding]:
    if unplaced := sorted(set(turbines) - set(layout["turbine"])):
        yield finding(
            "layout-incomplete",
            f"The layout has no position for {some_of(unplaced)}, so the map lacks it. Add it.",
            unplaced,
        )


def no_leader_finding(turbines: Sequence[str]) -> Finding:
    return finding(
        "group-without-leader",
        f"No result for {some_of(turbines)}: no leader is in their group. They may be the worst "
        "turbines. Instrument one, or put them in a group of their type.",
        turbines,
    )


def season_findings(estimates: Sequence[Estimate]) -> Iterator[Finding]:
    missing = {e.turbine: missing_months(e.timeline) for e in estimates if len(e.timeline.days)}
    if least := min(missing.values(), default=0):
        yield finding(
            "seasons-missing",
            f"The record lacks {least} of the 12 calendar months, and life takes them to be like "
            "the others: too long if they are windier. Add SCADA for a whole year, or give the "
            "site's climate as life.weibull.",
        )
    if shorter := {name: count for name, count in missing.items() if count > least}:
        yield finding(
            "turbine-seasons-missing",
            "More calendar months are missing from the record of "
            f"{some_of(f'{name} ({count})' for name, count in shorter.items())} than from the "
            "others', so the season biases that life, either way. Export the missing months.",
            shorter,
        )


def life_findings(life: pd.DataFrame) -> Iterator[Finding]:
    """From the rows of life.csv."""
    left = life["remaining_years"]
    for row in life[left <= 0].itertuples():
        yield finding(
            "life-spent",
            f"{row.turbine}: its fatigue life is used up, with a damage of "
            f"{row.consumed_damage:.3g} by {row.assessed}. Inspect it, and have an engineer decide "
            "whether it may run on.",
            row.turbine,
        )
    if len(doubtful := life["turbine"][(left > 0) & (life["remaining_years_p05"] <= 0)]):
        yield finding(
            "life-may-be-spent",
            f"At the low end of its interval, the fatigue life of {some_of(doubtful)} is used up. "
            "Inspect it, and narrow the interval with a longer record.",
            doubtful,
        )
    if len(short := life["turbine"][(left > 0) & (left < design_years_left(life))]):
        yield finding(
            "life-short-of-design",
            f"The fatigue life of {some_of(short)} is expected to end before the design life. "
            "Plan an inspection, and gentler operation or a repair.",
            short,
        )
