"""S-N curves by standard, edition and detail. docs/sn-curves.md says how well each is confirmed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from math import isfinite, log10

from fleetlife.errors import InputError, suggest
from fleetlife.fatigue.curves import SNCurve

REFERENCE_THICKNESS_MM = 25.0

# Class: first slope; its log a in air and with cathodic protection; log a of the slope-5 branch;
# thickness exponent; then log a and thickness exponent in free corrosion.
_DNV_2016 = {
    "B1": (4, 15.117, 14.917, 17.146, 0.00, 12.436, 0.00),
    "B2": (4, 14.885, 14.685, 16.856, 0.00, 12.262, 0.00),
    "C": (3, 12.592, 12.192, 16.320, 0.05, 12.115, 0.15),
    "C1": (3, 12.449, 12.049, 16.081, 0.10, 11.972, 0.15),
    "C2": (3, 12.301, 11.901, 15.835, 0.15, 11.824, 0.15),
    "D": (3, 12.164, 11.764, 15.606, 0.20, 11.687, 0.20),
    "E": (3, 12.010, 11.610, 15.350, 0.20, 11.533, 0.20),
    "F": (3, 11.855, 11.455, 15.091, 0.25, 11.378, 0.25),
    "F1": (3, 11.699, 11.299, 14.832, 0.25, 11.222, 0.25),
    "F3": (3, 11.546, 11.146, 14.576, 0.25, 11.068, 0.25),
    "G": (3, 11.398, 10.998, 14.330, 0.25, 10.921, 0.25),
    "W1": (3, 11.261, 10.861, 14.101, 0.25, 10.784, 0.25),
    "W2": (3, 11.107, 10.707, 13.845, 0.25, 10.630, 0.25),
    "W3": (3, 10.970, 10.570, 13.617, 0.25, 10.493, 0.25),
}
# The classes that changed. Class: first slope; both log a in air; both with cathodic protection.
_DNV_2024 = {
    "B1": (4, (15.117, 17.222), (14.977, 17.222)),
    "B2": (4, (14.885, 16.932), (14.745, 16.931)),
    "C": (3.5, (13.640, 16.615), (13.431, 16.615)),
    "C1": (3.5, (13.473, 16.377), (13.264, 16.377)),
    "C2": (3.5, (13.301, 16.130), (13.091, 16.130)),
}
_EN1993_CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
_EN1993_SHEAR_CATEGORIES = (100, 80)
# Detail: cycles at the knee, the two slopes, range at the knee in MPa.
_EN1992_2004 = {
    "bar": (1e6, 5, 9, 162.5),
    "welded": (1e7, 3, 5, 58.5),
    "coupler": (1e7, 3, 5, 35.0),
}

# A name, its curve, and its thickness exponent where the class alone settles it.
_Entry = tuple[str, SNCurve, float | None]


def _dnv() -> Iterator[_Entry]:
    for detail, (slope, air, protected, tail, k, corroding, k_corroding) in _DNV_2016.items():
        free = SNCurve((3,), (corroding,))
        name = f"DNV-RP-C203:2016/{detail}"
        yield f"{name}/air", SNCurve((slope, 5), (air, tail)), k
        yield f"{name}/cathodic-protection", SNCurve((slope, 5), (protected, tail)), k
        yield f"{name}/free-corrosion", free, k_corroding
        first, in_air, in_sea = _DNV_2024.get(detail, (slope, (air, tail), (protected, tail)))
        name = f"DNV-RP-C203:2024/{detail}"
        yield f"{name}/air", SNCurve((first, 5), in_air), None
        yield f"{name}/cathodic-protection", SNCurve((first, 5), in_sea), None
        yield f"{name}/free-corrosion", free, None


def _through(cycles: float, range_mpa: float, *slopes: float) -> SNCurve:
    return SNCurve(slopes, tuple(log10(cycles) + slope * log10(range_mpa) for slope in slopes))


def _eurocodes() -> Iterator[_Entry]:
    steel = {str(c): _through(5e6, c * 0.4 ** (1 / 3), 3, 5) for c in _EN1993_CATEGORIES}
    steel |= {f"shear-{c}": _through(2e6, c, 5) for c in _EN1993_SHEAR_CATEGORIES}
    for detail, curve in steel.items():
        at_1e8_mpa = 10 ** ((curve.log_a[-1] - 8) / 5)
        yield f"EN1993-1-9:2005/{detail}", replace(curve, cutoff_mpa=at_1e8_mpa), None
        yield f"EN1993-1-9:2005/{detail}/no-cutoff", curve, None
    for detail, (cycles, upper, lower, range_mpa) in _EN1992_2004.items():
        yield f"EN1992-1-1:2004/{detail}", _through(cycles, range_mpa, upper, lower), None


@cache
def catalogue() -> dict[str, tuple[SNCurve, float | None]]:
    """Every named curve, with its thickness exponent."""
    return {name: (replace(curve, name=name), k) for name, curve, k in (*_dnv(), *_eurocodes())}


def sn_curve(name: str, *, thickness_mm: float | None = None) -> SNCurve:
    """An S-N curve from the catalogue.

    Parameters
    ----------
    name : str
        standard:edition/detail[/environment], such as "DNV-RP-C203:2016/D/air".
    thickness_mm : float, optional
        The plate's thickness t in mm. Above 25 mm, ranges are multiplied by (t / 25 mm)**k, with
        the detail's exponent k. A curve without a confirmed exponent raises an InputError then.

    Returns
    -------
    SNCurve
        The curve, for stress ranges in MPa.

    Examples
    --------
    >>> from fleetlife import sn_curve
    >>> round(float(sn_curve("EN1993-1-9:2005/71").cycles_to_failure(100.0)))
    715822
    >>> round(sn_curve("DNV-RP-C203:2016/D/air", thickness_mm=50).thickness_factor, 3)
    1.149
    """
    if name not in catalogue():
        raise InputError(f"Unknown S-N curve {name!r}. {suggest(name, catalogue())}")
    curve, exponent = catalogue()[name]
    if thickness_mm is None:
        return curve
    if not (isfinite(thickness_mm) and thickness_mm > 0):
        raise InputError(f"thickness_mm must be positive, not {thickness_mm}.")
    if thickness_mm <= REFERENCE_THICKNESS_MM:
        return curve
    if exponent is None:
        raise InputError(
            f"The catalogue has no confirmed thickness exponent for {name}. Leave thickness_mm "
            "out and put the size effect of your detail into stress_factor."
        )
    return replace(curve, thickness_factor=(thickness_mm / REFERENCE_THICKNESS_MM) ** exponent)


def as_curve(curve: SNCurve | str) -> SNCurve:
    """The curve itself, or the catalogue's curve of that name."""
    return sn_curve(curve) if isinstance(curve, str) else curve
