"""The economics study in a job. Check values are those of Rubert 2018."""

import pandas as pd
import pytest
import yaml
from scipy import stats

import fleetlife
from fleetlife.studies.economics import gross_yield_mwh
from tests.farms import warned
from tests.servers import ROOT
from tests.stages.studies.simulated import scada_file

EXAMPLE = yaml.safe_load((ROOT / "pipelines/extension-economics.yaml").read_text())


def economics(alone, **changes):
    tables = alone(studies={"economics": EXAMPLE["studies"]["economics"] | changes})
    return tables["economics"].set_index(["scenario", "replaced"]).sort_index(), tables


@pytest.mark.draws
def test_the_example_as_it_stands(tmp_path, cli):
    (tmp_path / "job.yaml").write_bytes((ROOT / "pipelines/extension-economics.yaml").read_bytes())
    status, output, _ = cli("run", tmp_path / "job.yaml")
    table = (
        pd.read_csv(tmp_path / "results/economics.csv")
        .query("replaced == 'none'")
        .set_index("scenario")
    )
    assert (status, "22.48" in output) == (0, True)
    printed = {
        "central": (106.60, [22.48, 22.34, 22.30], [198_730, 200_296, 200_781]),
        "optimistic": (61.81, [15.87, 15.78, 15.75], [299_039, 300_219, 300_595]),
        "pessimistic": (166.53, [29.95, 29.77, 29.72], [101_312, 103_254, 103_832]),
    }
    for scenario, (whole_life, costs, contingencies) in printed.items():
        rows = table.loc[scenario]
        assert rows["lcoe_design_life"].values == pytest.approx(whole_life, abs=0.006)
        assert rows["lcoe2"].values == pytest.approx(costs, abs=0.006)
        # The yield is back-solved to 0.01 MWh, which is worth up to a pound more.
        assert rows["contingency"].values == pytest.approx(
            contingencies, abs=5 + (scenario == "optimistic")
        )
    falls = 1 - table["lcoe_extended_life"]["central"] / table["lcoe_design_life"]["central"]
    assert falls.values == pytest.approx([0.0490, 0.0766, 0.0927], abs=1e-4)


def test_contingencies_with_subsidy_and_retrofits(alone):
    table, _ = economics(alone, threshold=80.16)
    printed = {
        ("central", "none"): [687_915, 689_481, 689_966],
        ("pessimistic", "none"): [553_593, 555_535, 556_114],
        ("optimistic", "none"): [826_271, 827_451, 827_828],
        ("central", "blades"): [339_316, 474_419, 516_228],
        ("central", "gearbox"): [472_176, 556_385, 582_444],
        ("central", "generator"): [548_881, 603_706, 620_673],
        ("central", "gearbox+generator"): [336_403, 472_622, 514_776],
        ("central", "blades+gearbox"): [126_197, 342_939, 410_012],
        ("central", "blades+generator"): [202_901, 390_260, 448_240],
    }
    for key, contingencies in printed.items():
        assert table["contingency"][key].values == pytest.approx(contingencies, abs=5)
    everything = table["contingency"]["central", "blades+gearbox+generator"].values
    assert everything[0] < 0
    assert everything[1:] == pytest.approx([258_780, 342_024], abs=5)


def test_sensitivities_degradation_and_break_even(alone):
    plain, tables = economics(alone)
    costs = tables["economics_sensitivity"].set_index(["lowered", "replaced"])["lcoe2"]
    printed = {
        "running costs": (20.19, 31.36),
        "assessment costs": (22.26, 33.42),
        "spare parts": (22.34, 32.42),
    }
    for name, pair in printed.items():
        assert (costs[name, "none"], costs[name, "gearbox"]) == pytest.approx(pair, abs=0.015)
    first = plain.loc["central", "none"].iloc[0]
    at_break_even, _ = economics(
        alone, gross_mwh_per_turbine=float(first["break_even_mwh_per_turbine"]) / 0.855
    )
    assert at_break_even["lcoe2"]["central", "none"].iloc[0] == pytest.approx(39.14)

    model = {"rotor_radius_m": 25.3, "mean_wind_m_s": 6.85}
    costs = economics(alone, gross_mwh_per_turbine=None, yield_model=model)[1][
        "economics_sensitivity"
    ].set_index(["replaced", "lowered"])["lcoe2"]["none"]
    assert costs[["mean_wind_m_s", "power_coefficient", "weibull_shape"]].values == pytest.approx(
        [26.83, 23.50, 22.12], rel=0.01
    )
    assert gross_yield_mwh(0.9, 25.25, 6.85) == pytest.approx(2325.9, abs=1)


def test_the_chance_of_profit_is_that_of_the_percentiles(alone):
    """Rubert's 69 % is a normal fit to three percentiles; so should ours be, nearly."""

    def by_normal_fit(low, middle, high, threshold):
        return stats.norm.cdf(threshold, middle, (high - low) / (2 * stats.norm.ppf(0.9)))

    assert by_normal_fit(31.68, 37.07, 42.53, 39.14) == pytest.approx(0.69, abs=0.005)
    row = economics(alone, threshold=24.5)[1]["economics_risk"].iloc[0]
    expected = by_normal_fit(*row[["lcoe2_p10", "lcoe2_p50", "lcoe2_p90"]], 24.5)
    assert row["profit_probability"] == pytest.approx(expected, abs=0.015)


def test_default_costs_are_not_quietly_taken_for_another_currency(tmp_path, client):
    job = EXAMPLE | {
        "studies": {"economics": EXAMPLE["studies"]["economics"] | {"currency": "EUR"}}
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    assert warned(fleetlife.run(tmp_path / "job.yaml", client), "gearbox_per_mw", "taken as EUR")


def test_a_small_turbine_among_large_ones_is_costed_as_small(tmp_path, alone):
    studies = {"economics": {"threshold": 40, "repairs": {"C": "gearbox"}}}
    scada = scada_file(tmp_path, {"A": 2000, "B": 2000, "C": 500})
    mixed = alone(scada=scada, groups={"small": {"turbines": "C"}}, studies=studies)
    scada = scada_file(tmp_path, {"A": 500, "B": 500, "C": 500})
    small = alone(scada=scada, studies=studies)
    assert mixed["economics_turbines"].iloc[2].equals(small["economics_turbines"].iloc[2])
