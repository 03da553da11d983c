"""The fleet-leader method on DataFrames, with no store and no cluster."""

from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd

from fleetlife.api.frame_checks import screened
from fleetlife.api.frame_inputs import (
    by_own_names,
    damage_records,
    design_frame,
    event_rows,
    layout_rows,
    measured_rows,
    metocean_rows,
    reference_series,
    scada_sources,
)
from fleetlife.errors import InputError, naming_job, require_known
from fleetlife.findings import advised, finding
from fleetlife.job.loading import validated
from fleetlife.leader.model.fit import Method
from fleetlife.leader.survey import surveyed
from fleetlife.life.assessment import assess_life
from fleetlife.report.results import Results, make_results
from fleetlife.runtime.journal import Journal
from fleetlife.scada.farm import farm_conditions
from fleetlife.settings.acknowledgement import Acknowledgement
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.fields import Listed, Name, Section
from fleetlife.settings.life import GAUGE_SECTION, Life, Period
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Groups, Rotor, Site, Turbine
from fleetlife.settings.sources import turbine_aliases
from fleetlife.settings.studies import Studies
from fleetlife.signals.section import bearing_of
from fleetlife.studies.components import component_table
from fleetlife.tables import stack_tables


class _Sections(Section):
    """The sections of a job that apply to damage that is already counted."""

    farm: Name = "Farm"
    scada_settings: ScadaRules = ScadaRules()
    extrapolation: Extrapolation = Extrapolation()
    groups: Groups = {}
    rotor: Rotor | None = None
    turbines: dict[Name, Turbine] = {}
    fatigue: Fatigue | None = None
    life: Life | None = None
    acknowledged: Annotated[tuple[Acknowledgement, ...], Listed] = ()


def extrapolate(
    damage: pd.DataFrame,
    scada: pd.DataFrame,
    *,
    layout: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    metocean: pd.DataFrame | None = None,
    low_frequency_factor: float | Mapping[str, float] | None = None,
    **sections: Any,
) -> Results:
    """Carry the leaders' 10-minute damage to every turbine, by the same code as a job.

    Parameters
    ----------
    damage
        Columns `time`, `turbine` and `damage`, the Miner sum of each 10-minute window. Optional
        are `signal` (fore_aft if absent), `coverage` (the share of the window that was counted)
        and `damage_continuous`, all as in windows.zarr. Where a gauge was dead, give NaN.
    scada
        Columns `time`, `turbine` and `wind_speed` (m/s), and any of `wind_speed_std` (m/s),
        `power` (kW), `yaw` and `pitch` (degrees), `rotor_speed` (rpm), `temperature` (°C),
        `power_std`, `pitch_std`, `rotor_speed_std`, `nacelle_acceleration` (RMS, m/s²) and the
        dimensions of `extrapolation.by`. In both frames a time is its window's start, and is UTC
        unless it has a zone.
    layout
        Columns `turbine`, and `east` and `north` in metres or `latitude` and `longitude`.
    events
        Columns `turbine`, `start`, `end`, and `status`, which is stop or curtailment.
    metocean
        Columns `time` and `wave_height` (m), and any of `wave_period` (s) and `wave_direction`
        (degrees, coming from), at any time step up to 6 hours.
    low_frequency_factor
        Damage with the cycles that span windows, over damage without them: one number, or one for
        each signal. It is 1 unless it or `damage_continuous` is given.
    **sections
        The job's `farm`, `rotor`, `turbines`, `groups`, `extrapolation`, `life` and `acknowledged`,
        with DataFrames in place of files. `fatigue` says how the damage was counted, and
        `scada_settings` takes the keys of the job's `scada` that are not about files, such as
        `cut_in_m_s`.

    Returns
    -------
    Results
        With `turbines`, `findings` and the other tables. Nothing is written.

    Examples
    --------
    >>> time = pd.date_range("2024-01-01", periods=4000, freq="10min")
    >>> wind = 8 + 3 * np.sin(np.arange(4000) / 50)
    >>> scada = pd.concat(
    ...     pd.DataFrame({"time": time, "turbine": name, "wind_speed": wind})
    ...     for name in ("T01", "T02")
    ... )
    >>> damage = pd.DataFrame({"time": time, "turbine": "T01", "damage": 0.04 / 52_596})
    >>> life = {"commissioned": "2014-01-01", "assessed": "2024-01-01"}
    >>> fleetlife.extrapolate(damage, scada, life=life).turbines["remaining_years"].round().tolist()
    [15.0, 15.0]
    """
    design = _take_frame(sections, "extrapolation", "design_table")
    reference = _take_reference(sections)
    job = validated(_Sections, sections, "extrapolate")
    if any(own and own.details for own in (job.life, *job.groups.values())):
        raise InputError(
            "extrapolate: life.details needs stress ranges, which damage no longer has. Count the "
            "damage at each detail, and extrapolate each on its own."
        )
    try:
        aliases = turbine_aliases(job.turbines, ())
    except ValueError as error:
        raise InputError(f"extrapolate: {error}") from None
    damage, scada, layout, events = (
        by_own_names(f, aliases) for f in (damage, scada, layout, events)
    )
    period = job.life.period if job.life else Period()
    leaders = damage_records(damage, low_frequency_factor, period)
    sources = scada_sources(scada, job.extrapolation.by or ())
    require_known((own.leader for own in leaders), sources, "damage: scada has no turbine")
    signals = [signal for own in leaders for signal in own.signals]
    method = Method(job.extrapolation, design_frame(design, signals), job.fatigue)
    site, journal = (
        Site(
            job.groups,
            job.turbines,
            job.rotor,
            layout_rows(layout),
            metocean_rows(metocean),
            period,
        ),
        Journal(),
    )
    wind, findings = reference_series(reference, job.life, site.layout)
    journal.report(findings)
    for number, own in enumerate(leaders):
        own_scada = sources[own.leader].load()
        leaders[number], findings = screened(own, own_scada, job.scada_settings, job.fatigue)
        journal.report(findings)
    if low_frequency_factor is None and "damage_continuous" not in damage:
        journal.report([_NO_SLOW_CYCLES])
    if job.fatigue and job.fatigue.total_factor > 1:
        facts = f"fatigue puts a factor of {job.fatigue.total_factor:.3g} on stress."
        journal.report([advised("factors-not-applied", (), facts)])
    with naming_job("extrapolate"):
        settings = job.scada_settings, job.extrapolation, site
        uses_yaw = any(bearing_of(signal) is not None for signal in signals)
        farm = farm_conditions(
            sources,
            event_rows(events),
            *settings,
            uses_yaw=uses_yaw,
            leaders=[own.leader for own in leaders],
        )
        farm = surveyed(farm, job.extrapolation, site, [own.leader for own in leaders])
        records = {GAUGE_SECTION: leaders}
        assessed = assess_life(records, farm, method, job.life, site, reference_wind=wind)
    journal.report([*farm.findings, *assessed.findings])
    tables = stack_tables({"measured": measured_rows(leaders)}, farm.tables, assessed.tables)
    if job.life:
        tables["components"] = component_table(tables, job.life, Studies())
    record = {"job": job.model_dump(mode="json"), "settled": {"by": farm.by}}
    return make_results("", tables, record, job.acknowledged, journal)


_NO_SLOW_CYCLES = finding(
    "slow-cycles-omitted",
    "The damage is that of 10-minute windows alone. Cycles that span windows are left out, so "
    "damage is too low and life too long. Give low_frequency_factor.",
)


def _take_reference(sections: dict[str, Any]) -> Any:
    """The frame that is `life.reference_wind`, or that is its `files` beside other keys."""
    if (given := _take_frame(sections, "life", "reference_wind")) is None:
        return None
    keys = given if isinstance(given, Mapping) else {"files": given}
    sections["life"]["reference_wind"] = {**keys, "files": "DataFrame"}
    return keys.get("files")


def _take_frame(sections: dict[str, Any], section: str, key: str) -> Any:
    """What stands in place of a file, leaving a name that the section's checks accept."""
    own = sections.get(section)
    if not isinstance(own, Mapping) or own.get(key) is None:
        return None
    sections[section] = {**own, key: "DataFrame"}
    return own[key]
