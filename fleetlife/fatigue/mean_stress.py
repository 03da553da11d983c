"""The mean-stress corrections, as exponents of one formula: S / (1 - (|mean| / strength)**p)."""

from typing import Literal

MeanStressMethod = Literal["goodman", "gerber", "soderberg"]

# Soderberg is Goodman with the yield strength in place of the ultimate strength.
EXPONENTS: dict[str, int] = {"goodman": 1, "gerber": 2, "soderberg": 1}
