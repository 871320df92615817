# A state of a piece: how its links join the nodes of its boundary, and which items are down.
#
# Each of those nodes has a slot, and each slot a cell of four bits. A cell holds the name of its
# class: ROOT if that is joined to the root, else 1 + the slot of the member that stays longest on a
# boundary. So a state has one spelling, and a node that leaves never forces a renaming.

from libc.stdint cimport int32_t, uint64_t

cdef enum:
    ROOT = 0
    SLOTS = 15
    ITEM_BITS = 48  # above them, a terminal mark for each slot, and last the mark of failure


cdef struct Record:
    uint64_t cells, bits  # the classes, and the items that are down
    double mass  # its probability, given the items that are down


cdef inline uint64_t all_apart() noexcept nogil:
    """Return the cells in which every slot is a class of its own."""
    return 0x0FEDCBA987654321ULL


cdef inline int32_t cell_at(uint64_t cells, int32_t slot) noexcept nogil:
    return (cells >> (4 * slot)) & 15


cdef inline uint64_t cells_named(uint64_t cells, uint64_t name) noexcept nogil:
    """Return the lowest bit of each cell that holds this name."""
    cdef uint64_t ones = 0x1111111111111111ULL, low = 0x7777777777777777ULL
    cells ^= ones * name
    return ~((((cells & low) + low) | cells) >> 3) & ones


cdef inline uint64_t united(uint64_t cells, uint64_t ranks, int32_t a, int32_t b) noexcept nogil:
    """Return the cells with the classes `a` and `b` made one.

    `ranks` has a cell for each name, which is highest for the last to leave the boundary.
    """
    cdef int32_t gone = a if cell_at(ranks, a) < cell_at(ranks, b) else b
    return cells ^ cells_named(cells, gone) * (a ^ b)
