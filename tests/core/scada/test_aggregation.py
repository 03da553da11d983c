import numpy as np
import pandas as pd
import pytest
from scipy.stats import circmean

from fleetlife import InputError
from fleetlife.scada.aggregation import aggregation_findings
from fleetlife.scada.grid import on_grid
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.samples import lost_rows, rows_read, summarised
from fleetlife.windows import WINDOW_NS

START_NS = pd.Timestamp("2024-06-12 23:00").value
WINDOWS = 12


def samples(period_s=1.0):
    rng, n = np.random.default_rng(1), round(WINDOWS * 600 / period_s)
    gusts = np.sin(np.arange(n) * period_s / 90) + rng.normal(0, 0.4, n)
    return pd.DataFrame(
        {
            "time_ns": START_NS + np.arange(n) * round(period_s * 1e9),
            "wind_speed": 8 + gusts,
            "power": 900 + 200 * gusts,
            "yaw": rng.normal(0, 8, n) % 360,
            "nacelle_acceleration": rng.normal(0, 0.1, n),
        }
    )


def statistics(rows, windows=WINDOWS):
    x = {name: rows[name].to_numpy().reshape(windows, -1) for name in rows}
    return {
        "wind_speed": x["wind_speed"].mean(1),
        "wind_speed_std": x["wind_speed"].std(1),
        "power": x["power"].mean(1),
        "power_std": x["power"].std(1),
        "yaw": circmean(x["yaw"], 360, axis=1),
        "nacelle_acceleration": np.sqrt((x["nacelle_acceleration"] ** 2).mean(1)),
    }


def means(period_s):
    windows = WINDOWS * 600 // period_s
    time_ns = START_NS + np.arange(windows) * period_s * 10**9
    return pd.DataFrame({"time_ns": time_ns} | statistics(samples(), windows))


def gridded(files, stamp="start"):
    parts = [summarised(rows.reset_index(drop=True))[0] for rows in files]
    source = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    first, values, dropped = on_grid("T01", pd.concat(parts, ignore_index=True), source, stamp)
    assert first * WINDOW_NS == START_NS
    return values, dropped


def assert_same(found, expected, yaw_deg=1e-3):
    assert found.keys() == expected.keys()
    for name, right in expected.items():
        if name == "yaw":
            assert np.abs((found[name] - right + 180) % 360 - 180).max() < yaw_deg
        else:
            np.testing.assert_allclose(found[name], right, rtol=2e-6, err_msg=name)


def codes(dropped):
    source = ScadaSource(None, range(WINDOWS), 0, dropped)
    return [own.code for own in aggregation_findings({"T01": source})]


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("period_s", [0.1, 1, 2, 10])
def test_files_may_be_cut_anywhere_overlap_and_come_in_any_order(period_s, stamp):
    rows, rng = samples(period_s), np.random.default_rng(2)
    expected = statistics(rows)
    rows["time_ns"] += round(period_s * 1e9) * (stamp == "end")
    for overlap in (0, 1, 7, 130, 900):
        cuts = [0, *np.sort(rng.choice(len(rows), 5, replace=False)), len(rows)]
        files = [rows[cuts[i] : cuts[i + 1] + overlap] for i in rng.permutation(6)]
        assert_same(gridded(files, stamp)[0], expected)


@pytest.mark.parametrize("parts", [1, 2, 10])
@pytest.mark.parametrize("period_s", [1, 60, 300])
def test_rows_may_be_dealt_out_among_files(period_s, parts):
    rows = samples() if period_s == 1 else means(period_s)
    for order in (rows, rows.sample(frac=1, random_state=3)):
        values, dropped = gridded([order[i::parts] for i in range(parts)])
        assert_same(values, statistics(samples()), 0.02)
        assert not any(dropped.values())


def test_summaries_can_be_summarised_again_and_are_few():
    rows, held = samples(), samples()[:0]
    for first in range(0, len(rows), 777):
        held, _ = summarised(pd.concat([held, rows[first : first + 777]], ignore_index=True))
    assert len(held) == 2 * WINDOWS
    assert rows_read(held, np.zeros(len(held), int)) == len(rows)
    assert_same(gridded([held])[0], statistics(rows))


def test_stamps_a_little_early_keep_their_window():
    rows = means(300)
    rows["time_ns"] += np.random.default_rng(4).integers(-3, 3, len(rows)) * 10**9
    assert_same(gridded([rows])[0], statistics(samples()), 0.02)


@pytest.mark.parametrize(
    ("period_s", "code"),
    [
        (2, None),
        (10, "deviation-maybe-low"),
        (30, "deviation-left-out"),
        (300, "deviation-left-out"),
    ],
)
def test_the_deviation_of_means_is_not_taken_for_sound(period_s, code):
    values, dropped = gridded([means(period_s)[["time_ns", "wind_speed", "power"]]])
    assert codes(dropped) == ([code] if code else [])
    assert ("wind_speed_std" in values) == ("power_std" in values) == (period_s <= 10)
    assert values["wind_speed"] == pytest.approx(statistics(samples())["wind_speed"])


def test_ten_minute_statistics_come_before_faster_rows():
    slow = means(600)[["time_ns", "wind_speed", "wind_speed_std"]]
    values, dropped = gridded([slow, means(60)[["time_ns", "wind_speed", "yaw"]]])
    assert values["wind_speed_std"] == pytest.approx(slow["wind_speed_std"])
    assert np.isfinite(values["yaw"]).all()
    assert not codes(dropped)


def test_the_period_may_change():
    files = [means(600)[:4], means(60)[40:80], samples()[4800:]]
    assert_same(gridded(files)[0], statistics(samples()), 0.02)


def test_part_of_a_window_gives_a_mean_at_most():
    rows = samples().drop([*range(700, 1200), *range(1560, 1800)])
    values, dropped = gridded([rows])
    assert np.isnan(values["wind_speed"]).nonzero()[0].tolist() == [1]
    assert np.isnan(values["wind_speed_std"]).nonzero()[0].tolist() == [1, 2]
    assert dropped["under half of a window"] == 100


def test_an_error_code_is_not_averaged_in():
    rows = samples()
    rows.loc[100, ["wind_speed", "yaw"]] = 999
    expected = rows["wind_speed"][:600].drop(100).std(ddof=0)
    assert gridded([rows])[0]["wind_speed_std"][0] == pytest.approx(expected)


def test_a_file_that_grows_loses_nothing_and_one_that_shrinks_does():
    short, long = (summarised(samples()[:n])[0] for n in (1234, 2000))
    assert (lost_rows(short, long), lost_rows(long, short)) == (0, 766)


@pytest.mark.parametrize("minutes", [7.5, 15, 60])
def test_other_periods_are_refused(minutes):
    rows = pd.DataFrame(
        {"time_ns": START_NS + np.arange(50) * int(minutes * 60e9), "wind_speed": 8}
    )
    with pytest.raises(InputError, match=f"every {minutes} minutes"):
        gridded([rows])
