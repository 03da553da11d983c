"""What a leader measured counts in full for its own life, wherever it was measured."""

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.leader.diagnostics import validation
from tests.core.life.farms import codes, site, yearly

SCADA = site(days=30).assign(yaw=0.0)
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.04)


def rows(turbine, factor=1.0, signal="fore_aft", days=30):
    columns = {"time": SCADA["time"], "turbine": turbine, "signal": signal}
    return pd.DataFrame(columns | {"damage": factor * DAMAGE})[: 144 * days]


def extrapolated(*damage, **sections):
    scada = pd.concat(SCADA.assign(turbine=name) for name in "ABC")
    return fleetlife.extrapolate(pd.concat(damage), scada, extrapolation={"draws": 200}, **sections)


def annual(results):
    return results.tables["life"].sort_values("turbine")["annual_damage"].tolist()


@pytest.mark.parametrize(("factor", "ratio"), [(1.5, 1), (1.3**5, 1.3)])
def test_a_leader_keeps_its_higher_level_beyond_its_strain_record(factor, ratio):
    results = extrapolated(
        rows("A"), rows("B", factor, days=8), turbines={"B": {"stress_ratio": ratio}}
    )
    assert annual(results)[:2] == pytest.approx([0.04, 0.04 * factor], rel=0.02)


def test_a_leader_with_fore_aft_alone_counts_beside_one_with_a_ring():
    ring = [rows("A", np.cos(np.radians(b)) ** 4, f"bearing_{b:03d}") for b in range(0, 180, 30)]
    results = extrapolated(*ring, rows("A"), rows("B", 3))
    assert annual(results) == pytest.approx([0.04, 0.12, 0.08], rel=0.05)


def test_side_side_is_validated_where_it_governs():
    across = rows("A", 2, "side_side"), rows("B", 4, "side_side")
    assert "validation-error-large" in codes(extrapolated(rows("A"), rows("B"), *across))


@pytest.mark.parametrize(("most", "warned"), [(400_000, False), (8000, True)])
def test_an_error_from_a_sample_is_warned_of_sooner(monkeypatch, most, warned):
    """The others predict 1.145 times what C measured."""
    monkeypatch.setattr(validation, "MOST_OF_OTHERS", most)
    results = extrapolated(rows("A"), rows("B"), rows("C", 1 / 1.145))
    assert ("validation-error-large" in codes(results)) == warned


def test_the_largest_error_is_the_one_quoted():
    across = rows("A", 2, "side_side"), rows("B", 6, "side_side")
    findings = extrapolated(rows("A"), rows("B", 1.5), *across).findings
    found = findings.query("code == 'validation-error-large' and turbine == 'A'")
    assert "damage at A comes out +200% off" in found["message"].item()
