"""findings.csv: a row for each finding and turbine, with the job's acknowledgements."""

from collections.abc import Iterator, Sequence

import pandas as pd

from fleetlife.findings import SEVERITIES, Finding, Severity, finding
from fleetlife.settings.acknowledgement import Acknowledgement


def findings_table(
    findings: Sequence[Finding], acknowledged: Sequence[Acknowledgement]
) -> pd.DataFrame:
    """Alarms come first, then warnings, then notes."""
    rows = [
        (found.code, found.severity, turbine, found.message, _reason(found, turbine, acknowledged))
        for found in sorted(findings, key=lambda found: SEVERITIES.index(found.severity))
        for turbine in found.turbines or [""]
    ]
    columns = ["code", "severity", "turbine", "message", "acknowledged"]
    return pd.DataFrame(rows, columns=columns, dtype=str)


def _reason(found: Finding, turbine: str, acknowledged: Sequence[Acknowledgement]) -> str:
    # One line in a job must not silence an alarm on a turbine that nobody has looked at.
    needs_name = turbine and found.severity == "alarm"
    for own in acknowledged:
        if own.code == found.code and (turbine in own.turbine if own.turbine else not needs_name):
            return own.reason
    return ""


def unused_acknowledgements(
    findings: Sequence[Finding], acknowledged: Sequence[Acknowledgement]
) -> Iterator[Finding]:
    for own in acknowledged:
        if not (findings_table(findings, [own])["acknowledged"] != "").any():
            where = f" for {', '.join(own.turbine)}" if own.turbine else ""
            yield finding(
                "acknowledgement-unused",
                f"The job acknowledges {own.code}{where}, but this run has no such finding. It "
                "changes no result. Take it out, or check its turbine, which an alarm needs.",
            )


def open_findings(table: pd.DataFrame, least: Severity) -> pd.DataFrame:
    """The rows of that severity or a higher one that are not acknowledged."""
    severe = table["severity"].isin(SEVERITIES[: SEVERITIES.index(least) + 1])
    return table[severe & (table["acknowledged"] == "")]
