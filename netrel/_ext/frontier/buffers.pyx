"""The owner of a kernel's growing buffers. See buffers.pxd for how they grow."""

from libc.stdlib cimport free

import numpy as np


cdef class Memory:
    """Counts the bytes of some buffers against `limit`, and frees them when it is itself freed."""

    def __init__(self, int64_t limit=2**62):
        self.limit = self.allowance = limit

    def __dealloc__(self):
        for number in range(self.count):
            free(self.blocks[number])


cdef object as_indices(const Buffer* buffer, int64_t count):
    """Return a copy of the first `count` 32-bit numbers of a buffer, as an array."""
    return np.frombuffer((<char*>buffer.data)[:4 * count], np.int32).copy()
