"""window_damage against other counters, one core each, in one run.

pip install -e '.[benchmark]' && python -m tests.benchmarks.counting
"""

import os
import time

for variable in ("RAYON_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
from numba import TypingError  # noqa: E402
from scipy.optimize import brentq  # noqa: E402
from scipy.signal import lfilter  # noqa: E402

import fleetlife  # noqa: E402

SAMPLES = 12_000  # Ten minutes at 20 Hz.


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


def peers():
    """Each counts one window. They are spared the S-N look-up that window_damage does."""
    import fatpack
    import openrainflow
    import py_fatigue
    import rainflow
    import rfcnt
    import rustfatigue
    import typhoon
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    return {
        "openrainflow": openrainflow.rainflow_count,
        "rust-fatigue": lambda x: rustfatigue.damage_equiv_load(x, 4, 600),
        "pylife": lambda x: FourPointDetector(recorder=LoopValueRecorder()).process(x),
        "typhoon-rainflow": typhoon.rainflow,
        "rfcnt": lambda x: rfcnt.rfc(
            x, class_width=np.ptp(x) / 98, class_offset=x.min() - np.ptp(x) / 196
        ),
        "fatpack": fatpack.find_rainflow_ranges,
        "rainflow": lambda x: list(rainflow.extract_cycles(x)),
        "py-fatigue": py_fatigue.cycle_count.rainflow.rainflow,
    }


def rate(count, windows):
    """Millions of samples a second, at the best of five. A slow counter gets fewer windows."""
    count(windows[:1])
    began = time.perf_counter()
    count(windows[:1])
    if time.perf_counter() - began > 1e-3:
        windows = windows[:4]
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        count(windows)
        seconds.append(time.perf_counter() - began)
    return windows.size / min(seconds) / 1e6


def best_rate(count, windows):
    """A peer gets whichever of float32 and float64 it is faster on."""
    rates = []
    for dtype in (np.float32, np.float64):
        try:
            rates.append(rate(lambda rows: [count(row) for row in rows], windows.astype(dtype)))
        except (TypeError, ValueError, TypingError):
            continue
    return max(rates)


def main():
    curve = fleetlife.sn_curve("DNV-RP-C203:2016/D/air")
    for reversals in (0.06, 0.20, 0.63):
        windows = tower_signal(288, reversals)
        rates = {name: best_rate(count, windows) for name, count in peers().items()}
        print(
            f"{reversals:.0%} reversals, M samples/s:", *(f"{n} {r:.0f};" for n, r in rates.items())
        )
        best = max(rates.values())
        for dtype in (np.float32, np.float64):
            own = rate(lambda rows: fleetlife.window_damage(rows, curve), windows.astype(dtype))
            print(f"  fleetlife, {dtype.__name__}: {own:.0f}, {own / best:.1f} times the fastest")


if __name__ == "__main__":
    main()
