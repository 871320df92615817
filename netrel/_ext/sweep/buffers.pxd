# Memory that grows without the GIL, within an allowance of bytes.

from libc.stdint cimport int64_t
from libc.stdlib cimport realloc


cdef struct Buffer:
    void* data
    int64_t size


cdef inline bint reserve(Buffer* buffer, int64_t size, int64_t* allowance) noexcept nogil:
    """Make room for `size` bytes and keep the contents. False if they are not to be had."""
    if size <= buffer.size:
        return True
    if size - buffer.size > allowance[0]:
        return False
    size += min(size // 4, (allowance[0] - (size - buffer.size)) // 8)
    cdef void* data = realloc(buffer.data, size)
    if data == NULL:
        return False
    allowance[0] -= size - buffer.size
    buffer.data, buffer.size = data, size
    return True
