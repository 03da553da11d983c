"""Paris's law for a through crack in a wide plate: da/dN = C (S sqrt(pi a))**m.

The crack is 2 a long from tip to tip: every size here is the half-length a.
"""

from math import log, pi

from fleetlife.fatigue.cycles import require_positive


def critical_crack_m(
    stress_mpa: float, toughness_mpa_root_m: float = 100, toughness_ratio: float = 0.707
) -> float:
    """The half-length at which a through crack runs: (ratio * toughness / stress)**2 / pi.

    Parameters
    ----------
    stress_mpa : float
        The largest tension in MPa.
    toughness_mpa_root_m : float
        Fracture toughness in MPa m**0.5.
    toughness_ratio : float
        The share of the toughness at which the crack runs.

    Returns
    -------
    float
        The critical half-length in m, from the crack's centre to a tip.

    Examples
    --------
    >>> round(critical_crack_m(131), 4)
    0.0927
    """
    require_positive(stress_mpa=stress_mpa)
    return (toughness_ratio * toughness_mpa_root_m / stress_mpa) ** 2 / pi


def cycles_to_fracture(
    initial_m: float, critical_m: float, range_mpa: float, c: float = 1.65e-11, m: float = 3
) -> float:
    """Cycles of one range that grow a crack to its critical length, by Paris's law.

    Parameters
    ----------
    initial_m, critical_m : float
        The crack's first and critical half-lengths in m, from its centre to a tip.
    range_mpa : float
        The stress range in MPa.
    c : float
        Growth in m a cycle, at a stress intensity range of 1 MPa m**0.5.
    m : float
        Paris's exponent.

    Returns
    -------
    float
        The number of cycles; 0 if the crack is critical already.

    Examples
    --------
    >>> round(cycles_to_fracture(0.08, critical_crack_m(131), 48.5), -1)
    47960.0
    """
    require_positive(initial_m=initial_m, critical_m=critical_m, range_mpa=range_mpa, c=c, m=m)
    power = 1 - m / 2
    integral = (
        log(critical_m / initial_m) if m == 2 else (critical_m**power - initial_m**power) / power
    )
    return float(max(integral, 0) / (c * (range_mpa * pi**0.5) ** m))
