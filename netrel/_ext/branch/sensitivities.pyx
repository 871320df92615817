"""Sensitivities to every link, node and risk group, by reverse-mode differentiation.

The loss is the demand that is cut off from the root or, with terminals, the probability that one is
cut off. At any piece of a branch decomposition, it is the sum over the states of what each *holds*
times what that is *worth*. A state holds its probability and, in the columns of an outlook
(outlooks.pxd), the demand that has left the boundary in each class. A forward pass up the tree
finds what is held. A backward pass finds the worth, which is the derivative of the loss by it.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.branch.outlooks cimport (
    CLOSED, FIRST_SLOT, SUPPLIED, Columns, Leavers, column_of, find_columns, find_leavers, row_size,
)
from netrel._ext.branch.joins cimport Join, Pass, Joins, next_join, records_of, replay
from netrel._ext.frontier.long cimport Long, add, minus, product, times

import numpy as np

LONG = np.dtype([("high", "f8"), ("low", "f8")])

cdef enum:
    MASS = SUPPLIED  # the column of the probability: supplied demand is no loss, so needs none


cdef struct Side:
    # One of the two states of a join.
    Columns columns
    Long* held
    Long* worth


cdef inline void add_product(Long* total, Long a, Long b) noexcept nogil:
    if a.high != 0 and b.high != 0:
        total[0] = add(total[0], product(a, b))


cdef inline Long complement(double failure) noexcept nogil:
    return add(Long(1, 0), Long(-failure, 0))


@cython.final
cdef class _Passes:
    cdef Joins pieces
    cdef const double[::1] demand
    cdef int64_t[::1] first  # by piece, in `held` and `worth`
    cdef Long[::1] held, worth
    cdef Long[:, ::1] given  # by item: the loss with it up, and with it down
    # Of the merger in hand:
    cdef Columns columns
    cdef Side sides[2]
    cdef Leavers leavers

    def __init__(self, Joins pieces, demand):
        cdef int32_t piece
        self.pieces, self.demand = pieces, demand
        self.first = np.zeros(pieces.counts.shape[0] + 1, np.int64)
        for piece in range(pieces.counts.shape[0]):
            self.lay_out(piece, &self.columns)
            self.first[piece + 1] = self.place(piece, pieces.counts[piece], &self.columns)

    cdef void lay_out(self, int32_t piece, Columns* columns) noexcept nogil:
        """Find a piece's columns. With terminals there is no demand, so the slots have none."""
        find_columns(self.pieces.layout, piece, columns)
        columns.count *= not self.pieces.has_terminals

    cdef inline int64_t place(self, int32_t piece, int32_t state, Columns* own) noexcept nogil:
        """Return where a state's row starts, in `held` and in `worth`."""
        return self.first[piece] + state * row_size(own)

    cdef void run(self) noexcept nogil:
        cdef int32_t piece, at, top = self.pieces.counts.shape[0] - 1
        cdef int32_t leaves = self.pieces.layout.tree.leaf_count
        for piece in range(leaves):
            self.lay_out(piece, &self.columns)
            for at in range(self.pieces.counts[piece]):
                self.held[self.place(piece, at, &self.columns) + MASS] = (
                    Long(records_of(self.pieces, piece)[at].mass, 0) if at
                    else complement(self.pieces.link_failure[piece])
                )
        for piece in range(leaves, top + 1):
            self.go_through(piece, False)
        self.lay_out(top, &self.columns)
        for at in range(self.pieces.counts[top]):
            self.worth[self.place(top, at, &self.columns) + CLOSED].high = 1
            self.worth[self.place(top, at, &self.columns) + MASS].high = (
                records_of(self.pieces, top)[at].bits >> 63
            )
        for piece in range(top, leaves - 1, -1):
            self.go_through(piece, True)

    cdef void go_through(self, int32_t piece, bint is_descent) noexcept nogil:
        """Replay the joins of a merger, for the forward pass or for the backward pass."""
        cdef Pass walk
        cdef Join join = replay(self.pieces, &walk, piece)
        cdef int64_t place
        self.lay_out(piece, &self.columns)
        self.lay_out(walk.large, &self.sides[0].columns)
        self.lay_out(walk.small, &self.sides[1].columns)
        self.leavers = find_leavers(self.pieces.layout, piece)
        self.leavers.count *= not self.pieces.has_terminals
        while next_join(self.pieces, &walk, &join):
            place = self.place(walk.large, join.large, &self.sides[0].columns)
            self.sides[0].held, self.sides[0].worth = &self.held[place], &self.worth[place]
            place = self.place(walk.small, join.small, &self.sides[1].columns)
            self.sides[1].held, self.sides[1].worth = &self.held[place], &self.worth[place]
            place = self.place(piece, join.made, &self.columns)
            if self.pieces.has_terminals and not walk.merger.leaving_bits:
                self.multiply(place + MASS, is_descent)
            elif is_descent:
                self.hand_down(&walk, &self.worth[place], join.cells, join.bits)
            else:
                self.hand_up(&self.held[place], join.cells, self.chance(&walk, join.bits, -1))

    cdef inline void multiply(self, int64_t place, bint is_descent) noexcept nogil:
        """Take a join that only multiplies two probabilities, for a quarter of the arithmetic."""
        if is_descent:
            add_product(&self.sides[0].worth[MASS], self.sides[1].held[MASS], self.worth[place])
            add_product(&self.sides[1].worth[MASS], self.sides[0].held[MASS], self.worth[place])
        else:
            add_product(&self.held[place], self.sides[0].held[MASS], self.sides[1].held[MASS])

    cdef Long chance(self, const Pass* walk, uint64_t bits, int32_t but) noexcept nogil:
        """Return the probability of what `bits` say of the leaving items, other than item `but`."""
        cdef int32_t at, item, bit
        cdef double failure
        cdef Long chance = Long(1, 0)
        for at in range(walk.merger.first, walk.merger.end if walk.merger.leaving_bits else 0):
            item = self.pieces.layout.leaving[at]
            bit, failure = self.pieces.layout.bit[item], self.pieces.item_failure[item]
            if bit >= 0 and item != but:
                chance = product(
                    chance, Long(failure, 0) if bits >> bit & 1 else complement(failure)
                )
        return chance

    cdef void hand_up(self, Long* held, uint64_t cells, Long chance) noexcept nogil:
        """Add what one join gives to the row `held` of the state that it makes."""
        cdef int32_t side, at, column
        cdef const Side* own
        cdef Long factor
        for side in range(2):
            own, factor = &self.sides[side], product(chance, self.sides[1 - side].held[MASS])
            add_product(&held[CLOSED], own.held[CLOSED], factor)
            for at in range(own.columns.count):
                column = column_of(&self.columns, cells, own.columns.slots[at])
                if column != SUPPLIED:
                    add_product(&held[column], own.held[FIRST_SLOT + at], factor)
        factor = product(factor, self.sides[1].held[MASS])
        held[MASS] = add(held[MASS], factor)
        for at in range(self.leavers.count):
            column = column_of(&self.columns, cells, self.leavers.slots[at])
            if column != SUPPLIED:
                add_product(&held[column], Long(self.demand[self.leavers.nodes[at]], 0), factor)

    cdef void hand_down(
        self, const Pass* walk, const Long* worth, uint64_t cells, uint64_t bits
    ) noexcept nogil:
        """Pass the `worth` of a join's result on to its two sides and its leaving items."""
        cdef int32_t side, at, column, item
        cdef const Side* own
        cdef Long factor, loss, base = worth[MASS], chance = self.chance(walk, bits, -1)
        cdef Long[2] inner  # the worth of the demand that each side holds
        for at in range(self.leavers.count):
            column = column_of(&self.columns, cells, self.leavers.slots[at])
            if column != SUPPLIED:
                base = add(base, times(worth[column], self.demand[self.leavers.nodes[at]]))
        for side in range(2):
            own, factor = &self.sides[side], product(chance, self.sides[1 - side].held[MASS])
            inner[side] = product(own.held[CLOSED], worth[CLOSED])
            add_product(&own.worth[CLOSED], factor, worth[CLOSED])
            for at in range(own.columns.count):
                column = column_of(&self.columns, cells, own.columns.slots[at])
                if column != SUPPLIED:
                    add_product(&inner[side], own.held[FIRST_SLOT + at], worth[column])
                    add_product(&own.worth[FIRST_SLOT + at], factor, worth[column])
        for side in range(2):
            factor = add(product(self.sides[1 - side].held[MASS], base), inner[1 - side])
            add_product(&self.sides[side].worth[MASS], chance, factor)
        if not walk.merger.leaving_bits:
            return
        loss = product(self.sides[1].held[MASS], factor)
        add_product(&loss, self.sides[0].held[MASS], inner[1])
        for at in range(walk.merger.first, walk.merger.end):
            item = self.pieces.layout.leaving[at]
            if self.pieces.layout.bit[item] >= 0:
                add_product(
                    &self.given[item, bits >> self.pieces.layout.bit[item] & 1], loss,
                    self.chance(walk, bits, item),
                )

    cdef results(self):
        cdef int32_t at, state, leaves = self.pieces.layout.tree.leaf_count
        cdef double[:, ::1] found = np.zeros((2, leaves + self.given.shape[0]))
        cdef Long up
        for at in range(leaves):
            self.lay_out(at, &self.columns)
            up = self.worth[self.place(at, 0, &self.columns) + MASS]
            found[0, at] = up.high
            found[1, at] = minus(self.worth[self.place(at, 1, &self.columns) + MASS], up).high
            for state in range(2, self.pieces.counts[at]):
                found[0, at] += self.worth[self.place(at, state, &self.columns) + MASS].high
        for at in range(self.given.shape[0]):
            found[0, leaves + at] = self.given[at, 0].high
            found[1, leaves + at] = minus(self.given[at, 1], self.given[at, 0]).high
        return np.maximum(found, 0.0)


def sensitivities(Joins pieces not None, demand):
    """Return the loss given that each part is up, and its sensitivity: shape (2, leaves + items).

    `demand` is by item, and must be 0 at the root. The demand of a node without a link is left out
    of the loss. The pieces must be built, with their impossible states. Returns None if their limit
    on memory is too small.
    """
    if not pieces.keeps_impossible:
        raise ValueError("sensitivities need the impossible states")
    cdef _Passes passes = _Passes(pieces, demand)
    cdef int64_t size = passes.first[pieces.counts.shape[0]]
    if 2 * size * <int64_t>sizeof(Long) > pieces.memory.allowance:
        return None
    passes.held, passes.worth = np.zeros((2, size), LONG)
    passes.given = np.zeros((len(demand), 2), LONG)
    with nogil:
        passes.run()
    pieces.stop.check()
    return passes.results()
