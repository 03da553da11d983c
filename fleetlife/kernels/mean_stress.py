"""Mean-stress correction of counted cycles."""

from fleetlife.kernels.jit import Array, in_place


@in_place
def correct_ranges(ranges: Array, means: Array, strength: float, exponent: int) -> bool:
    """Divide each range by 1 - (|mean| / strength)**exponent, in place.

    Gives False if a cycle's mean reaches the strength, where the correction has no meaning.
    """
    valid = True
    for i in range(len(ranges)):
        share = abs(float(means[i])) / strength
        if ranges[i] > 0:
            valid &= share < 1
            ranges[i] /= 1 - (share if exponent == 1 else share * share)
    return valid
