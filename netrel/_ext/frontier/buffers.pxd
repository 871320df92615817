# Buffers that grow without the GIL, within a shared limit on their bytes.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport realloc

cdef enum:
    MOST_BUFFERS = 16  # of one Memory


cdef struct Buffer:
    # All zeros is an empty buffer.
    void* data
    int64_t size  # in bytes
    int32_t number  # its position in `Memory.blocks`, once it has data


cdef class Memory:
    cdef int64_t limit, allowance  # bytes: in all, and not yet reserved
    cdef void* blocks[MOST_BUFFERS]
    cdef int32_t count


cdef object as_indices(const Buffer* buffer, int64_t count)


cdef inline bint reserve(Memory memory, Buffer* buffer, int64_t size) noexcept nogil:
    """Grow a buffer to at least `size` bytes, keeping its contents. False if memory runs out."""
    if size <= buffer.size:
        return True
    if size - buffer.size > memory.allowance or (not buffer.size and memory.count == MOST_BUFFERS):
        return False
    # Take a quarter more to spare later copies, but leave most of the allowance to other buffers.
    size += min(size // 4, (memory.allowance - (size - buffer.size)) // 8)
    cdef void* data = realloc(buffer.data, size)
    if data == NULL:
        return False
    if not buffer.size:
        buffer.number, memory.count = memory.count, memory.count + 1
    memory.allowance -= size - buffer.size
    memory.blocks[buffer.number] = buffer.data = data
    buffer.size = size
    return True
