"""Paris's law for a through crack in a wide plate: da/dN = C (S sqrt(pi a))**m."""

from math import log, pi

from fleetlife.fatigue.cycles import require_positive


def critical_crack_m(
    stress_mpa: float, toughness_mpa_root_m: float = 100, toughness_ratio: float = 0.707
) -> float:
    """The crack that runs under this stress."""
    require_positive(stress_mpa=stress_mpa)
    return (toughness_ratio * toughness_mpa_root_m / stress_mpa) ** 2 / pi


def cycles_to_fracture(
    initial_m: float, critical_m: float, range_mpa: float, c: float = 1.65e-11, m: float = 3
) -> float:
    """Cycles of one range that take the crack to its critical length; none if it is there already.

    >>> round(cycles_to_fracture(0.08, critical_crack_m(131), 48.5), -1)
    47960.0
    """
    require_positive(initial_m=initial_m, critical_m=critical_m, range_mpa=range_mpa, c=c, m=m)
    power = 1 - m / 2
    integral = (
        log(critical_m / initial_m) if m == 2 else (critical_m**power - initial_m**power) / power
    )
    return float(max(integral, 0) / (c * (range_mpa * pi**0.5) ** m))
