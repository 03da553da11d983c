"""The kinds of array that pass between modules, and division that is safe at zero."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Arrays = dict[str, NDArray[Any]]


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    """above / below, and `otherwise` where there is nothing to divide by."""
    result = np.full(np.broadcast(above, below).shape, otherwise)
    np.divide(above, below, result, where=below != 0)
    return result
