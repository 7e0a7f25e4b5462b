"""The array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Matrix = sparse.csr_array


def sum_by(group: Indices, values: np.ndarray, count: int) -> Floats:
    """The total of each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)
