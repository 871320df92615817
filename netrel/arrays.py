"""Array types and allocation shared by the Python layers and the kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Marks = NDArray[np.uint8]

_CACHE_LINE = 128


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Return a contiguous copy that cannot be written to."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def scratch(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that share no cache line with another thread's buffers."""
    margin = _CACHE_LINE // np.dtype(dtype).itemsize + 1
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size]
