"""Every node's chance of being cut off from the root, in one pass from the top of a tree.

Numbers that are not negative are only added and multiplied, so each keeps its digits however small
it is beside the others.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free

from netrel._ext.pieces.cells cimport SLOTS, Record, cell_at
from netrel._ext.pieces.outlooks cimport CLOSED, FIRST_SLOT, Columns, find_columns, leaving_nodes
from netrel._ext.pieces.pieces cimport Pass, Pieces, joined, records_of, wide_state
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np


cdef inline void hand_down(
    double* outlook, const Columns* own, const double* above, const Columns* columns,
    uint64_t cells, double chance,
) noexcept nogil:
    cdef int32_t at
    outlook[CLOSED] += chance * above[CLOSED]
    for at in range(own.count):
        outlook[FIRST_SLOT + at] += chance * above[columns.of_name[cell_at(cells, own.slots[at])]]


@cython.final
cdef class _Descent:
    cdef Pieces pieces
    cdef double** outlooks  # by piece, for as long as they are needed
    cdef double[::1] cut_off
    cdef int32_t count

    def __init__(self, Pieces pieces):
        self.pieces, self.cut_off = pieces, np.zeros(pieces.item_failure.shape[0])
        self.outlooks = <double**>calloc(pieces.counts.shape[0], sizeof(double*))
        if self.outlooks == NULL:
            raise MemoryError
        self.count = pieces.counts.shape[0]

    def __dealloc__(self):
        for piece in range(self.count):
            free(self.outlooks[piece])
        free(self.outlooks)

    cdef bint make_room(self, int32_t piece, Columns* columns) noexcept nogil:
        """A leaf needs no outlook."""
        find_columns(self.pieces.layout, piece, columns)
        if piece < self.pieces.layout.tree.leaf_count:
            return True
        cdef int64_t size = <int64_t>self.pieces.counts[piece] * (FIRST_SLOT + columns.count)
        self.outlooks[piece] = <double*>calloc(size, sizeof(double))
        return self.outlooks[piece] != NULL

    cdef bint run(self) noexcept nogil:
        cdef Columns columns
        cdef int32_t piece
        if not self.make_room(self.count - 1, &columns):
            return False
        self.outlooks[self.count - 1][CLOSED] = 1
        for piece in range(self.count - 1, self.pieces.layout.tree.leaf_count - 1, -1):
            if not self.descend(piece):
                return False
            free(self.outlooks[piece])
            self.outlooks[piece] = NULL
        return True

    cdef bint descend(self, int32_t piece) noexcept nogil:
        cdef Pass walk
        cdef Columns columns, wide_columns, narrow_columns
        if not (
            self.pieces.begin(&walk, piece) and self.make_room(walk.wide, &wide_columns)
            and self.make_room(walk.narrow, &narrow_columns)
        ):
            return False
        find_columns(self.pieces.layout, piece, &columns)
        cdef int32_t[SLOTS] nodes, slots
        cdef double[SLOTS] lost
        cdef int32_t at, one, other, place, count
        count = leaving_nodes(self.pieces.layout, piece, nodes, slots)
        cdef const Record* wide = records_of(self.pieces, walk.wide)
        cdef const Record* narrow = records_of(self.pieces, walk.narrow)
        cdef const int32_t* tape = <int32_t*>self.pieces.tape.data + self.pieces.first_join[piece]
        cdef double* wide_outlooks = self.outlooks[walk.wide]
        cdef double* narrow_outlooks = self.outlooks[walk.narrow]
        cdef const double* above
        cdef double chance = 1
        cdef uint64_t cells
        for other in range(self.pieces.counts[walk.narrow]):
            if is_stopped(self.pieces.stop):
                return True
            self.pieces.take_narrow(&walk, narrow + other)
            for at in range(count):
                lost[at] = 0
            for place in range(walk.first, walk.end):
                one = wide_state(&walk, wide, place)
                if one < 0:
                    continue
                above = self.outlooks[piece] + <int64_t>tape[0] * (FIRST_SLOT + columns.count)
                tape += 1
                cells = joined(&walk, wide[one].cells)
                if walk.merger.leaving_bits:
                    chance = self.pieces.chance(
                        walk.merger, wide[one].bits | narrow[other].bits, -1
                    )
                for at in range(count):
                    lost[at] += (
                        chance * wide[one].mass * above[columns.of_name[cell_at(cells, slots[at])]]
                    )
                if wide_outlooks != NULL:
                    hand_down(
                        wide_outlooks + <int64_t>one * (FIRST_SLOT + wide_columns.count),
                        &wide_columns, above, &columns, cells, chance * narrow[other].mass,
                    )
                if narrow_outlooks != NULL:
                    hand_down(
                        narrow_outlooks + <int64_t>other * (FIRST_SLOT + narrow_columns.count),
                        &narrow_columns, above, &columns, cells, chance * wide[one].mass,
                    )
            for at in range(count):
                self.cut_off[nodes[at]] += narrow[other].mass * lost[at]
        return True


def cut_off_chances(Pieces pieces not None):
    """By item, for pieces that were built without terminals. A node without a link gets 1."""
    cdef _Descent descent = _Descent(pieces)
    cdef bint fits
    with nogil:
        fits = descent.run()
    pieces.stop.check()
    if not fits:
        raise MemoryError
    chances = np.where(np.asarray(pieces.layout.tree.degree) > 0, descent.cut_off, 1.0)
    chances[pieces.root] = 0
    return np.minimum(chances, 1.0)
