"""What was dropped from SCADA, and what is doubtful in the rest."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.aggregation import DEVIATION_LOW
from fleetlife.scada.cleaning import WATTS_ABOVE
from fleetlife.scada.curtailment import PowerCurve
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.turbine import ScadaSummary
from fleetlife.settings.site import Rotor
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_MISSING = 0.1
_MUCH_PARKED = 0.1
_MORE_THAN_OTHERS = 0.03
_MEGAWATTS_BELOW = 25
# Few turbines are built with less rated power for their rotor, or give 70 % of it in less wind.
# Nearer the top, that wind would depend on turbulence.
_LEAST_RATED_W_M2, _LEAST_RATED_M_S = 200, 8.4
_LEAST_WINDOWS = 30 * WINDOWS_PER_DAY


def dropped_table(
    sources: Mapping[str, ScadaSource], summaries: dict[str, ScadaSummary]
) -> pd.DataFrame:
    rows = [
        (name, reason, count)
        for name, source in sources.items()
        for reason, count in (source.dropped | summaries[name].dropped).items()
        if count and reason != DEVIATION_LOW
    ]
    return pd.DataFrame(rows, columns=["turbine", "reason", "rows"])


def _with_shares(shares: pd.Series) -> str:
    return some_of(f"{name} ({share:.0%})" for name, share in shares.items())


def record_findings(
    tables: Tables, summaries: dict[str, ScadaSummary], recorded: set[str], rows: int
) -> Iterator[Finding]:
    scada = tables["scada"].set_index("turbine")
    if len(tables["dropped"]):
        totals = tables["dropped"].groupby("reason", sort=False)["rows"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())
        filled = scada["filled"].sum()
        filling = f" {filled:,} windows were filled from other turbines." if filled else ""
        facts = f"SCADA, {rows:,} rows, dropped by reason: {reasons}.{filling}"
        yield advised("scada-rows-dropped", (), facts)
    own_share = (scada["usable"] - scada["filled"]) / scada["windows"]
    if len(thin := own_share[own_share < 1 - _MUCH_MISSING]):
        facts = f"Little of their own SCADA is usable at {_with_shares(thin)}."
        yield advised("scada-sparse", thin.index, facts)
    brief = scada["usable"].between(1, min(_LEAST_WINDOWS, scada["usable"].max() / 2))
    if len(short := scada.index[brief]):
        facts = f"The SCADA record of {some_of(short)} is under 30 days."
        yield advised("scada-short", short, facts)
    if stuck := {name: own.frozen for name, own in summaries.items() if own.frozen}:
        where = some_of(f"{name} ({count:,} windows)" for name, count in stuck.items())
        facts = "SCADA wind speed repeats one value for three hours or more, or its deviation"
        yield advised("scada-frozen", stuck, f"{facts} for a day, at {where}.")
    if false := {name: own.false_power for name, own in summaries.items() if own.false_power}:
        where = some_of(f"{name} ({count:,} windows)" for name, count in false.items())
        facts = f"SCADA power is frozen, or zero with the rotor at working speed, at {where}."
        yield advised("power-false", false, facts)
    if watts := [name for name, own in summaries.items() if own.top_power > WATTS_ABOVE]:
        facts = f"SCADA power of {some_of(watts)} is too high for kW, and was taken to be in W."
        yield advised("power-in-watts", watts, facts)
    if small := [name for name, own in summaries.items() if own.top_power < _MEGAWATTS_BELOW]:
        facts = f"SCADA power of {some_of(small)} stays under {_MEGAWATTS_BELOW} kW."
        yield advised("power-too-low", small, facts)
    if "power" not in recorded:
        facts = "SCADA has no power, so parked time cannot be told from production."
        yield advised("no-power", (), facts)
    if "turbulence" not in recorded:
        yield advised("no-turbulence", (), "SCADA has no standard deviation of wind speed.")


def operation_findings(scada: pd.DataFrame) -> Iterator[Finding]:
    """From the rows of scada.csv."""
    rows = scada.set_index("turbine")

    def unusual(shares: pd.Series) -> pd.Series:
        usual = shares.quantile(0.5, interpolation="lower")
        excess = shares - usual
        return (excess > max(_MORE_THAN_OTHERS, usual)) & (
            excess * rows["usable"] > 3 * WINDOWS_PER_DAY
        )

    shares = rows["parked_share"]
    if len(parked := shares[(shares > _MUCH_PARKED) | unusual(shares)]):
        facts = f"{_with_shares(parked)} stood still in a working wind for much of the record."
        yield advised("long-standstill", parked.index, facts)
    shares = rows["curtailed_share"][rows["derated_to"].isna()].reindex(rows.index)
    if len(held := shares[unusual(shares) & (shares > _MUCH_PARKED)]):
        facts = f"{_with_shares(held)} gave less power than the wind allows for much of the record."
        yield advised("long-curtailment", held.index, facts)
    if len(late := scada["turbine"][scada["producing_in_logged_stops"] > WINDOWS_PER_DAY]):
        facts = f"{some_of(late)} had power for over a day within logged stops"
        yield advised("power-in-logged-stops", late, f"{facts}, and the power was believed.")


def rating_findings(scada: pd.DataFrame, larger: list[str]) -> Iterator[Finding]:
    if len(shares := scada.set_index("turbine")["derated_to"].dropna()):
        facts = f"The power of {_with_shares(shares)} levels off under the group's rated power."
        yield advised("rating-lower", shares.index, facts)
    if larger:
        facts = f"The power of {some_of(larger)} is above the group's, in light wind and at rated."
        yield advised("rating-higher", larger, facts)


def top_power_findings(
    curves: Mapping[str, PowerCurve], top_kw: float, rotor: Rotor | None
) -> Iterator[Finding]:
    """Whether a group's top power can be its rated power. A rating that fits SCADA settles it."""
    facts = f"The power of {some_of(curves)} reaches {top_kw:,.0f} kW"
    if rotor and rotor.rated_kw:
        if top_kw > 1.15 * rotor.rated_kw:
            facts += f", though rotor.rated_kw is {rotor.rated_kw:,.0f}."
            yield advised("rated-power-exceeded", curves, facts)
        return
    winds = [
        own.wind_for(np.array([0.7 * own.top_kw]))[0]
        for own in curves.values()
        if own.levels_off and own.power_kw[0] < 0.7 * own.top_kw and own.top_kw > 0.9 * top_kw
    ]
    if not winds:
        return
    signs = []
    if (wind := np.median(winds)) < _LEAST_RATED_M_S:
        signs.append(f"70 % of that comes at only {wind:.1f} m/s")
    if rotor and top_kw >= _MEGAWATTS_BELOW:
        w_m2 = 1000 * top_kw / (np.pi / 4 * rotor.diameter_m**2)
        signs += [f"that is only {w_m2:.0f} W/m² of the rotor"] * (w_m2 < _LEAST_RATED_W_M2)
    if signs:
        yield advised("top-power-low", curves, f"{facts} and no more: {', and '.join(signs)}.")
