"""One record, as people and loggers save it."""

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.readers.opening import open_tables
from fleetlife.readers.time.file_names import start_in_name
from fleetlife.settings.leaders import Leader
from fleetlife.settings.reading import Reading
from fleetlife.stages.ingest.logger_file import ReadLog, file_pieces
from fleetlife.stages.ingest.overlay import Overlay
from tests.farms import START, record, stress_leader

RECORD = record(1, rate_hz=20)
STRESS, TIME = RECORD["stress"].to_numpy(), RECORD["time"]
PLAIN = RECORD.to_csv(index=False)
HEADER, _, BODY = PLAIN.partition("\n")
SECONDS = np.arange(len(RECORD)) / 20
EPOCH = START.timestamp() + SECONDS


def read(folder, content, name="a.txt", **keys):
    """The first window's start, the samples from there on, and the read_log."""
    (path := folder / "a.txt").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    read_log = ReadLog()
    pieces = list(file_pieces(str(path), name, Leader(**stress_leader(**keys)), read_log))
    canvas = Overlay.around(["stress"], pieces)
    for piece in pieces:
        canvas.lay(piece)
    return (
        pd.Timestamp(canvas.first_window * 600, unit="s"),
        canvas.readings["stress"],
        " ".join(read_log.notes + read_log.faults),
    )


def timed(time, **options):
    return RECORD.assign(time=time).to_csv(index=False, **options)


def spelt(pattern):
    return TIME.dt.strftime(pattern)


FORMS = {
    "byte-order mark": "\ufeff" + PLAIN,
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": PLAIN.encode("utf-16-be"),
    "code page": f"Éolienne n° 1\n{PLAIN}".encode("cp1252"),
    "carriage returns": PLAIN.replace("\n", "\r"),
    "decimal commas": RECORD.to_csv(index=False, sep=";", decimal=","),
    "tabs": RECORD.to_csv(index=False, sep="\t"),
    "quoted": RECORD.to_csv(index=False, quoting=1),
    "titles": f"Tower log,\nRate,20\n,\n\n{PLAIN}",
    "commented header": f"# Exported, with care\n#\n# {PLAIN}",
    "units row": f"{HEADER}\nUTC,MPa\n{BODY}",
    "blank rows": PLAIN.replace("\n", "\n\n,\n", 500) + "\n\n",
    "header case": f" TIME , Stress [MPa] \n{BODY}",
    "trailing delimiter": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "repeated header": RECORD[:5000].to_csv(index=False) + RECORD[5000:].to_csv(index=False),
    "date and time": RECORD.drop(columns="time")
    .assign(Date=spelt("%d.%m.%Y"), Time=spelt("%H:%M:%S.%f"))
    .to_csv(index=False),
    "day first": timed(spelt("%d/%m/%Y %H:%M:%S.%f")),
    "month first": timed(spelt("%m/%d/%y %I:%M:%S.%f %p")),
    "month names": timed(spelt("%d-%b-%Y %H:%M:%S.%f")),
    "offsets": timed((TIME + pd.Timedelta("5.5h")).dt.strftime("%Y-%m-%dT%H:%M:%S.%f+05:30")),
    "excel serials": timed(25_569 + EPOCH / 86_400),
    "rounded excel serials": timed((25_569 + EPOCH / 86_400).round(8)),
    "epoch seconds": timed(EPOCH),
    "epoch milliseconds": timed(np.rint(EPOCH * 1000).astype(int)),
    "jitter": timed(EPOCH + np.random.default_rng(0).uniform(-0.02, 0.02, len(EPOCH))),
    "whole seconds": timed(spelt("%Y-%m-%d %H:%M:%S")),
    "zone in the header": timed(TIME + pd.Timedelta("1h")).replace("time", "Time (UTC+01:00)"),
    "zone in a title": "Time zone,UTC-3\n" + timed(TIME - pd.Timedelta("3h")),
    "one turbine's name": RECORD.assign(Turbine="T01").to_csv(index=False),
    "newest first": RECORD[::-1].to_csv(index=False),
    "shuffled": RECORD.sample(frac=1, random_state=0).to_csv(index=False),
    "rows twice": pd.concat([RECORD[:7000], RECORD[6000:]]).to_csv(index=False),
    "no final newline": RECORD.to_csv(index=False, float_format="%.2f").rstrip(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, form):
    start, samples, read_log = read(tmp_path, FORMS[form])
    assert (start, read_log) == (START, "")
    np.testing.assert_array_equal(samples, STRESS)


@pytest.mark.parametrize("mark", ["NAN", '"NAN"', "", "-9999", "-9999.0", "#N/A", "inf"])
def test_missing_values_are_gaps(tmp_path, mark):
    lines = PLAIN.splitlines()
    lines[101] = f"{lines[101].split(',')[0]},{mark}"
    samples = read(tmp_path, "\n".join(lines) + "\n")[1]
    np.testing.assert_array_equal(samples, np.where(SECONDS == 5, np.nan, STRESS))


@pytest.mark.parametrize("row", [0, 777, len(RECORD) - 1])
@pytest.mark.parametrize("stray", ["1970-01-01", "2099-01-01", "2000-01-01"])
def test_a_stray_stamp_is_set_from_its_neighbours(tmp_path, row, stray):
    start, samples, read_log = read(
        tmp_path, timed(TIME.mask(TIME.index == row, pd.Timestamp(stray)))
    )
    assert start == START
    np.testing.assert_array_equal(samples, STRESS)
    assert f"data row {row + 1}" in read_log


@pytest.mark.parametrize(
    ("lead_s", "lost"),
    [
        (SECONDS * 3e-4, 0),
        (SECONDS * -3e-4, 4),
        (7.013 * (SECONDS > 200), 0),
        (-2.0 * (SECONDS > 200), 40),
    ],
)
def test_clock_drift_and_steps(tmp_path, lead_s, lost):
    _, samples, read_log = read(tmp_path, timed(EPOCH + lead_s))
    kept = samples[~np.isnan(samples)]
    assert lost - 1 <= len(STRESS) - len(kept) <= lost
    assert ("already taken" in read_log) == bool(lost)
    if not lost:
        np.testing.assert_array_equal(kept, STRESS)


def test_a_rate_that_changes_within_a_file(tmp_path):
    slow = record(1, rate_hz=5, start=START - pd.Timedelta("10min"))
    samples = read(tmp_path, pd.concat([slow, RECORD]).to_csv(index=False))[1]
    np.testing.assert_array_equal(samples, [*np.repeat(slow["stress"], 4), *STRESS])


@pytest.mark.parametrize("start", ["2024-03-31 00:00", "2024-10-26 23:30"])
def test_local_time_through_clock_changes(tmp_path, start):
    table = record(18, rate_hz=4, start=start)
    local = table["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    first, samples, read_log = read(
        tmp_path, table.assign(time=local).to_csv(index=False), timezone="Europe/Paris"
    )
    assert (first, read_log) == (pd.Timestamp(start), "")
    np.testing.assert_array_equal(samples, table["stress"])


def test_open_dates_are_asked_about(tmp_path):
    text = timed(spelt("03/04/2024 %H:%M:%S.%f"))
    with pytest.raises(InputError, match="Set day_first"):
        read(tmp_path, text)
    assert read(tmp_path, text, day_first=True)[0] == pd.Timestamp("2024-04-03")


def test_a_total_row_is_no_sample(tmp_path):
    _, samples, read_log = read(tmp_path, f"{PLAIN}Total,98765.4\n\n")
    np.testing.assert_array_equal(samples, STRESS)
    assert "'Total' was left out" in read_log


def test_a_garbled_line_is_named(tmp_path):
    lines = PLAIN.splitlines()
    lines[9000] += "x"
    assert "a.txt, line 9001" in read(tmp_path, "\n".join(lines) + "\n")[2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEADER}\n" + "1" * 2_000_000, "a line is over"),
        ("a," * 30_000 + "\n" + "1," * 30_000 + "\n", "20,000"),
        (timed(EPOCH[0] + SECONDS / 5000), "limit of 10,000 Hz"),
        (timed(EPOCH[0] + SECONDS / 100 + 7200 * (np.arange(len(EPOCH)) // 10)), "scattered"),
        (f"{HEADER}\n", "no rows"),
    ],
    ids=["line", "columns", "rate", "span", "empty"],
)
def test_limits(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_count_reads_a_bare_column(tmp_path, cli):
    for text in (
        "-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n",
        "Last [kN]\n-2,0\n1,0\n-3,0\n5,0\n-1,0\n3,0\n-4,0\n4,0\n-2,0",
    ):
        (tmp_path / "a.txt").write_text(text)
        assert (
            '"samples": 9, "missing": 0, "cycles": 4.0'
            in cli("count", tmp_path / "a.txt", "--slope", 3, "--json")[1]
        )


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a_20240314.csv", timed(spelt("%y-%m-%d %H:%M:%S.%f"))),
        ("a_20240314.csv", timed(spelt("%d-%m-%y %H:%M:%S.%f"))),
        ("a_20240314.csv", timed(1000 * SECONDS).replace("time", "Time [msec]")),
        ("a_20240314.csv", timed(1000 * SECONDS).replace("time", "TimeMs")),
        ("a_20240314_07.csv", timed(spelt("%H:%M:%S.%f"))),
    ],
    ids=["year first", "year last", "msec", "ms in the name", "time of day"],
)
def test_what_the_file_name_settles(tmp_path, name, text):
    start, samples, _ = read(tmp_path, text, name)
    assert start == START
    np.testing.assert_array_equal(samples, STRESS)


def test_the_file_name_outweighs_dots(tmp_path):
    text = timed(spelt("03.04.2024 %H:%M:%S.%f"))
    assert read(tmp_path, text, "a_2024-03-04.csv")[0] == pd.Timestamp("2024-03-04")
    assert read(tmp_path, text)[0] == pd.Timestamp("2024-04-03")


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("T01_2024-03-14.csv", "2024-03-14"),
        ("2024-03-14_T01.csv", "2024-03-14"),
        ("a_20240314093015.csv", "2024-03-14 09:30:15"),
        ("a_2024_03_14_0930.dat", "2024-03-14 09:30"),
        ("a_2024-03-14_09h.csv", "2024-03-14 09:00"),
        ("a_2024-03-14 02-30-00 PM.csv", "2024-03-14 14:30"),
        ("a_20240314T093000+0100.csv", "2024-03-14 08:30Z"),
        ("a_20240314T093000-0500.csv", None),
        ("a_2024-03-14_T01_0930.csv", None),
        ("a_2024-03-14_09.csv", None),
    ],
)
def test_starts_in_file_names(name, start):
    assert start_in_name(name) == (start and pd.Timestamp(start))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            pd.concat(RECORD.assign(Turbine=n) for n in "AB").sort_index().to_csv(index=False),
            "rows of A, B",
        ),
        (pd.concat(RECORD.assign(WTG=n) for n in (1, 2)).sort_index().to_csv(index=False), "'WTG'"),
        (f"{PLAIN}stress,time\n", "line 12002: a new header"),
        (f"{PLAIN}time,stress [kPa]\n", "line 12002: a new header"),
        (f"{HEADER}\nUTC,MPa\n{BODY}{HEADER}\nUTC,kPa\n", "line 12004: a new header"),
        (PLAIN.replace("time", "Time (CET)"), "time zone 'CET', which is not clear"),
    ],
    ids=[
        "two turbines",
        "numbered turbines",
        "another header",
        "another unit",
        "a row of units",
        "zone abbreviation",
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


STAMP = "2024-03-14 00:00:0{0}"
HEADERS = {
    "units apart": ("Time [s] a (kN m) b [MPa]", "{0} {1} {2}"),
    "comment label": ("# Columns: Time a b", "{0} {1} {2}"),
    "label and commas": ("! Fields: Time,a,b", "{0},{1},{2}"),
    "stamp in two cells": ("Timestamp a [V] b", STAMP + " {1} {2}"),
    "stamp in three cells": ("Timestamp a b", "03/14/2024 12:00:0{0} AM {1} {2}"),
    "date and time over one cell": ("Date,Time,a,b", STAMP + ",{1},{2}"),
    "row names": ('"time" "a" "b"', '"1{0}" "' + STAMP + '" {1} {2}'),
    "row names and a blank column": ("time\ta\tb\tc", "1{0}\t0.{0}\t{1}\t{2}\t"),
    "row names and a missing column": ('"a" "b" "c"', '"1{0}" {1} {2} NA'),
    "a delimiter after each row": ("time,a,b", "{0},{1},{2},"),
    "pandas index": ("    a   b", "{0}  {1}  {2}"),
    "names with spaces": ("Elapsed time   a   b", "{0} {1} {2}"),
    "blank first column": ("X\ta\tb\tComment", "\t{1}\t{2}"),
    "long title": ("Made by a program on a day.\n\nTime a b\n(s) (V) (V)", "{0} {1} {2}"),
    "a word after the last name": ("time,a,b", STAMP + ",{1},{2},OK"),
    "an unusual mark": ("> Time a b", "{0} {1} {2}"),
    "late start": ("time,a,b" + "\nNaT,NaN,NaN" * 20_000, STAMP + ",{1},{2}"),
}


def columns_of(folder, header, row):
    rows = (row.format(i, 7.5 - i % 2, 20.5 + i % 3) for i in range(10))
    (folder / "a.txt").write_text("\n".join([header, *rows, ""]))
    for table in open_tables(str(folder / "a.txt"), Reading()):
        names = [table.require(name) for name in "ab"]
        blocks = list(table.read(names, []))
        return [np.concatenate([block.numbers[n] for block in blocks])[-10:-7] for n in names]
    raise AssertionError("no table")


@pytest.mark.parametrize("form", HEADERS)
def test_each_name_lands_on_its_own_column(tmp_path, form):
    found = columns_of(tmp_path, *HEADERS[form])
    np.testing.assert_array_equal(found, [[7.5, 6.5, 7.5], [20.5, 21.5, 22.5]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time since start a b", "{0} {1} {2}"),
        ("time,a,b", "{0},{1},{2},{2}"),
        ("time;a;c;b", "{0};{1};{2}"),
        ("Sec,a,b", "{0},{1},{2},{2}"),
        ("c a b", "{1} {1} {2} {2}"),
        ("Timestamp a b Wind speed", STAMP + " {1} {2} {2}"),
    ],
)
def test_a_header_that_does_not_fit_its_rows_is_refused(tmp_path, header, row):
    with pytest.raises(InputError, match=r"line 1 has \d names but the rows have \d values"):
        columns_of(tmp_path, header, row)


@pytest.mark.parametrize(("declared", "size"), [("kPa", 1000), ("GPa", 0.001)])
def test_a_declared_unit_is_converted(tmp_path, declared, size):
    table = RECORD.assign(stress=size * STRESS).rename(columns={"stress": f"stress [{declared}]"})
    _, samples, read_log = read(tmp_path, table.to_csv(index=False))
    np.testing.assert_allclose(samples, STRESS, rtol=1e-12)
    assert f"converted from {declared}" in read_log


@pytest.mark.parametrize(
    ("declared", "noted"),
    [("ksi", True), ("kip-ft", True), ("mV/V", True), ("N/mm²", False), ("north", False)],
)
def test_a_unit_other_than_the_jobs_is_noted(tmp_path, declared, noted):
    read_log = read(tmp_path, PLAIN.replace("stress", f"stress [{declared}]"))[2]
    assert (f"in {declared} by the file, but in MPa" in read_log) == noted


@pytest.mark.parametrize(
    ("ending", "blocks", "words"),
    [("", 1, ""), ("Total,1\n", 2, "'Total'"), ("x\n", 2, "line 4002")],
)
def test_a_small_file_is_one_block_only_if_it_is_flawless(tmp_path, ending, blocks, words):
    (tmp_path / "a.csv").write_text(RECORD[:4000].to_csv(index=False) + ending)
    for table in open_tables(str(tmp_path / "a.csv"), Reading()):
        read = [block.numbers["stress"] for block in table.read(["stress"], ["time"])]
    assert (len(read), np.concatenate(read).tolist()) == (blocks, STRESS[:4000].tolist())
    assert [words in said for said in table.notes + table.faults] == [True] * bool(words)
