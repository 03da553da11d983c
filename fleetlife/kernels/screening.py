"""One window of one channel: decoded to stress, and surveyed for signs of a fault."""

import numpy as np

from fleetlife.kernels.jit import Array, in_place, inner, reduction
from fleetlife.kernels.packing import MISSING

# Entries of a survey.
MEAN, STD, LOW, HIGH, MEAN_STEP, LARGEST_STEP, AT_EXTREME, LONG_FLAT = range(8)
SURVEY_LENGTH = 8


@in_place
def decode(stored: Array, step: float, zero: float, gain: float, out: Array) -> int:
    """out = (stored * step - zero) * gain, NaN where missing. Gives the number of samples found."""
    found = np.int32(0)
    for i in range(len(stored)):
        value = stored[i]
        known = (value != MISSING) & (value == value)
        # Clipped so that a logger's overflow stays a number in float32, even when squared.
        stress = min(max((np.float64(value) * step - zero) * gain, -1e15), 1e15)
        out[i] = np.float32(stress) if known else np.float32(np.nan)
        found = np.int32(found + known)
    return int(found)


@inner
def _ordered(value: np.float32) -> np.int32:
    """An integer that sorts as the float does."""
    bits = np.float32(value).view(np.int32)
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@inner
def _unordered(rank: np.int32) -> np.float32:
    return np.int32(rank ^ ((rank >> 31) & 0x7FFFFFFF)).view(np.float32)


@reduction
def survey(x: Array, flat_samples: int, out: Array) -> None:
    """Statistics of finite samples, and whether `flat_samples` in a row might be equal."""
    origin, following = x[0], x[1:]
    total = squares = steps = np.float32(0)
    # LLVM vectorises the least and greatest of integers, but not of floats.
    least = most = _ordered(origin)
    largest = np.int32(0)
    for i in range(len(following)):
        value = following[i]
        step = abs(value - x[i])
        total += value - origin
        squares += (value - origin) * (value - origin)
        steps += step
        largest = max(largest, np.float32(step).view(np.int32))
        least, most = min(least, _ordered(value)), max(most, _ordered(value))
    low, high = _unordered(least), _unordered(most)
    at_low = at_high = np.int32(0)
    for i in range(len(x)):
        at_low = np.int32(at_low + (x[i] == low))
        at_high = np.int32(at_high + (x[i] == high))
    mean = total / len(x)
    out[MEAN], out[STD] = origin + mean, max(float(squares / len(x) - mean * mean), 0.0) ** 0.5
    out[LOW], out[HIGH], out[AT_EXTREME] = low, high, max(at_low, at_high)
    out[MEAN_STEP] = steps / max(len(following), 1)
    out[LARGEST_STEP] = np.int32(largest).view(np.float32)

    # A long flat run covers one of these half-length stretches whole.
    half = max(flat_samples // 2, 1)
    out[LONG_FLAT] = 0
    for start in range(0, len(x) - half + 1, half):
        i = start + 1
        while i < start + half and x[i] == x[start]:
            i += 1
        if i == start + half:
            out[LONG_FLAT] = 1
            break


@reduction
def covariance(x: Array, rows: Array, stride: int, picked: Array, out: Array) -> None:
    """Covariance of some rows of x, from their steps between every stride-th sample.

    Steps leave out slow drift, which gauges may share without being at fault. `picked` is room for
    those samples of each row.
    """
    count, n = len(rows), 0
    for i in range(0, x.shape[1], stride):
        total = np.float32(0)
        for g in range(count):
            picked[g, n] = x[rows[g], i]
            total += picked[g, n]
        n += total == total
    for g in range(count):
        for i in range(n - 1):
            picked[g, i] = picked[g, i + 1] - picked[g, i]
        for h in range(g + 1):
            product = np.float32(0)
            for i in range(n - 1):
                product += picked[g, i] * picked[h, i]
            out[g, h] = out[h, g] = product / (2 * (n - 1) if n > 1 else 2)
