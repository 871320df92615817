"""The expected lost pairs of a network, by dynamic programming over its tree of blocks.

A block that shares only one node with the other blocks is a leaf of that tree. To *fold* it is to
count the pairs that it loses, and then to hang its weight on the shared node, its *top*. A bridge
is folded by a formula, and any other block by the frontier method (search.pyx).
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t

from netrel._ext.blocks.search cimport BlockSearch
from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np


cdef struct Load:
    # The weight that hangs on a node: on average joined to it, and cut off, given that it is up.
    double joined, cut_off


cdef inline double absorb(Load* load, Load other) noexcept nogil:
    """Add `other` to a load. Return the pairs between them that are lost in any case."""
    cdef double lost = load.cut_off * (other.joined + other.cut_off) + load.joined * other.cut_off
    load.joined += other.joined
    load.cut_off += other.cut_off
    return lost


def pairs_across(const int32_t[::1] group, const double[::1] joined, const double[::1] cut_off):
    """Return the pairs, across any two loads of one group, that are lost though their nodes join.

    The three arrays are by load.
    """
    cdef double[:, ::1] totals = np.zeros((np.max(group, initial=0) + 1, 2))
    cdef double lost = 0
    cdef Py_ssize_t at
    with nogil:
        for at in range(group.shape[0]):
            lost += absorb(<Load*>&totals[group[at], 0], Load(joined[at], cut_off[at]))
    return lost


@cython.final
cdef class _Tree:
    """The blocks that are not folded yet, and the load that hangs on each node."""

    cdef BlockSearch search
    cdef const double[::1] node_failure, bridge_failure
    cdef const int32_t[::1] scheduled_as
    cdef int32_t[::1] first, following, member  # a list for each block, of entries that name nodes
    cdef int32_t[::1] shared  # by block: how many of its nodes are in another
    cdef int32_t[::1] block_count, block_xor  # by node, of its blocks: so the last one is known
    cdef double[::1] joined, cut_off
    cdef uint8_t[::1] is_folded
    cdef double settled

    def __init__(self, blocks, scheduled_as, BlockSearch search, weight):
        self.search, self.scheduled_as = search, scheduled_as
        self.node_failure, self.bridge_failure = blocks.problem.node_failure, blocks.bridge_failure
        self.joined, self.cut_off = np.array(weight, np.float64), np.zeros(len(weight))
        self.is_folded = np.zeros(blocks.count, np.uint8)
        self.member, entry_block = blocks.memberships()
        self.first = np.full(blocks.count, -1, np.int32)
        self.following = np.zeros(len(entry_block), np.int32)
        self.shared = np.zeros(blocks.count, np.int32)
        self.block_count, self.block_xor = np.zeros((2, len(weight)), np.int32)
        self.enter(entry_block)

    cdef void enter(self, const int32_t[::1] entry_block) noexcept nogil:
        cdef int32_t entry, block
        for entry in range(entry_block.shape[0]):
            block = entry_block[entry]
            self.following[entry], self.first[block] = self.first[block], entry
            self.block_count[self.member[entry]] += 1
            self.block_xor[self.member[entry]] ^= block
        for entry in range(entry_block.shape[0]):
            self.shared[entry_block[entry]] += self.block_count[self.member[entry]] > 1

    cdef int32_t top_of(self, int32_t block) noexcept nogil:
        """The node that a leaf shares, or -1."""
        cdef int32_t entry = self.first[block]
        while entry >= 0 and self.block_count[self.member[entry]] == 1:
            entry = self.following[entry]
        return self.member[entry] if entry >= 0 else -1

    cdef void hang(self, int32_t top, Load branch) noexcept nogil:
        """Hang a folded block's load on its top node, and count the pairs lost between them."""
        cdef Load load = Load(self.joined[top], self.cut_off[top])
        self.settled += self.node_failure[top] * load.joined * branch.joined
        self.settled += absorb(&load, branch)
        self.joined[top], self.cut_off[top] = load.joined, load.cut_off

    cdef void fold_bridge(self, int32_t block, int32_t top) noexcept nogil:
        cdef int32_t entry = self.first[block], node = self.member[entry]
        cdef int32_t other = self.member[self.following[entry]]
        if node == top:
            node, other = other, node
        cdef double failure = either_fails(self.bridge_failure[block], self.node_failure[node])
        cdef double weight = self.joined[node]
        self.hang(other, Load(weight * (1 - failure), self.cut_off[node] + weight * failure))

    cdef bint fold_by_search(self, int32_t block, int32_t top) noexcept nogil:
        """Fold a block by the frontier method. Return False if it is too large."""
        cdef int32_t node, entry = self.first[block]
        cdef Load total = Load(0, 0)
        if self.scheduled_as[block] < 0:
            return False
        if not self.search.run(self.scheduled_as[block], &self.joined[0], top):
            return False
        while entry >= 0:
            node, entry = self.member[entry], self.following[entry]
            if node != top:
                self.settled += absorb(&total, Load(self.joined[node], self.cut_off[node]))
        self.settled += self.search.losses.apart
        cdef double cut_off = self.search.losses.cut_off
        if top >= 0:
            # This cancels only if most is cut off, and then the error is as small beside the loss.
            self.hang(top, Load(max(total.joined - cut_off, 0.0), total.cut_off + cut_off))
        return True

    cdef int32_t fold(self, int32_t block) noexcept nogil:
        """Fold a leaf if it can be. Return the block that this makes a leaf, or -1."""
        cdef int32_t top = self.top_of(block)
        if self.bridge_failure[block] >= 0:
            self.fold_bridge(block, top)
        elif not self.fold_by_search(block, top):
            return -1
        self.is_folded[block] = True
        if top < 0:
            return -1
        self.block_count[top] -= 1
        self.block_xor[top] ^= block
        if self.block_count[top] > 1:
            return -1
        block = self.block_xor[top]
        self.shared[block] -= 1
        return block if self.shared[block] == 1 else -1

    cdef void fold_all(self, const int32_t[::1] queue, uint8_t[::1] is_due) noexcept nogil:
        """Fold the blocks in the queue's order. One that is no leaf yet waits until it is."""
        cdef int32_t at, block
        for at in range(queue.shape[0]):
            block = queue[at]
            is_due[block] = True
            while block >= 0 and is_due[block] and self.shared[block] <= 1:
                if is_stopped(self.search.stop):
                    return
                block = self.fold(block)


def fold_pairs(blocks, queue, scheduled_as, BlockSearch search not None):
    """Fold leaves of the tree of blocks, for as long as any can be folded.

    `queue` lists the blocks to try. `scheduled_as` has each block's number in the schedule, or -1.
    Returns the lost pairs that lie within one node's load, a mark for each block that was folded,
    and by node the weight of its load that is joined to it and that is cut off.
    """
    cdef _Tree tree = _Tree(blocks, scheduled_as, search, blocks.problem.weights)
    cdef const int32_t[::1] order = queue
    cdef uint8_t[::1] is_due = np.zeros(blocks.count, np.uint8)
    with nogil:
        tree.fold_all(order, is_due)
    search.stop.check()
    is_folded = np.asarray(tree.is_folded).view(bool)
    return tree.settled, is_folded, np.asarray(tree.joined), np.asarray(tree.cut_off)


def extra_components(BlockSearch search not None, const int32_t[::1] queue):
    """Return the mean number of components, minus 1, of each block in `queue`; -1 if too large."""
    cdef double[::1] extra = np.full(queue.shape[0], -1.0)
    cdef Py_ssize_t at
    with nogil:
        for at in range(queue.shape[0]):
            if search.run(queue[at], NULL, -1):
                extra[at] = search.losses.apart
    search.stop.check()
    return np.asarray(extra)
