"""Every node's probability of being cut off from the root, in one pass down the tree.

This is the outside pass of an inside-outside computation on a branch decomposition. A node's answer
is complete at the merger where it leaves the boundary. Only numbers that are not negative are added
and multiplied, so each answer keeps its digits however small it is beside the others.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from netrel._ext.branch.outlooks cimport (
    CLOSED, FIRST_SLOT, Columns, Leavers, column_of, find_columns, find_leavers, row_size,
)
from netrel._ext.branch.joins cimport Join, Pass, Joins, next_join, records_of, replay

import numpy as np


cdef inline void hand_down(
    double* outlooks, int64_t state, const Columns* own, const double* above,
    const Columns* columns, uint64_t cells, double chance,
) noexcept nogil:
    """Add to a state's outlook that of the state `above`, which a join of this chance gave."""
    cdef int32_t at
    if outlooks == NULL:
        return
    cdef double* outlook = outlooks + state * row_size(own)
    outlook[CLOSED] += chance * above[CLOSED]
    for at in range(own.count):
        outlook[FIRST_SLOT + at] += chance * above[column_of(columns, cells, own.slots[at])]


cdef bint make_room(
    Joins pieces, int32_t piece, Columns* columns, double** outlooks
) noexcept nogil:
    """Give a piece outlooks of 0, unless it is a leaf. False if memory runs out."""
    find_columns(pieces.layout, piece, columns)
    if piece < pieces.layout.tree.leaf_count:
        return True
    outlooks[piece] = <double*>calloc(pieces.counts[piece], row_size(columns) * sizeof(double))
    return outlooks[piece] != NULL


cdef bint descend(Joins pieces, int32_t piece, double** outlooks, double* cut_off) noexcept nogil:
    """Pass a piece's outlooks on to its two parts, and set `cut_off` for the nodes that leave."""
    cdef Pass walk
    cdef Join join = replay(pieces, &walk, piece)
    cdef Columns columns, large, small
    cdef Leavers leavers = find_leavers(pieces.layout, piece)
    cdef const double* above
    cdef double large_mass, small_mass, chance = 1
    cdef int32_t at
    find_columns(pieces.layout, piece, &columns)
    if not (
        make_room(pieces, walk.large, &large, outlooks)
        and make_room(pieces, walk.small, &small, outlooks)
    ):
        return False
    while next_join(pieces, &walk, &join):
        above = outlooks[piece] + join.made * row_size(&columns)
        if walk.merger.leaving_bits:
            chance = pieces.chance(walk.merger, join.bits)
        large_mass = chance * records_of(pieces, walk.large)[join.large].mass
        small_mass = records_of(pieces, walk.small)[join.small].mass
        for at in range(leavers.count):
            cut_off[leavers.nodes[at]] += (
                large_mass * small_mass * above[column_of(&columns, join.cells, leavers.slots[at])]
            )
        small_mass *= chance
        hand_down(outlooks[walk.large], join.large, &large, above, &columns, join.cells, small_mass)
        hand_down(outlooks[walk.small], join.small, &small, above, &columns, join.cells, large_mass)
    return True


def cut_off_chances(Joins pieces not None):
    """Return, for each item, the probability that it is cut off from the root.

    The pieces must have been built without terminals. A node without a link gets 1.
    """
    cdef int32_t piece, top = pieces.counts.shape[0] - 1
    cdef double[::1] cut_off = np.zeros(pieces.item_failure.shape[0])
    cdef size_t[::1] addresses = np.zeros(top + 1, np.uintp)
    cdef double** outlooks = <double**>&addresses[0]  # by piece, for as long as they are needed
    cdef Columns columns
    cdef bint fits = make_room(pieces, top, &columns, outlooks)
    with nogil:
        if fits:
            outlooks[top][CLOSED] = 1
        for piece in range(top, pieces.layout.tree.leaf_count - 1, -1):
            fits = fits and descend(pieces, piece, outlooks, &cut_off[0])
            free(outlooks[piece])
    pieces.stop.check()
    if not fits:
        raise MemoryError
    chances = np.where(np.asarray(pieces.layout.tree.degree) > 0, cut_off, 1.0)
    chances[pieces.root] = 0
    return np.minimum(chances, 1.0)
