"""The backward pass through reductions and blocks, in sums and products that never cancel."""

cimport cython

from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sweep.reductions cimport CHAIN, ESSENTIAL, PARALLEL, Rewrite

import numpy as np

from netrel._ext.arrays import scratch

_ODDS = np.dtype([("down", np.float64), ("up", np.float64)])


cdef inline Odds in_series(Odds a, Odds b) noexcept nogil:
    return Odds(a.down + a.up * b.down, a.up * b.up)


cdef Odds between(ChainRule self, int32_t first, int32_t end) noexcept nogil:
    cdef Odds odds = Odds(0, 1)
    first += self.leaves
    end += self.leaves
    while first < end:
        if first & 1:
            odds = in_series(odds, self.tree[first])
        if end & 1:
            odds = in_series(odds, self.tree[end - 1])
        first, end = (first + 1) >> 1, end >> 1
    return odds


cdef void put(
    ChainRule self, int32_t part, int32_t stage, double if_up, double slope
) noexcept nogil:
    self.stage[part], self.if_up[part], self.slope[part] = stage, if_up, slope


cdef void take_in(ChainRule self, int32_t part, Odds others) noexcept nogil:
    self.if_up[part] = others.down + others.up * self.if_up[part]
    self.slope[part] *= others.up


cdef void undo(ChainRule self, int32_t at) noexcept nogil:
    """Pass the figures of the part that a rewrite made on to the parts that it consumed."""
    cdef Rewrite rewrite = self.history.rewrites[at]
    cdef int32_t made = self.history.original_count + at
    cdef Odds rest
    if rewrite.rule == ESSENTIAL:
        rest = between(self, at + 1, self.leaves)
        if rewrite.first >= 0:
            put(self, rewrite.first, at, rest.down, rest.up)
        return
    take_in(self, made, between(self, at + 1, self.stage[made]))
    cdef double if_up = self.if_up[made], slope = self.slope[made], spare, node
    cdef double a = self.history.failure[rewrite.first]
    cdef double b = self.history.failure[rewrite.second]
    if rewrite.rule == PARALLEL:
        put(self, rewrite.first, at, if_up, slope * b)
        put(self, rewrite.second, at, if_up, slope * a)
    elif rewrite.rule == CHAIN:
        spare = 1 - slope - if_up  # the rest is up without the chain
        put(self, rewrite.first, at, if_up + slope * b, b * spare + (1 - b) * slope)
        put(self, rewrite.second, at, if_up + slope * a, a * spare + (1 - a) * slope)
    else:
        node = self.history.failure[rewrite.middle]
        put(self, rewrite.middle, at, if_up + slope * either_fails(a, b),
            slope * (1 - a) * (1 - b))
        put(self, rewrite.first, at, if_up + slope * either_fails(b, node),
            slope * (1 - b) * (1 - node))
        put(self, rewrite.second, at, if_up + slope * either_fails(a, node),
            slope * (1 - a) * (1 - node))


@cython.final
cdef class ChainRule:
    def __init__(self, History history not None, part_block, block_count):
        parts = history.original_count + history.length
        self.history, self.part_block = history, part_block
        self.leaves = history.length + block_count
        self.tree = scratch(2 * self.leaves, _ODDS)
        self.if_up, self.slope = scratch(parts, np.float64), scratch(parts, np.float64)
        self.stage = scratch(parts, np.int32)

    cdef void apply(
        self, const double[::1] block_failure, const double[::1] if_up, const double[::1] slope
    ) noexcept nogil:
        cdef int32_t at, part, own, length = self.history.length
        cdef double factor
        cdef Odds others
        for at in range(self.leaves):
            factor = self.history.rewrites[at].factor if at < length else block_failure[at - length]
            self.tree[self.leaves + at] = Odds(factor, 1 - factor)
        for at in range(self.leaves - 1, 0, -1):
            self.tree[at] = in_series(self.tree[2 * at], self.tree[2 * at + 1])
        for part in range(self.part_block.shape[0]):
            if self.part_block[part] < 0:
                put(self, part, self.leaves, 0, 0)  # irrelevant, unless a rewrite says otherwise
                continue
            own = length + self.part_block[part]
            put(self, part, length, if_up[part], slope[part])
            others = in_series(between(self, length, own), between(self, own + 1, self.leaves))
            take_in(self, part, others)
        for at in range(length - 1, -1, -1):
            undo(self, at)
        for part in range(self.history.original_count):
            take_in(self, part, between(self, 0, self.stage[part]))

    def expand(
        self, const double[::1] block_failure, const double[::1] if_up, const double[::1] slope
    ):
        """Return Q given that it is up, and dQ/dq, for each original link and then each node."""
        with nogil:
            self.apply(block_failure, if_up, slope)
        originals = self.history.original_count
        return np.array(self.if_up)[:originals], np.array(self.slope)[:originals]
