"""A run that patches the stored SCADA gives what a run from nothing does."""

import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from fleetlife.errors import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.journal import Journal
from fleetlife.scada import grid, patching
from fleetlife.stages.ingest import gridding
from fleetlife.stages.ingest.scada import read_scada, survey_scada
from fleetlife.stages.pruning import prune
from fleetlife.store.exports import load_export_rows, load_exports
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder
from tests.farms import stress_leader, write_job
from tests.store.test_keeping import InProcess

START = pd.Timestamp("2024-10-26 04:00", tz="UTC")  # Paris sets its clocks back in the sixth file.
ROWS = 24
MINUTE = pd.Timedelta(minutes=1)


def export(random, number, rows=ROWS, step=10 * MINUTE):
    time = pd.date_range(START + number * ROWS * 10 * MINUTE, periods=rows, freq=step)
    wall = time.tz_convert("Europe/Paris").tz_localize(None)
    table = pd.concat(pd.DataFrame({"time": wall, "turbine": name}) for name in ("T01", "T02"))
    values = {name: random.uniform(0.1, 0.9, len(table)).round(1) for name in ("ws", "power", "ti")}
    return table.assign(**values).reset_index(drop=True)


def some(random, table, share=0.2):
    """Never the first row: a file that moves on in time is a rolling export, whose past is kept."""
    return (random.random(len(table)) < share) & (table.index > 0)


def moved(table, which, shift):
    return table.assign(time=table["time"].mask(which, table["time"] + shift))


# What may be odd in a file. After any of the first, a patch is still possible.
HARMLESS = {
    "plain": lambda r, n: export(r, n),
    "overlapping": lambda r, n: export(r, n, ROWS + r.integers(1, 40)),
    "short": lambda r, n: export(r, n, r.integers(1, 9)),
    "blanks": lambda r, n: (t := export(r, n, 30)).assign(ws=t["ws"].mask(some(r, t, 0.5))),
    "repeats": lambda r, n: pd.concat([t := export(r, n), t[:3], export(r, n)[5:8]]),
    "no stamp": lambda r, n: (t := export(r, n)).assign(time=t["time"].mask(some(r, t))),
    "jitter": lambda r, n: moved(t := export(r, n), some(r, t), -0.9 * MINUTE),
    "no power": lambda r, n: export(r, n).drop(columns="power"),
    "no wind": lambda r, n: export(r, n, 30).drop(columns=["ws", "ti"]),
    "half-hourly": lambda r, n: export(r, n, 8, 30 * MINUTE),
    "one turbine": lambda r, n: export(r, n)[:ROWS],
}
OTHERS = {
    "new column": lambda r, n: export(r, n).assign(yaw=10.0),
    "off the marks": lambda r, n: moved(t := export(r, n), t.index == 3, 4 * MINUTE),
    "every minute": lambda r, n: export(r, n, 240, MINUTE),
    "every 10 s": lambda r, n: export(r, n, 240, MINUTE / 6),
    "stray": lambda r, n: moved(t := export(r, n), t.index == 3, pd.Timedelta(days=800)),
    "earlier": lambda r, n: export(r, -3),
}


class Exports:
    def __init__(self, folder, stamp="start"):
        self.folder, self.stamp, self.names = folder, stamp, set()

    def write(self, number, table):
        table.to_csv(self.folder / (name := f"{number:02d}.txt"), index=False)
        self.names.add(name)

    def sources(self, store="farm.store"):
        scada = {"files": sorted(self.names), "timezone": "Europe/Paris", "stamp": self.stamp}
        job = write_job(self.folder, leaders={"T01": stress_leader()}, scada=scada, store=store)
        return load_job(job).sources

    def ingest(self, store="farm.store"):
        """All that later stages are given, or the refusal."""
        sources = self.sources(store)
        own = Store.open_or_empty(sources.store_url)
        own.create()
        try:
            read_scada(
                sources, own, InProcess(Journal()), survey_scada(sources, own), strict=False
            )()
        except InputError as error:
            return str(error)
        return {
            name: [
                list(read_record(scada_folder(own.url), entry).values.items()),
                [entry[key] for key in ("key", "first_window", "rows", "settled")],
                list(entry["dropped"].items()),
            ]
            for name, entry in own.manifest["scada"]["turbines"].items()
        }

    def from_nothing(self):
        shutil.rmtree(self.folder / "fresh.store", ignore_errors=True)
        return self.ingest("fresh.store")


@pytest.fixture
def patches(monkeypatch):
    """Counts the patches that did and did not do, for records that are settled by 40 rows."""
    counts = Counter()

    def patched(*arguments):
        counts[bool(result := patching.patched(*arguments))] += 1
        return result

    monkeypatch.setattr(gridding, "patched", patched)
    for module in (grid, patching):
        monkeypatch.setattr(module, "ROWS_CHECKED", 40)
    return counts


def begun(folder, random, stamp="start"):
    exports = Exports(folder, stamp)
    for number in range(4):
        exports.write(number, export(random, number))
    exports.ingest()
    return exports


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 4))]
)
def test_files_that_come_late_change_and_leave(tmp_path, patches, seed):
    random = np.random.default_rng(seed)
    exports, last = begun(tmp_path, random, ["start", "end"][seed % 2]), 3
    for kind in random.permutation([*HARMLESS, *HARMLESS]):
        last += random.integers(0, 3)
        number = last if random.random() < 0.6 else random.integers(2, last + 1)
        exports.write(number, HARMLESS[kind](random, number))
        if random.random() < 0.25:
            exports.names.discard(random.choice(sorted(exports.names)[1:]))
        np.testing.assert_equal(exports.ingest(), exports.from_nothing(), f"{kind} {number}")
    assert patches[True] >= 15


@pytest.mark.parametrize("kind", OTHERS)
def test_what_a_patch_cannot_know(tmp_path, patches, kind):
    exports = begun(tmp_path, random := np.random.default_rng(0))
    for number, make in ((4, OTHERS[kind]), (5, export), (4, None), (6, export)):
        if make:
            exports.write(number, make(random, number))
        else:
            exports.names.remove("04.txt")
        patches.clear()
        np.testing.assert_equal(exports.ingest(), exports.from_nothing())
    assert patches == {True: 2}


def test_the_step_of_a_short_record_is_still_checked(tmp_path):
    exports = begun(tmp_path, random := np.random.default_rng(0))
    exports.write(7, export(random, 7, 600, 30 * MINUTE))
    assert "has a record every 30 minutes" in exports.ingest()


def test_a_night_needs_no_earlier_rows(tmp_path, patches):
    exports = begun(tmp_path, random := np.random.default_rng(0))
    for path in tmp_path.glob("farm.store/*/*"):
        if path.suffix in (".npz", ".parquet"):
            path.unlink()
    exports.write(4, export(random, 4))
    np.testing.assert_equal(exports.ingest(), exports.from_nothing())


def test_a_prune_leaves_no_row_of_a_file_that_was_stored_with_others(tmp_path):
    exports = begun(tmp_path, np.random.default_rng(0))
    exports.names.remove("01.txt")
    before, sources = exports.ingest(), exports.sources()
    prune(sources, store := Store.open(sources.store_url))
    files, _ = load_exports(store.url, store.manifest["scada"])
    tables = {table.partition("#")[0] for own in files.values() for table in own["tables"].values()}
    whole = load_export_rows(store.url, tables).values()
    assert [len(rows["time_ns"]) for rows in whole] == [3 * ROWS] * 2
    stored = [
        path for path in tmp_path.glob("farm.store/*/*") if path.suffix in (".npz", ".parquet")
    ]
    assert len(stored) == 1
    np.testing.assert_equal(exports.ingest(), before)
