"""Array types and allocation shared by the Python layers and the kernels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Marks = NDArray[np.uint8]

_CACHE_LINE = 128


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Return a contiguous copy that cannot be written to, nor be made writable again."""
    array = np.asarray(values, dtype)
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def frozen_again(value: Any) -> Any:
    """Return an array as `frozen` does, and any other value as it is.

    Copying or unpickling makes a frozen array writable, so objects call this on their fields.
    """
    return frozen(value, value.dtype) if isinstance(value, np.ndarray) else value


def scratch(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return `size` zeros that share no cache line with the buffers of another thread."""
    margin = _CACHE_LINE // np.dtype(dtype).itemsize + 1
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size]
