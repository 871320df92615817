# What the passes from the top of a branch decomposition down to its leaves share.
#
# The *outlook* of a state has a column for each node of its piece's boundary: the probability that
# the links outside the piece do not join that node to the root either. Two more columns come first.
# CLOSED is for a class that has left the boundary, and so is cut off whatever happens. SUPPLIED is
# for the root's own class, and holds 0.

from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.branch.cells cimport ROOT, SLOTS, cell_at
from netrel._ext.branch.layout cimport Layout, merger_of

cdef enum:
    CLOSED = 0
    SUPPLIED = 1
    FIRST_SLOT = 2


cdef struct Columns:
    # The columns of one piece's outlooks.
    int32_t count  # of the slots on its boundary
    int32_t slots[SLOTS]
    int32_t of_name[SLOTS + 1]  # the column of a class, by its name


cdef struct Leavers:
    # The nodes that leave the boundary with a merger, and their slots.
    int32_t count
    int32_t nodes[SLOTS]
    int32_t slots[SLOTS]


cdef inline void find_columns(Layout layout, int32_t piece, Columns* columns) noexcept nogil:
    cdef int32_t slot
    columns.count, columns.of_name[ROOT] = 0, SUPPLIED
    for slot in range(SLOTS):
        columns.of_name[slot + 1] = CLOSED
        if layout.slots[piece] >> slot & 1:
            columns.slots[columns.count] = slot
            columns.of_name[slot + 1] = FIRST_SLOT + columns.count
            columns.count += 1


cdef inline int64_t row_size(const Columns* columns) noexcept nogil:
    return FIRST_SLOT + columns.count


cdef inline int32_t column_of(const Columns* columns, uint64_t cells, int32_t slot) noexcept nogil:
    """Return the column of the class that `cells` give to the node in a slot."""
    return columns.of_name[cell_at(cells, slot)]


cdef inline Leavers find_leavers(Layout layout, int32_t piece) noexcept nogil:
    cdef int32_t at, item
    cdef Leavers leavers
    leavers.count = 0
    for at in range(merger_of(layout, piece).first, merger_of(layout, piece).end):
        item = layout.leaving[at]
        if layout.slot[item] >= 0:
            leavers.nodes[leavers.count], leavers.slots[leavers.count] = item, layout.slot[item]
            leavers.count += 1
    return leavers
