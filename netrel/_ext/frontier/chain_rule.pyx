"""Carries sensitivities back through the reductions, by reverse-mode differentiation.

The reductions (reductions.pyx) leave some blocks and some factors, which are all in series. Given
the sensitivities within each block, this undoes the rewrites from the last to the first, and so
finds those of the original links and nodes.
"""

cimport cython

from netrel._ext.graph.graph cimport either_fails
from netrel._ext.frontier.reductions cimport CHAIN, ESSENTIAL, PARALLEL, Rewrite

import numpy as np

from netrel._ext.arrays import scratch

_ODDS = np.dtype([("down", np.float64), ("up", np.float64)])


cdef inline Odds in_series(Odds a, Odds b) noexcept nogil:
    return Odds(a.down + a.up * b.down, a.up * b.up)


cdef Odds between(ChainRule self, int32_t first, int32_t end) noexcept nogil:
    """Return the odds of the factors from `first` up to `end`, in series."""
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
    ChainRule self, int32_t part, int32_t stage, double if_up, double sensitivity
) noexcept nogil:
    self.stage[part], self.if_up[part], self.sensitivity[part] = stage, if_up, sensitivity


cdef void take_in(ChainRule self, int32_t part, Odds others) noexcept nogil:
    """Put a part's figures in series with some factors that do not depend on the part."""
    self.if_up[part] = others.down + others.up * self.if_up[part]
    self.sensitivity[part] *= others.up


cdef void undo(ChainRule self, int32_t at) noexcept nogil:
    """Pass the figures of the part that rewrite `at` made on to the parts that it consumed."""
    cdef Rewrite rewrite = self.history.rewrites[at]
    cdef int32_t made = self.history.original_count + at
    cdef Odds rest
    if rewrite.rule == ESSENTIAL:
        rest = between(self, at + 1, self.leaves)
        if rewrite.first >= 0:
            put(self, rewrite.first, at, rest.down, rest.up)
        return
    take_in(self, made, between(self, at + 1, self.stage[made]))
    cdef double if_up = self.if_up[made], rise = self.sensitivity[made], spare, node
    cdef double a = self.history.failure[rewrite.first]
    cdef double b = self.history.failure[rewrite.second]
    if rewrite.rule == PARALLEL:
        put(self, rewrite.first, at, if_up, rise * b)
        put(self, rewrite.second, at, if_up, rise * a)
    elif rewrite.rule == CHAIN:
        spare = 1 - rise - if_up  # the probability that the network is up without the chain
        put(self, rewrite.first, at, if_up + rise * b, b * spare + (1 - b) * rise)
        put(self, rewrite.second, at, if_up + rise * a, a * spare + (1 - a) * rise)
    else:
        node = self.history.failure[rewrite.middle]
        put(self, rewrite.middle, at, if_up + rise * either_fails(a, b),
            rise * (1 - a) * (1 - b))
        put(self, rewrite.first, at, if_up + rise * either_fails(b, node),
            rise * (1 - b) * (1 - node))
        put(self, rewrite.second, at, if_up + rise * either_fails(a, node),
            rise * (1 - a) * (1 - node))


@cython.final
cdef class ChainRule:
    """`part_block` has the block of each part of the history, or -1 for a part that is in none."""

    def __init__(self, History history not None, part_block, block_count):
        parts = history.original_count + history.length
        self.history, self.part_block = history, part_block
        self.leaves = history.length + block_count
        self.tree = scratch(2 * self.leaves, _ODDS)
        self.if_up, self.sensitivity = scratch(parts, np.float64), scratch(parts, np.float64)
        self.stage = scratch(parts, np.int32)

    cdef void apply(
        self, const double[::1] failed, const double[::1] if_up, const double[::1] sensitivity
    ) noexcept nogil:
        cdef int32_t at, part, own, length = self.history.length
        cdef double factor
        cdef Odds others
        for at in range(self.leaves):
            factor = self.history.rewrites[at].factor if at < length else failed[at - length]
            self.tree[self.leaves + at] = Odds(factor, 1 - factor)
        for at in range(self.leaves - 1, 0, -1):
            self.tree[at] = in_series(self.tree[2 * at], self.tree[2 * at + 1])
        for part in range(self.part_block.shape[0]):
            if self.part_block[part] < 0:
                put(self, part, self.leaves, 0, 0)  # irrelevant, unless a rewrite says otherwise
                continue
            own = length + self.part_block[part]
            put(self, part, length, if_up[part], sensitivity[part])
            others = in_series(between(self, length, own), between(self, own + 1, self.leaves))
            take_in(self, part, others)
        for at in range(length - 1, -1, -1):
            undo(self, at)
        for part in range(self.history.original_count):
            take_in(self, part, between(self, 0, self.stage[part]))

    def expand(
        self, const double[::1] failed, const double[::1] if_up, const double[::1] sensitivity
    ):
        """Return Q given that the part is up, and dQ/dq, for each original link and then each node.

        `failed` has each block's failure probability. The other arguments are by part, and concern
        the part's block alone.
        """
        with nogil:
            self.apply(failed, if_up, sensitivity)
        originals = self.history.original_count
        return np.array(self.if_up)[:originals], np.array(self.sensitivity)[:originals]
