"""The conditions stage: each turbine's stored SCADA cleaned, checked, filled and classified."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.errors import InputError, some_of, suggest
from fleetlife.job.schema import Job
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.anemometers import LEAST_TURBINES, Stretch, compare
from fleetlife.scada.filling import Sums
from fleetlife.scada.turbine import (
    WIND_STEP_M_S,
    Order,
    Plan,
    Surveyed,
    prepare_turbine,
    survey_turbines,
)
from fleetlife.store.bundles import save_arrays
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.scada import scada_folder
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_TURBINES_PER_TASK = 8
_MUCH_MISSING = 0.1
_LEAST_WINDOWS = 30 * WINDOWS_PER_DAY


@dataclass(frozen=True)
class FarmConditions:
    """Where each turbine's conditions are, and what is known of the farm as a whole.

    `wind_shares` is the share of all windows below each of `wind_speeds`.
    """

    urls: dict[str, str]
    groups: dict[str, list[str]]
    by: tuple[str, ...]
    stop_window: int
    wind_speeds: NDArray[np.float64]
    wind_shares: NDArray[np.float64]
    tables: dict[str, pd.DataFrame]


def prepare_conditions(
    job: Job, store: Store, cluster: Cluster, events: pd.DataFrame
) -> FarmConditions:
    assert job.scada
    entries = store.manifest["scada"]["turbines"]
    groups = _groups(job, list(entries))
    for name in set(events["turbine"]) - set(entries):
        raise InputError(f"scada.events: SCADA has no turbine {name!r}. {suggest(name, entries)}")
    extents = [
        (e["first_window"], e["first_window"] + e["windows"])
        for e in entries.values()
        if e["windows"]
    ]
    if not extents:
        raise InputError("SCADA has no row with a usable stamp. Check its time column.")
    windows = range(min(first for first, _ in extents), max(stop for _, stop in extents))
    settings = job.extrapolation
    plan = Plan(
        scada_folder(store.url),
        job.scada,
        windows,
        settings.by or (),
        settings.method != "smooth",
        settings.seed,
    )
    surveyed, sums = _survey(plan, entries, cluster)
    recorded = {name for own in surveyed.values() for name in own.quantities}
    plan = replace(plan, dimensions=_dimensions(job, recorded))

    stretches: dict[str, list[Stretch]] = {}
    for turbines in groups.values():
        profiles = {name: own for name in turbines if (own := surveyed[name].profile)}
        stretches |= compare(profiles) if len(profiles) >= LEAST_TURBINES else {}
    correct = job.scada.anemometer_correction == "power_curve"
    folder = f"{store.url}/conditions"
    urls = {name: f"{folder}/{safe_key(name)}.npz" for name in entries}
    orders = [
        Order(
            name,
            entry,
            stretches.get(name, []) if correct else [],
            events[events["turbine"] == name],
            urls[name],
        )
        for name, entry in entries.items()
    ]
    save_arrays(f"{folder}/_farm.npz", sums)
    prepared = cluster.map(
        partial(prepare_turbine, plan, f"{folder}/_farm.npz", tuple(sums)), orders, "conditions"
    )
    keep_only(folder, {url.rpartition("/")[2] for url in urls.values()})

    availability = pd.DataFrame([own.row for own in prepared])
    availability["filled_share"] = availability["filled"] / availability["usable"]
    availability["stops_per_year"] = (
        availability["stops"] / availability["usable"] * WINDOWS_PER_YEAR
    )
    tables = {
        "scada": availability,
        "availability": pd.concat([own.weeks for own in prepared]),
        "dropped": _dropped(entries, surveyed),
        "anemometers": _anemometers(stretches),
    }
    rows = sum(entry["rows"] for entry in entries.values())
    unchecked = [name for name in entries if not stretches.get(name)] if correct else []
    for warning in (
        *_record_warnings(tables, surveyed, recorded, rows),
        *_anemometer_warnings(stretches, correct, unchecked),
    ):
        cluster.journal.warn(warning)
    wind = np.cumsum([0, *np.sum([own.wind for own in prepared], axis=0)])
    speeds = np.arange(len(wind), dtype=float) * WIND_STEP_M_S
    return FarmConditions(
        urls, groups, plan.dimensions, windows.stop, speeds, wind / max(wind[-1], 1), tables
    )


def _groups(job: Job, turbines: list[str]) -> dict[str, list[str]]:
    """The job's groups, and under a blank name the turbines in none."""
    groups = {name: list(group.turbines) for name, group in job.groups.items()}
    grouped = {turbine: name for name, members in groups.items() for turbine in members}
    for turbine in grouped.keys() - set(turbines):
        problem = f"{job.url}: groups.{grouped[turbine]}: SCADA has no turbine {turbine!r}."
        raise InputError(f"{problem} {suggest(turbine, turbines)}")
    rest = [turbine for turbine in turbines if turbine not in grouped]
    return groups | ({"": rest} if rest else {})


def _survey(
    plan: Plan, entries: dict[str, dict[str, object]], cluster: Cluster
) -> tuple[dict[str, Surveyed], Sums]:
    listed = list(entries.values())
    batches = [
        listed[i : i + _TURBINES_PER_TASK] for i in range(0, len(listed), _TURBINES_PER_TASK)
    ]
    surveyed: list[Surveyed] = []
    sums: Sums = {}
    for own, part in cluster.map(partial(survey_turbines, plan), batches, "survey"):
        surveyed += own
        sums |= {name: sums.get(name, 0) + column for name, column in part.items()}
    return dict(zip(entries, surveyed, strict=True)), sums


def _dimensions(job: Job, recorded: set[str]) -> tuple[str, ...]:
    by = job.extrapolation.by or ("wind_speed", *sorted(recorded & {"turbulence"}))
    for name in set(by) - recorded:
        column = "wind_speed_std" if name == "turbulence" else name
        raise InputError(
            f"{job.url}: extrapolation.by has {name}, but SCADA has no values for it. Name the "
            f"column as scada.columns.{column}, or leave {name} out."
        )
    return by


def _dropped(
    entries: dict[str, dict[str, dict[str, int]]], surveyed: dict[str, Surveyed]
) -> pd.DataFrame:
    rows = [
        (name, reason, count)
        for name, entry in entries.items()
        for reason, count in (entry["dropped"] | surveyed[name].dropped).items()
        if count
    ]
    return pd.DataFrame(rows, columns=["turbine", "reason", "rows"])


def _day(number: int) -> str:
    return str(np.datetime64(number, "D"))


def _anemometers(stretches: dict[str, list[Stretch]]) -> pd.DataFrame:
    rows = [
        (name, _day(s.first_day), _day(s.stop_day), s.gain)
        for name, own in stretches.items()
        for s in own
    ]
    return pd.DataFrame(rows, columns=["turbine", "from", "to", "gain"])


def _anemometer_warnings(
    stretches: dict[str, list[Stretch]], correct: bool, unchecked: list[str]
) -> Iterator[str]:
    for name, own in stretches.items():
        faults = [
            f"{abs(s.gain - 1):.0%} {'low' if s.gain < 1 else 'high'}"
            + (f" from {_day(s.first_day)} to {_day(s.stop_day)}" if len(own) > 1 else "")
            for s in own
            if s.gain != 1
        ]
        if faults:
            remedy = (
                "That was corrected."
                if correct
                else (
                    "Damage errs by about four times as much. Set scada.anemometer_correction to "
                    "power_curve."
                )
            )
            steps = "steps, and " if len(own) > 1 else ""
            yield (
                f"{name}: by its power beside the fleet's, its anemometer {steps}reads "
                f"{some_of(faults)}. {remedy}"
            )
    if unchecked:
        yield (
            f"No anemometer correction for {some_of(unchecked)}: it takes a week of power and wind "
            f"from {LEAST_TURBINES} turbines of one group."
        )


def _record_warnings(
    tables: dict[str, pd.DataFrame], surveyed: dict[str, Surveyed], recorded: set[str], rows: int
) -> Iterator[str]:
    if len(tables["dropped"]):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())
        filled = tables["scada"]["filled"].sum()
        filling = f" {filled:,} windows were filled from other turbines." if filled else ""
        yield f"SCADA, {rows:,} rows, dropped by reason: {reasons}.{filling} See dropped.csv."
    scada = tables["scada"]
    own_share = (scada["usable"] - scada["filled"]) / scada["windows"]
    if thin := [
        f"{n} ({s:.0%})"
        for n, s in zip(scada["turbine"], own_share, strict=True)
        if s < 1 - _MUCH_MISSING
    ]:
        yield f"Little of their own SCADA is usable at {some_of(thin)}. See scada.csv."
    short = scada["turbine"][
        scada["usable"].between(1, min(_LEAST_WINDOWS, scada["usable"].max() / 2))
    ]
    if len(short):
        yield (
            f"The SCADA record of {some_of(short)} is under 30 days, too short to stand for a year."
        )
    if stuck := [f"{name} ({s.frozen:,} windows)" for name, s in surveyed.items() if s.frozen]:
        yield (
            f"SCADA wind speed repeats one value for three hours or more at {some_of(stuck)}. It "
            "was used as it is; blank it if the instrument or the link was frozen."
        )
    if "power" not in recorded:
        yield (
            "SCADA has no power, so parked time cannot be told from production. Name the column "
            "as scada.columns.power."
        )
    if "turbulence" not in recorded:
        yield (
            "SCADA has no standard deviation of wind speed, so turbines in wakes are not told "
            "from those in free wind, and their damage may be too low."
        )
