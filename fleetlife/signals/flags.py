"""Quality flags of a window."""

from enum import IntFlag


class Flag(IntFlag):
    """Bits of `flags` in windows.zarr. docs/conditioning.md defines each."""

    GAP = 1
    SPIKE = 2
    OVERFLOW = 4
    STUCK = 8
    SATURATED = 16
    DISAGREES = 32
    GAUGE_DROPPED = 64
    CLIPPED = 128
    NO_YAW = 256
    SENSOR_CHANGE = 512
    JUMP = 1024
    BAD_REFERENCE = 2048
