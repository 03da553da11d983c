"""Why each turbine takes more or less damage than the others of its group."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from fleetlife.report.summary import listed
from fleetlife.tables import Tables

_CAUSES = {
    "wind": "Wind",
    "wakes": "Wakes",
    "stops": "Stops and curtailment",
    "waves": "Response to waves",
    "response": "Logged response",
    "stress_ratio": "Stress ratio",
    "measured": "Leaders' own strain",
}
_NOTICED = 0.01


@dataclass(frozen=True)
class Comparison:
    """Each cause's difference from the mean of the turbine's `peers`, over their mean damage."""

    peers: str
    shares: dict[str, float]
    text: str


def comparisons(tables: Tables, has_waves: bool) -> dict[str, Comparison]:
    """By turbine. One that is alone in its group has none."""
    if "causes" not in tables:
        return {}
    table = tables["causes"]
    groups = list(table.groupby(table["group"].fillna(""))) if "group" in table else [("", table)]
    found: dict[str, Comparison] = {}
    for _, rows in groups:
        damage = rows.pivot(index="turbine", columns="cause", values="annual_damage")
        if len(damage) > 1:
            found |= _compared(damage, "its group" if len(groups) > 1 else "the farm", has_waves)
    return found


def _compared(
    damage: pd.DataFrame, peers: str, has_waves: bool
) -> Iterator[tuple[str, Comparison]]:
    mean = damage.fillna(0).mean()
    if not mean.sum() > 0:
        return
    differences = ((damage.fillna(0) - mean) / mean.sum()).to_dict("index")
    for turbine, known in damage.notna().to_dict("index").items():
        own, notes = differences[turbine], []
        shares = {label: own[cause] for cause, label in _CAUSES.items() if cause in own}
        if not known.get("wakes"):
            shares = {"Wind and wakes": shares.pop("Wind") + shares.pop("Wakes", 0)} | shares
            notes.append("Its data cannot tell its wakes from its wind.")
        if has_waves and not known.get("waves"):
            notes.append("Its response to waves is not known, and is taken to be the usual one.")
        yield turbine, Comparison(peers, shares, " ".join([_in_words(shares, peers), *notes]))


def _in_words(shares: dict[str, float], peers: str) -> str:
    total = sum(shares.values())
    amount = f"{100 * abs(total):.0f} % {'more' if total > 0 else 'less'} damage a year than"
    amount = amount if abs(total) >= _NOTICED else "as much damage a year as"
    largest = sorted(shares.items(), key=lambda item: -abs(item[1]))
    parts = [
        f"{label.lower()} ({100 * share:+.0f} %)".replace("(-", "(−")
        for label, share in largest
        if abs(share) >= _NOTICED
    ]
    why = f" The difference comes from {listed(parts)}." if parts else ""
    return f"It takes {amount} the mean of {peers}.{why}"
