# What the passes from the top of a tree to its leaves share.
#
# A state's outlook has a column for each node of its boundary: the chance that the links outside
# the piece do not join it to the root either. Two columns come first: one for a class that has
# left the boundary, which is cut off whatever happens, and one of zeros for the root's own.

from libc.stdint cimport int32_t

from netrel._ext.pieces.cells cimport ROOT, SLOTS
from netrel._ext.pieces.layout cimport Layout, list_slots, merger_of

cdef enum:
    CLOSED = 0
    SUPPLIED = 1
    FIRST_SLOT = 2


cdef struct Columns:
    int32_t count  # of its slots
    int32_t slots[SLOTS + 1]
    int32_t of_name[SLOTS + 1]


cdef inline void find_columns(Layout layout, int32_t piece, Columns* columns) noexcept nogil:
    cdef int32_t at
    columns.count = list_slots(layout.slots[piece], columns.slots)
    for at in range(SLOTS + 1):
        columns.of_name[at] = CLOSED
    columns.of_name[ROOT] = SUPPLIED
    for at in range(columns.count):
        columns.of_name[columns.slots[at] + 1] = FIRST_SLOT + at


cdef inline int32_t leaving_nodes(
    Layout layout, int32_t piece, int32_t* nodes, int32_t* slots
) noexcept nogil:
    cdef int32_t at, item, count = 0
    for at in range(merger_of(layout, piece).first, merger_of(layout, piece).end):
        item = layout.leaving[at]
        if layout.slot[item] >= 0:
            nodes[count], slots[count] = item, layout.slot[item]
            count += 1
    return count
