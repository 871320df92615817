from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.branch.tree cimport Tree


cdef struct Merger:
    int32_t left, right
    int32_t first, end  # the range of `leaving` with the items that leave the boundary here
    uint64_t ranks  # the order in which the slots leave, as `united` takes it
    uint64_t staying  # all bits of the cells that are on its boundary
    uint64_t shared_bits, leaving_bits  # of the items in both parts, and of those that leave


cdef class Layout:
    cdef Tree tree
    cdef readonly bint fits
    cdef readonly int32_t width  # the most nodes on a boundary
    cdef Merger[::1] mergers  # by piece, less the leaves
    cdef int32_t[::1] leaving
    cdef int32_t[::1] slot, bit  # by item; -1 for none
    cdef readonly int32_t[::1] leaves_at  # by item: the piece with whose merger it leaves
    cdef int32_t[::1] slots  # by piece, a bit for each slot on its boundary
    cdef int64_t leaving_count

    # The bits of the items on a piece's boundary.
    cdef uint64_t bits_of(self, int32_t piece) noexcept nogil


cdef inline const Merger* merger_of(Layout layout, int32_t piece) noexcept nogil:
    return &layout.mergers[piece - layout.tree.leaf_count]
