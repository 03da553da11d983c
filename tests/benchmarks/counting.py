"""count_cycles and window_damage against other counters, one core each, in one run.

pip install -e '.[benchmark]' && python -m tests.benchmarks.counting
"""

import os
from functools import partial
from importlib import import_module

for variable in ("RAYON_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
from numba import TypingError  # noqa: E402
from scipy.optimize import brentq  # noqa: E402
from scipy.signal import lfilter  # noqa: E402

import fleetlife  # noqa: E402
from tests.benchmarks.timing import seconds  # noqa: E402

SAMPLES = 12_000  # Ten minutes at 20 Hz.
WINDOWS, ROUNDS = 288, 15


def tower_signal(windows, reversals, seed=0):
    """A 0.3 Hz mode at 20 Hz, with as much noise as gives that share of reversals."""
    random, size = np.random.default_rng(seed), windows * SAMPLES
    turn = 2 * np.pi * 0.3 / 20
    mode = lfilter([1], [1, -2 * 0.998 * np.cos(turn), 0.998**2], random.standard_normal(size))
    mode, noise = mode / mode.std(), random.standard_normal(size)

    def share(level):
        steps = np.diff(mode[:1_000_000] + level * noise[:1_000_000])
        return np.mean(steps[1:] * steps[:-1] < 0) - reversals

    return (10 * (mode + brentq(share, 0, 10) * noise)).reshape(windows, SAMPLES)


def pylife(module, x):
    return module.FourPointDetector(recorder=module.LoopValueRecorder()).process(x)


def rfcnt(module, x):
    return module.rfc(x, class_width=np.ptp(x) / 98, class_offset=x.min() - np.ptp(x) / 196)


# Each counts one window. They are spared the S-N look-up that window_damage does.
PEERS = {
    "openrainflow": ("openrainflow", lambda module, x: module.rainflow_count(x)),
    "rust-fatigue": ("rustfatigue", lambda module, x: module.damage_equiv_load(x, 4, 600)),
    "pylife": ("pylife.stress.rainflow", pylife),
    "typhoon-rainflow": ("typhoon", lambda module, x: module.rainflow(x)),
    "rfcnt": ("rfcnt", rfcnt),
    "fatpack": ("fatpack", lambda module, x: module.find_rainflow_ranges(x)),
    "rainflow": ("rainflow", lambda module, x: list(module.extract_cycles(x))),
    "py-fatigue": ("py_fatigue.cycle_count.rainflow", lambda module, x: module.rainflow(x)),
}


def installed_peers():
    """Each with the types that it takes."""
    peers, sample = {}, np.random.default_rng(0).standard_normal(SAMPLES)
    for name, (module, call) in PEERS.items():
        try:
            count = partial(call, import_module(module))
        except ImportError:
            print(f"{name} is not installed, and is left out.")
            continue
        for dtype in ("float32", "float64"):
            try:
                count(sample.astype(dtype))
            except (TypeError, ValueError, TypingError):
                continue
            peers[name, dtype] = count
    return peers


def each_window(count, windows):
    for window in windows:
        count(window)


def rates(trials):
    """Millions of samples a second for each count and its samples, at the best of some rounds.

    They take turns, so that all meet the same spells of a busy machine. One that takes over a
    millisecond for a window gets four windows.
    """
    best = dict.fromkeys(trials, 0.0)
    for name, (count, samples) in trials.items():
        if samples.ndim == 2 and seconds(partial(count, samples[:1]), 2) > 1e-3:
            trials[name] = count, samples[:4]
    for turn in range(ROUNDS):
        for name, (count, samples) in trials.items():
            if turn < 2 or best[name] > max(best.values()) / 40:
                best[name] = max(
                    best[name], samples.size / seconds(partial(count, samples), 2) / 1e6
                )
    return best


def main(folder=None):
    """It needs no files."""
    damage = partial(fleetlife.window_damage, curve=fleetlife.sn_curve("DNV-RP-C203:2016/D/air"))
    peers = installed_peers()
    for reversals in (0.06, 0.20, 0.63):
        doubles = tower_signal(WINDOWS, reversals)
        typed = {"float32": doubles.astype(np.float32), "float64": doubles}
        trials = {key: (partial(each_window, own), typed[key[1]]) for key, own in peers.items()}
        trials |= {("window_damage", dtype): (damage, own) for dtype, own in typed.items()}
        trials["count_cycles", "float64"] = partial(each_window, fleetlife.count_cycles), doubles
        if like := peers.get(("openrainflow", "float64")):
            trials["openrainflow", "whole"] = like, doubles.ravel()
            trials["count_cycles", "whole"] = fleetlife.count_cycles, doubles.ravel()
        rate = rates(trials)
        # A peer gets whichever of float32 and float64 it is faster on.
        theirs = {name: max(rate.get((name, dtype), 0) for dtype in typed) for name, _ in peers}
        print(
            f"{reversals:.0%} reversals, M samples/s:",
            *(f"{n} {r:.0f};" for n, r in theirs.items()),
        )
        for dtype in typed if theirs else ():
            own = rate["window_damage", dtype]
            ratio = own / max(theirs.values())
            print(f"  window_damage, {dtype}: {own:.0f}, {ratio:.1f} times the fastest")
        for kind, words in {"float64": "by window", "whole": "one record"}.items() if like else ():
            own, other = rate["count_cycles", kind], rate["openrainflow", kind]
            print(
                f"  count_cycles, float64, {words}: {own:.0f}, {own / other:.1f} times openrainflow"
            )


if __name__ == "__main__":
    main()
