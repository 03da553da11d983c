"""One day of one simulated tower: turbulent wind, through the thrust curve and the first mode."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter

from fleetlife.arrays import Floats
from fleetlife.demo.farm import RATED_KW, ROTOR_DIAMETER_M, Operation, power_kw, thrust_coefficient
from fleetlife.signals.section import section_modulus_m3
from fleetlife.windows import WINDOW_S, WINDOWS_PER_DAY

RATE_HZ = 2
OUTER_DIAMETER_M, WALL_THICKNESS_MM, YOUNGS_MODULUS_GPA = 4.2, 30.0, 210.0
LEVER_M = 72.0
FIRST_MODE_HZ = 0.31
OVERHANG_KNM = 1500.0
STIFFNESS_GNM_PER_RAD = 60.0
_TURN_S = 880
_SAMPLES = WINDOW_S * RATE_HZ
_KN_PER_SPEED_SQUARED = 0.5 * 1.225 * np.pi * ROTOR_DIAMETER_M**2 / 4 / 1000
_PARKED_DRAG = 0.05
# The weights of the window before, its own and the next, in a straight line through their middles.
_BETWEEN_MIDDLES = (1 - abs(np.arange(_SAMPLES) / _SAMPLES - np.c_[[-0.5, 0.5, 1.5]])).clip(0)


@dataclass(frozen=True)
class Day:
    """Stress at the outer fibre in MPa and the nacelle's bearing, by sample; SCADA by window."""

    fore_aft: Floats
    side_side: Floats
    yaw_deg: Floats
    scada: dict[str, Floats]

    def bending(self) -> tuple[Floats, Floats]:
        """North and east."""
        angle = np.radians(self.yaw_deg - 360 * np.floor(self.yaw_deg / 360)).astype(np.float32)
        cos, sin = np.cos(angle), np.sin(angle)
        return (
            self.fore_aft * cos - self.side_side * sin,
            self.fore_aft * sin + self.side_side * cos,
        )


def simulate_day(operation: Operation, day: int, random: np.random.Generator) -> Day:
    first = day * WINDOWS_PER_DAY
    time = first + np.arange(WINDOWS_PER_DAY * _SAMPLES) / _SAMPLES  # In windows.
    around = (first + np.arange(WINDOWS_PER_DAY)[:, None] + [-1, 0, 1]).clip(
        0, len(operation.wind) - 1
    )

    def sampled(by_window: Floats) -> Floats:
        return np.asarray(by_window[around] @ _BETWEEN_MIDDLES).ravel()

    mean, sigma, limit = map(sampled, (operation.wind, operation.sigma, operation.limit))
    gusts, sideways = sigma * _kaimal(random, len(time)), 0.8 * sigma * _kaimal(random, len(time))
    at_hub = np.abs(mean + gusts)
    at_rotor = np.abs(mean + _lagged(gusts, 1.5))  # The rotor averages small eddies away.
    running = _running(operation.stops, time)

    # Pitch follows slow changes along the thrust curve; faster gusts meet a fixed pitch.
    pitched_for = _lagged(at_rotor, 6.0)
    thrust = thrust_coefficient(pitched_for) * pitched_for * pitched_for
    thrust += 1.6 * np.minimum(pitched_for, 11.5) * (at_rotor - pitched_for) * (thrust > 0)
    thrust *= np.sqrt(limit)
    steady = _lagged(thrust, 60.0)
    drag = _PARKED_DRAG * at_rotor * at_rotor
    # A turning rotor damps the tower; a stop releases it to ring with little damping.
    fore_aft = _mode(running * (thrust - steady), 0.07)
    fore_aft += _mode(running * steady + (1 - running) * drag, 0.015)
    side_side = _mode((0.1 * running + _PARKED_DRAG) * mean * sideways, 0.015)

    mpa_per_knm = 1e-3 / section_modulus_m3(OUTER_DIAMETER_M, WALL_THICKNESS_MM)
    scale = _KN_PER_SPEED_SQUARED * LEVER_M * mpa_per_knm * sampled(operation.load_factor)
    power = running * np.minimum(power_kw(at_rotor), limit * RATED_KW)
    yaw_deg = sampled(operation.yaw_deg)
    for window in operation.untwists[operation.untwists // WINDOWS_PER_DAY == day]:
        yaw_deg += 360 * np.clip((time - window) * WINDOW_S / _TURN_S, 0, 1)
    by_window = {"wind": at_hub, "power": power, "yaw": yaw_deg}
    scada = {name: x.reshape(-1, _SAMPLES).mean(axis=1) for name, x in by_window.items()}
    scada["sigma"] = at_hub.reshape(-1, _SAMPLES).std(axis=1)
    return Day(scale * fore_aft - OVERHANG_KNM * mpa_per_knm, scale * side_side, yaw_deg, scada)


@cache
def _kaimal_amplitudes(samples: int) -> Floats:
    frequency = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    density = (1 + 6 * frequency * 340.2 / 10) ** (-5 / 3) * (frequency > 1 / WINDOW_S)
    return np.asarray(samples / 2 * np.sqrt(density / density.sum()))


def _kaimal(random: np.random.Generator, samples: int) -> Floats:
    """Unit-variance turbulence with the Kaimal spectrum of a 10 m/s wind."""
    amplitudes = _kaimal_amplitudes(samples)
    phases = random.standard_normal(2 * len(amplitudes)).view(np.complex128)
    return np.fft.irfft(amplitudes * phases, samples)


def _filtered(b: list[float], a: list[float], x: Floats) -> Floats:
    """Through a filter of unit gain that has settled at the first value."""
    settled = np.cumsum(a[:0:-1])[::-1] * -x[0]
    return np.asarray(lfilter(b, a, x, zi=settled)[0])


def _lagged(x: Floats, seconds: float) -> Floats:
    memory = np.exp(-1 / (seconds * RATE_HZ))
    return _filtered([1 - memory], [1, -memory], x)


def _mode(force: Floats, damping: float) -> Floats:
    """Response of the first mode, equal to the force when that is steady."""
    turn = 2 * np.pi * FIRST_MODE_HZ / RATE_HZ
    radius = np.exp(-damping * turn)
    poles = [1.0, -2 * radius * np.cos(turn * np.sqrt(1 - damping**2)), radius**2]
    return _filtered([sum(poles)], poles, force)


def _running(stops: Floats, time: Floats) -> Floats:
    """1 while the rotor runs. A stop takes three seconds, and a start a minute."""
    running = np.ones(len(time))
    for stop, start in stops[(stops[:, 0] < time[-1]) & (stops[:, 1] + 1 > time[0])]:
        ramp = np.interp(time, [stop, stop + 3 / WINDOW_S, start, start + 0.1], [1, 0, 0, 1])
        running = np.minimum(running, ramp)
    return running
