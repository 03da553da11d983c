"""Renew fleetlife/kernels/signatures.txt, from the types that runs call the kernels with.

python -m tests.kernel_signatures

A line that no run here reaches stays for as long as it compiles, so rare ones are added by hand.
"""

import logging
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
from numba import types
from numba.core.registry import CPUDispatcher

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.kernels import precompile
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.benchmarks.nightly_farm import write_days
from tests.farms import CURVE, record, stress_leader, write_job

USUAL = "# What nearly every run needs, in that order. Renew: python -m tests.kernel_signatures"
OTHERS = "# What an image ships as well."


def name_of(own):
    return f"{own.__module__.rpartition('.')[2]}.{own.__name__}"


def written(own):
    """A type as `precompile.parsed` reads it."""
    if isinstance(own, types.Array):
        axes = [":"] * own.ndim
        if own.layout != "A":
            axes[-1 if own.layout == "C" else 0] = "::1"
        text = f"{written(own.dtype)}[{', '.join(axes)}]"
        return text if own.mutable else f"readonly({text})"
    if isinstance(own, types.BaseTuple):
        named = isinstance(own, types.BaseNamedTuple)
        of = [f"of={name_of(own.instance_class)!r}"] if named else []
        return f"group({', '.join([*map(written, own), *of])})"
    if isinstance(own, types.Omitted):
        return f"Omitted({own.value!r})"
    return "boolean" if own == types.boolean else str(own)


@contextmanager
def recording():
    """The lines of the kernels that Python calls for the first time, and no other kernel."""
    lines, real, depth = [], CPUDispatcher.compile, 0

    def compile_(kernel, signature):
        nonlocal depth
        if not depth and kernel.py_func.__module__.startswith("fleetlife."):
            lines.append(f"{name_of(kernel.py_func)}: {', '.join(map(written, signature))}")
        depth += 1
        try:
            return real(kernel, signature)
        finally:
            depth -= 1

    with (
        mock.patch.object(CPUDispatcher, "compile", compile_),
        mock.patch("fleetlife.publishing._report", return_value=""),
    ):
        yield lines


def usual_runs(folder):
    for days in (range(15), [15]):
        fleetlife.run(write_days(folder, days))


def other_runs(folder):
    with Cluster(Journal()) as cluster:
        write_demo(str(folder / "demo"), Farm(days=3, turbines=3), cluster)
    fleetlife.run(folder / "demo/job.yaml")
    fleetlife.what_if(folder / "demo/job.yaml", stress_factor=1.1)
    for dtype in (np.float32, np.float64):
        (farm := folder / dtype.__name__).mkdir()  # Readings with no fixed number of decimals.
        table = record()
        table["stress"] = (table["stress"] / 7).astype(dtype)
        table.to_parquet(farm / "a.parquet")
        fleetlife.run(write_job(farm, leaders={"T01": stress_leader("a.parquet")}))
        signal = np.sin(np.arange(1200, dtype=dtype))
        fleetlife.count_cycles(signal).at_zero_mean("goodman", 10)
        fleetlife.window_damage(signal.reshape(2, -1), CURVE)


def compiles(line):
    try:
        kernel, arguments = precompile.parsed(line)
        kernel.compile(arguments)
    except Exception:
        print(f"Dropped {line}")
        return False
    return True


def main():
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        with recording() as usual:
            usual_runs(Path(folder))
        with recording() as others:
            other_runs(Path(folder))
    reached = {line.partition(":")[0] for line in usual + others}
    before = [line for part in precompile.listed() for line in part]
    others += [line for line in before if line.partition(":")[0] not in reached and compiles(line)]
    lines = USUAL, *dict.fromkeys(usual), "", OTHERS, *sorted({*others} - {*usual})
    precompile.SIGNATURES.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
