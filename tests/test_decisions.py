"""Blade, crack and economics. Check values are those of Rubert 2018."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from scipy.integrate import quad
from scipy.signal import periodogram

import fleetlife
from fleetlife import count_cycles
from fleetlife.job.loading import load_job
from fleetlife.life.details import detail_fatigue
from fleetlife.settings.economics import Economics, TowerRepair
from fleetlife.settings.studies import Blade
from fleetlife.signals.section import section_modulus_m3
from fleetlife.stages.damage.setup import leader_setups
from fleetlife.studies.blade import kaimal_wind
from fleetlife.studies.blade.root import actuator_disc_curve, root_damage, steady_curve
from fleetlife.studies.crack import critical_crack_m, cycles_to_fracture
from fleetlife.studies.economics import gross_yield_mwh, lcoe
from fleetlife.studies.economics.decision import decide, drawn
from fleetlife.studies.economics.money import Plant, extension, scenarios
from tests.farms import START, gauge_leader, peer_cycles, record, warned, write_job
from tests.servers import ROOT

EXAMPLE = yaml.safe_load((ROOT / "pipelines/extension-economics.yaml").read_text())


@pytest.fixture
def alone(tmp_path, client):
    """Run a job that has no leaders."""

    def run(**job):
        (tmp_path / "job.yaml").write_text(yaml.safe_dump({"farm": "test"} | job))
        return fleetlife.run(tmp_path / "job.yaml", client).tables

    return run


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


@pytest.mark.parametrize(
    ("capex", "om", "rate", "years", "energy", "ageing", "printed"),
    [
        (4.8e6, 1, 0.1, 25, 7168.5, 0, 99.60),
        (4.8e6, 1, 0.075, 25, 7168.5, 0, 86.18),
        (4.32e6, 1, 0.1, 25, 7168.5, 0, 92.22),
        (4.8e6, 0.9, 0.1, 25, 7168.5, 0, 97.01),
        (4.8e6, 1, 0.09, 25, 7168.5, 0, 94.11),
        (4.8e6, 1, 0.1, 27, 7168.5, 0, 98.41),
        (4.8e6, 1, 0.1, 25, 7170, 0.002, 101.19),
        (4.8e6, 1, 0.1, 25, 7170, 0.008, 106.07),
        (4_850_223, 1, 0.1, 25, 7168.5, 0, 100.37),
        (4.8e6 + 90_000 / 1.02145**25, 1, 0.1, 25, 7168.5, 0, 100.41),
    ],
)
def test_lcoe_of_one_3_mw_turbine(capex, om, rate, years, energy, ageing, printed):
    n = np.arange(1, years + 1)
    yields = energy * (1 - ageing) ** n
    assert lcoe(
        capex, om * (3 * 44_620 + 5 * yields) * (0.704 + 0.296 * 1.03**n), yields, rate
    ) == pytest.approx(printed, abs=0.03)


def test_a_loan_at_the_discount_rate_and_a_price_per_year():
    settings, plant = Economics(threshold=[80, 80, 40]), Plant(1, 2, 6000, 0)
    inputs = scenarios(settings)["central"]
    financed = settings.model_copy(update={"equity_share": 0.3, "loan_rate": 0.1})
    flows = extension(inputs, plant, settings, 5, 1e5)
    assert extension(inputs, plant, financed, 5, 1e5).lcoe == pytest.approx(flows.lcoe)
    assert flows.price.tolist() == [80, 80, 40, 40, 40]


@pytest.mark.parametrize(
    ("life", "changes", "parts", "expected"),
    [
        (40, {}, [], ("extend", 15)),
        (7.5, {}, [], ("extend", 7)),
        (40, {}, ["gearbox"], ("repair and extend", 15)),
        (0.5, {}, [], ("retire", 0)),
        (
            0.5,
            {"tower_repair": TowerRepair(cost=5e4, adds_years=10)},
            [],
            ("repair and extend", 10),
        ),
        (40, {"threshold": (15,)}, [], ("retire", 0)),
    ],
)
def test_the_decision_is_capped_by_life(life, changes, parts, expected):
    settings = Economics(threshold=50).model_copy(update=changes)
    found = decide(
        *drawn(scenarios(settings)["central"], Plant(1, 2, 6000, 0, 0.1), 0),
        settings,
        parts,
        np.array([life]),
    )
    assert (found["decision"], found["extension_years"]) == expected
    assert (found["profit_probability"] > 0.9) == (expected[1] > 0)


def test_a_repair_must_first_make_up_the_years_to_the_end_of_the_design_life():
    settings = Economics(threshold=50, tower_repair=TowerRepair(cost=5e4, adds_years=10))
    draws = drawn(scenarios(settings)["central"], Plant(1, 2, 6000, 0, 0.1), 0)
    assert decide(*draws, settings, [], np.array([1.0]), waiting_years=4)["extension_years"] == 7


def test_the_chance_of_profit_is_that_of_the_percentiles(alone):
    """Rubert's 69 % is a normal fit to three percentiles; so should ours be, nearly."""

    def by_normal_fit(low, middle, high, threshold):
        return stats.norm.cdf(threshold, middle, (high - low) / (2 * stats.norm.ppf(0.9)))

    assert by_normal_fit(31.68, 37.07, 42.53, 39.14) == pytest.approx(0.69, abs=0.005)
    row = economics(alone, threshold=24.5)[1]["economics_risk"].iloc[0]
    expected = by_normal_fit(*row[["lcoe2_p10", "lcoe2_p50", "lcoe2_p90"]], 24.5)
    assert row["profit_probability"] == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(("per_mw", "printed"), [(44_610, 802_980), (27_834, 501_012)])
def test_fixed_costs_over_twenty_years(per_mw, printed):
    settings = Economics(threshold=0)
    inputs = dict.fromkeys(scenarios(settings)["central"], 0) | {"fixed_om_per_mw": per_mw}
    assert -extension(inputs, Plant(1, 0.9, 0, 0), settings, 20).npv() == pytest.approx(printed)


def test_default_costs_are_not_quietly_taken_for_another_currency(tmp_path, client):
    job = EXAMPLE | {
        "studies": {"economics": EXAMPLE["studies"]["economics"] | {"currency": "EUR"}}
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    assert warned(fleetlife.run(tmp_path / "job.yaml", client), "gearbox_per_mw", "taken as EUR")


@pytest.mark.parametrize(("category", "knee", "cutoff"), [(80, 58.94, 32.38), (72, 53.05, 29.14)])
def test_limits_of_a_weld_class(category, knee, cutoff):
    curve = fleetlife.sn_curve("EN1993-1-9:2005/80")
    limits = np.array([*curve.knees_mpa, curve.cutoff_mpa]) * category / 80
    assert limits == pytest.approx([knee, cutoff], abs=0.01)


@pytest.mark.parametrize(
    ("sections", "stresses", "peak_over_base"),
    [
        ([(18, 2.72, 14), (54, 3.55, 22), (90, 4.1, 40)], [71.94, 80.54, 55.14], 1.460),
        # Printed for the inner wall as 71.15 and 55.57.
        ([(53.278, 3.917, 20), (75.64, 4.3, 30)], [71.87, 56.34], 1.276),
    ],
)
def test_stress_up_the_tower(tmp_path, sections, stresses, peak_over_base):
    tubes = [(inner_m + wall_mm / 500, wall_mm) for _, inner_m, wall_mm in sections]
    found = [
        0.3267974 * arm / section_modulus_m3(*t)
        for (arm, *_), t in zip(sections, tubes, strict=True)
    ]
    assert found == pytest.approx(stresses, abs=0.01)
    peak, base = (
        dict(zip(("outer_diameter_m", "wall_thickness_mm"), t, strict=True)) for t in tubes[-2:]
    )
    tower = base | {"hub_height_m": 100, "gauge_height_m": 100 - sections[-1][0]}
    life = {
        "commissioned": "2010-01-01",
        "details": {"peak": peak | {"height_m": 100 - sections[-2][0]}},
    }
    job = load_job(write_job(tmp_path, tower=tower, life=life))
    assert detail_fatigue(
        job.fatigue, job.details["peak"], job.tower_of("T01")
    ).stress_factor == pytest.approx(peak_over_base, abs=1e-3)


@pytest.mark.parametrize(
    ("at_rest_nm", "shift_nm", "transfer", "millistrain"),
    [
        (1300, 1.014, 1, 1),
        (820, 0.640, 1, 1),
        (1300, 0.0087, 1, 6.7e-3 / 0.78),  # One kelvin.
        (1564.4, 0.610, 1, 0.5),
        (1547.37, 0.39, 0.646, 0.5),
        (1547.37, 0.185, 0.307, 0.5),
        (1564.4, 0.31, 0.508, 0.5),
        (1564.4, 0.28, 0.459, 0.5),
    ],
)
def test_grating_sensitivities(tmp_path, at_rest_nm, shift_nm, transfer, millistrain):
    fibre = {"wavelengths_nm": {"A": at_rest_nm, "B": at_rest_nm}, "transfer": transfer}
    leader = gauge_leader(bearings={"A": 0, "B": 90}, gauges={"unit": "nm", "fibre": fibre})
    job = load_job(write_job(tmp_path, leaders={"T01": leader}))
    _, mpa_per_nm = leader_setups(job.leaders, job.towers, job.fatigue)["T01"].scales()[0]
    assert shift_nm * mpa_per_nm / 210 == pytest.approx(millistrain, rel=0.002)


@pytest.mark.parametrize(("c", "years"), [(1.65e-11, 1.199), (1.24e-11, 1.595)])
def test_crack_lives(alone, c, years):
    load = {"equivalent_range_mpa": 48.5, "cycles_per_year": 1e6 / 25, "largest_stress_mpa": 131}
    row = alone(studies={"crack": load | {"initial_crack_mm": 80, "paris_c": c}})["crack"].iloc[0]
    assert (row["years_to_fracture"], row["critical_crack_mm"] / 1000) == pytest.approx(
        (years, 0.0927), abs=1e-3
    )


@pytest.mark.parametrize("m", [2, 3.5])
def test_paris_law_equals_its_integral(m):
    expected, _ = quad(lambda a: 1 / (1e-11 * (30 * np.sqrt(np.pi * a)) ** m), 0.01, 0.2)
    assert cycles_to_fracture(0.01, 0.2, 30, 1e-11, m) == pytest.approx(expected)
    assert cycles_to_fracture(0.2, critical_crack_m(131), 30, 1e-11, m) == 0


def test_wind_has_the_kaimal_spectrum():
    wind = kaimal_wind(12, 0.14, 50)
    assert (wind.mean(axis=1), wind.std(axis=1)) == (pytest.approx(12), pytest.approx(12 * 0.14))
    frequency, density = periodogram(wind)
    ratio = (density.mean(axis=0) * (1 + 6 * frequency * 340.2 / 12) ** (5 / 3))[1:-1]
    assert ratio == pytest.approx(ratio.mean(), rel=1e-3)


def by_hand(moment_knm):
    """On the compressed side, which is the weaker."""
    strain = -moment_knm / section_modulus_m3(3.54, 80 * (63 / 40) ** 0.5) / 20e6
    return sum(
        n / ((0.044 - abs(4.4 * mean - 0.004)) / (1.6 * size)) ** 10
        for (size, mean), n in peer_cycles(strain).items()
    )


def test_the_sign_of_the_moment_does_not_matter():
    moment = actuator_disc_curve(63).at(kaimal_wind(10, 0.15, 3))
    assert root_damage(Blade(), -moment) == pytest.approx(root_damage(Blade(), moment), abs=0)


def test_wind_beyond_the_moment_curve_is_warned_of(tmp_path, client):
    (tmp_path / "curve.csv").write_text("Wind speed;Moment kNm\n4;2000,5\n7;5000\n10;9000\n")
    time = pd.date_range(START, periods=100, freq="10min")
    wind = np.linspace(5, 15, 100)
    scada = {"time": time, "turbine": "A", "ws": wind, "ws_std": 0.1 * wind, "power": 900}
    pd.DataFrame(scada).to_csv(tmp_path / "scada.csv")
    job = {
        "farm": "x",
        "scada": {"files": "scada.csv"},
        "studies": {"blade": {"moment_curve": "curve.csv"}},
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    results = fleetlife.run(tmp_path / "job.yaml", client)
    assert results.tables["blade"]["time_share_off_curve"][0] == pytest.approx(0.45)
    assert warned(results, "beyond the blade's moment curve")


def test_cells_against_a_month_counted_directly_and_calibration(tmp_path, alone):
    random, windows, curve = np.random.default_rng(0), 4320, actuator_disc_curve(63)
    wind, turbulence = (
        (8 * random.weibull(2.2, windows)).clip(4, 24),
        random.lognormal(np.log(0.14), 0.2, windows),
    )
    series = np.vstack(
        [
            kaimal_wind(v, ti, 1, [99, w])
            for w, (v, ti) in enumerate(zip(wind, turbulence, strict=True))
        ]
    )
    direct = root_damage(Blade(), curve.at(series))
    assert direct[:5] == pytest.approx(
        [by_hand(row) for row in curve.at(series[:5])], rel=1e-9, abs=0
    )
    time = pd.date_range(START, periods=windows, freq="10min")
    pd.DataFrame(
        {"time": time, "turbine": "A", "ws": wind, "ws_std": wind * turbulence, "power": 900}
    ).to_csv(tmp_path / "scada.csv")
    job = {"scada": {"files": "scada.csv"}, "studies": {"blade": {}}}
    row = alone(**job)["blade"].iloc[0]
    assert (row["high_cycle_damage"] / direct.sum(), row["basis"]) == (
        pytest.approx(1, abs=0.05),
        "relative",
    )

    record(windows, 1, flap=1.3 * curve.at(series).ravel()).to_parquet(tmp_path / "a.parquet")
    row = alone(
        **job, leaders={"A": {"files": "a.parquet", "flapwise": {"column": "flap", "unit": "kNm"}}}
    )["blade"].iloc[0]
    measured = root_damage(Blade(), 1.3 * curve.at(series)).sum()
    assert (row["high_cycle_damage"] / measured, row["basis"]) == (
        pytest.approx(1, abs=0.02),
        "calibrated",
    )


def scada_file(folder, ratings_kw):
    time, wind = pd.date_range(START, periods=200, freq="10min"), np.linspace(5, 15, 200)
    parts = [
        pd.DataFrame({"time": time, "turbine": name, "ws": wind, "ws_std": 0.1 * wind}).assign(
            power=rated_kw * np.minimum((wind / 12) ** 3, 1)
        )
        for name, rated_kw in ratings_kw.items()
    ]
    pd.concat(parts).to_csv(folder / "scada.csv", index=False)
    return {"files": "scada.csv"}


def test_a_dead_blade_gauge_calibrates_nothing(tmp_path, run):
    flap = np.random.default_rng(0).normal(2000, 2, 200 * 600)
    record(200, 1, flap=flap).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "curve.txt").write_text("wind_speed,moment_knm\n3,1000\n11,9000\n25,4000\n")
    leader = {"files": "a.parquet", "flapwise": {"column": "flap", "unit": "kNm"}}
    scada, studies = scada_file(tmp_path, {"A": 2000}), {"blade": {"moment_curve": "curve.txt"}}
    results = run(tmp_path, leaders={"A": leader}, scada=scada, studies=studies)
    assert results.tables["blade"]["basis"][0] == "relative"
    assert warned(results, "blade gauges' loads are", "not used")


def test_a_small_turbine_among_large_ones_is_costed_as_small(tmp_path, alone):
    studies = {"economics": {"threshold": 40, "repairs": {"C": "gearbox"}}}
    scada = scada_file(tmp_path, {"A": 2000, "B": 2000, "C": 500})
    mixed = alone(scada=scada, groups={"small": {"turbines": "C"}}, studies=studies)
    scada = scada_file(tmp_path, {"A": 500, "B": 500, "C": 500})
    small = alone(scada=scada, studies=studies)
    assert mixed["economics_turbines"].iloc[2].equals(small["economics_turbines"].iloc[2])


@pytest.mark.draws
def test_nine_real_turbines_are_ranked(public_data, alone):
    (path,) = (public_data / "res-wind-up").glob("Marge*.parquet")
    tables = alone(
        scada={"files": str(path), "stamp": "end"},
        studies={"blade": {}, "economics": {"threshold": 50}},
    )
    assert tables["blade"]["rank"].tolist() == list(range(1, 10))
    assert tables["blade"]["annual_damage"].is_monotonic_decreasing
    assert len(tables["economics_turbines"]) == 9


def test_the_documented_distance_from_a_measured_blade(public_data):
    means, deviations = (
        pd.read_csv(public_data / f"nrel-turbine-loads/data_loads_{kind}.csv")
        for kind in ("means", "std")
    )
    curve = steady_curve(means["uWind_80m"], means["BL1_FlapMom"], "means")
    wind = kaimal_wind(
        means["uWind_80m"][0], deviations["uWind_80m"][0] / means["uWind_80m"][0], 100
    )
    load = np.mean([count_cycles(row).equivalent_load(10) ** 10 for row in curve.at(wind)]) ** 0.1
    assert f"{load:,.0f} kN·m, {abs(load / 1427.349 - 1):.0%}".replace("%", " %") in (
        ROOT / "docs/studies/blade.md"
    ).read_text("utf-8")


def test_a_crack_under_measured_cycles_about_a_mean(tmp_path, run):
    """A cycle of 20 MPa about 90 MPa every two seconds."""
    record(6, 2, stress=90 + 10 * np.tile([0.0, 1, 0, -1], 1800)).to_csv(
        tmp_path / "a.csv", index=False
    )
    row = run(tmp_path, studies={"crack": {"initial_crack_mm": 50}}).tables["crack"].iloc[0]
    critical_m = (70.7 / 105) ** 2 / np.pi
    cycles, _ = quad(lambda a: 1 / (1.65e-11 * (20 * np.sqrt(np.pi * a)) ** 3), 0.05, critical_m)
    assert row["largest_stress_mpa"] == pytest.approx(105)
    # Histogram bins are 2.3 % wide, so a single range may be 1.2 % off, and its cube 3.5 %.
    assert row["years_to_fracture"] == pytest.approx(cycles * 2 / (365.25 * 86_400), rel=0.036)
