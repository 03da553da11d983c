"""The units that a load channel may have."""

import re
import unicodedata
from typing import Literal

from fleetlife.errors import InputError, suggest

Quantity = Literal["strain", "stress", "moment"]

# Each unit in strain, MPa or MN*m, so that a moment over a section modulus in m3 is in MPa.
UNITS: dict[str, tuple[Quantity, float]] = {
    "microstrain": ("strain", 1e-6),
    "millistrain": ("strain", 1e-3),
    "strain": ("strain", 1.0),
    "Pa": ("stress", 1e-6),
    "kPa": ("stress", 1e-3),
    "MPa": ("stress", 1.0),
    "GPa": ("stress", 1e3),
    "N*m": ("moment", 1e-6),
    "kN*m": ("moment", 1e-3),
    "MN*m": ("moment", 1.0),
}
_SPELLINGS = {
    **dict.fromkeys(
        ["με", "ue", "μe", "ustrain", "μstrain", "um/m", "μm/m", "ustr", "microstrains"],
        "microstrain",
    ),
    "mm/m": "millistrain",
    "m/m": "strain",
    "n/mm2": "MPa",
    "n/m2": "Pa",
    **{name.replace("*", "").lower(): name for name in UNITS},
}


_ANGLES = dict.fromkeys(["deg", "degree", "degrees", "°"], "deg")
_ANGLES |= {"rad": "rad", "mrad": "mrad", "urad": "urad", "μrad": "urad"}
_OTHER_UNIT = re.compile(
    r"[kp]si|m?bar|(ft|in)?(kips?|lbf?s?)(ft|in)?|[km]?n(mm?|cm)?|(kgf?|tf?)m?(/[cm]m2)?|kn/m2"
    r"|[muμ]?v(/v)?|volts?|ma|counts?|%|[mpμu]m|m/s2"
)


def known_unit(text: str) -> str | None:
    """The catalogue's spelling of a unit, such as kN*m for kNm, kN-m or kN·m."""
    bare = _bare(text)
    return None if bare in ("nm", "mNm") else _SPELLINGS.get(bare.lower())


def _bare(text: str) -> str:
    return re.sub(r"[\s*·.^()\[\]-]", "", unicodedata.normalize("NFKC", text))


def declared_unit(text: str) -> str | None:
    """The unit that a file's words name, in the catalogue or not; None if they are no unit."""
    bare = _bare(text).lower()
    if angle := _ANGLES.get(bare):
        return angle
    return known_unit(text) or (text.strip() if _OTHER_UNIT.fullmatch(bare) else None)


def load_unit(text: str) -> str:
    """The catalogue's spelling of a unit that must be known."""
    if unit := known_unit(text):
        return unit
    if re.fullmatch(r"[muμ]?v(/v)?|volts?|ma|counts?", _bare(text).lower()):
        raise InputError(
            f"{text} is no load. Give the unit that it converts to, such as microstrain, and the "
            "factor as scale under the leader's calibration."
        )
    raise InputError(f"Unknown unit {text!r}. {suggest(text, UNITS)}")
