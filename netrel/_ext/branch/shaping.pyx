"""The search for a cheap branch decomposition.

A greedy elimination order, like the minimum-degree heuristic for treewidth, gives a first tree.
Simulated annealing over tree rotations then improves it.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from netrel._ext.branch.tree cimport HAS_SLOT, MOST_ITEMS, Entry, Piece, Tree, boundary_of
from netrel._ext.sampling.random cimport Random, next_below, next_exponential, seed_random
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

# The inverse temperature, for the log of the cost of two mergers, rises from FIRST_BETA towards
# LAST_BETA. After SLOW_SHARE of the rotations it jumps to COLD_BETA.
cdef double FIRST_BETA = 2, LAST_BETA = 5.5, COLD_BETA = 16, SLOW_SHARE = 0.9
cdef double SMALL = 100  # joins, below which a merger is not worth rotating


@cython.final
cdef class Elimination:
    """Builds the mergers of a tree anew. To eliminate an item is to merge all pieces that hold it.

    `first` and `items` are those that the tree was made with. `bit_generator` breaks ties.
    """

    cdef Tree tree
    cdef const int32_t[::1] first, leaves  # the leaves that hold each item
    cdef int32_t[::1] above  # by piece: a later one that holds it, or itself
    cdef int32_t[::1] found, live, seen_at, tally, touched
    cdef int32_t live_count, visits

    def __init__(self, Tree tree not None, first, items, bit_generator):
        count, pieces = tree.degree.shape[0], tree.pieces.shape[0]
        self.tree, tree.count = tree, tree.leaf_count
        self.first = np.append(0, np.cumsum(tree.degree)).astype(np.int32)
        owners = np.repeat(np.arange(tree.leaf_count, dtype=np.int32), np.diff(first))
        self.leaves = owners[np.argsort(items, kind="stable")]
        self.above = np.arange(pieces, dtype=np.int32)
        self.found, self.seen_at = np.zeros((2, pieces), np.int32)
        self.tally, self.touched = np.zeros((2, count), np.int32)
        self.live = np.random.Generator(bit_generator).permutation(count).astype(np.int32)
        self.live_count = count

    cdef inline int32_t top_of(self, int32_t piece) noexcept nogil:
        """Return the largest piece so far that contains this one, by a union-find."""
        while self.above[piece] != piece:
            self.above[piece] = self.above[self.above[piece]]
            piece = self.above[piece]
        return piece

    cdef int32_t gather(self, int32_t item) noexcept nogil:
        """List the pieces that hold an item in `found`, and return how many."""
        cdef int32_t at, piece, count = 0
        self.visits += 1
        for at in range(self.first[item], self.first[item + 1]):
            piece = self.top_of(self.leaves[at])
            if self.seen_at[piece] != self.visits:
                self.seen_at[piece], self.found[count] = self.visits, piece
                count += 1
        return count

    cdef int32_t width_of(self, int32_t count) noexcept nogil:
        """Return the length of the boundary that the first `count` pieces in `found` would have."""
        cdef int32_t at, place, item, distinct = 0, width = 0
        cdef Entry* boundary
        for at in range(count):
            boundary = boundary_of(self.tree, self.found[at])
            for place in range(self.tree.pieces[self.found[at]].length):
                item = boundary[place].item
                if not self.tally[item]:
                    self.touched[distinct] = item
                    distinct += 1
                self.tally[item] += boundary[place].count
        for at in range(distinct):
            item = self.touched[at]
            width += self.tally[item] < self.tree.degree[item]
            self.tally[item] = 0
        return width

    cdef void merge_found(self, int32_t count) noexcept nogil:
        """Merge the first `count` pieces in `found`, those with the shortest boundaries first."""
        cdef int32_t at, piece, merged = -1, done = 0, length = -1
        while done < count:
            for at in range(count):
                piece = self.found[at]
                if self.tree.pieces[piece].length != length:
                    continue
                done += 1
                if merged >= 0:
                    self.above[merged] = self.above[piece] = self.tree.count
                    piece = self.tree.merge(merged, piece)
                merged = piece
            length += 1

    def up_to(self, int32_t widest, Stop stop not None):
        """Eliminate the items that leave the shortest boundaries, up to this length."""
        cdef int32_t at, count, kept, width = 0
        with nogil:
            while self.live_count and width <= widest and not is_stopped(stop):
                kept = 0
                for at in range(self.live_count):
                    count = self.gather(self.live[at])
                    if count > 1 and self.width_of(count) > width:
                        self.live[kept] = self.live[at]
                        kept += 1
                    else:
                        self.merge_found(count)
                # Allow longer boundaries once a round eliminates under a thirtieth of the items.
                width += 30 * (self.live_count - kept) <= self.live_count
                self.live_count = kept
        stop.check()

    def in_order(self, const int32_t[::1] items):
        """Eliminate these items, in this order."""
        cdef int32_t at
        with nogil:
            for at in range(items.shape[0]):
                self.merge_found(self.gather(items[at]))

    def finish(self):
        """Merge whatever is still apart."""
        cdef int32_t piece, count = 0
        with nogil:
            for piece in range(self.tree.count):
                self.found[count] = piece
                count += self.above[piece] == piece
            self.merge_found(count)

    def skeleton(self):
        """Return pairs of nodes that form a ring around the boundary of each piece left."""
        cdef int32_t piece, at
        pairs = []
        for piece in np.flatnonzero(np.equal(self.above, np.arange(len(self.above)))):
            if piece < self.tree.count:
                nodes = []
                for at in range(self.tree.pieces[piece].length):
                    if self.tree.kinds[boundary_of(self.tree, piece)[at].item] & HAS_SLOT:
                        nodes.append(boundary_of(self.tree, piece)[at].item)
                pairs += zip(nodes, nodes[1:] + nodes[:len(nodes) > 2])
        return np.array(pairs, np.int32).reshape(-1, 2)


cdef inline void rotate(Tree tree, int32_t piece, double beta, Random* random) noexcept nogil:
    """Propose to merge (a c) b in place of (a b) c, and accept that by the Metropolis rule."""
    cdef Piece* top = &tree.pieces[piece]
    cdef uint8_t choice = next_below(random, 4)
    cdef int32_t inner = top.left if choice & 1 else top.right, c = top.left ^ top.right ^ inner
    if inner < tree.leaf_count:
        inner, c = c, inner
        if inner < tree.leaf_count:
            return
    cdef Piece* old = &tree.pieces[inner]
    cdef int32_t a = old.left if choice & 2 else old.right, b = old.left ^ old.right ^ a
    cdef Piece lower, upper
    cdef Entry[MOST_ITEMS + 1] boundary, unchanged
    tree.combine(
        &tree.pieces[a], boundary_of(tree, a), &tree.pieces[c], boundary_of(tree, c), &lower,
        boundary,
    )
    if lower.length < 0:
        return
    if tree.has_bits:
        tree.combine(&lower, boundary, &tree.pieces[b], boundary_of(tree, b), &upper, unchanged)
    else:
        upper = top[0]
        upper.cost = tree.cost_of(&lower, &tree.pieces[b], top, 1)
    cdef double ratio = (lower.cost + upper.cost) / (old.cost + top.cost)
    if ratio > 1 and beta * log(ratio) > next_exponential(random):
        return
    lower.left, lower.right, upper.left, upper.right = a, c, inner, b
    old[0], top[0] = lower, upper
    memcpy(boundary_of(tree, inner), boundary, lower.length * sizeof(Entry))


def anneal(Tree tree not None, int64_t rotations, bit_generator, Stop stop not None):
    """Try about this many rotations on a tree of finite cost. The tree may come out dearer."""
    cdef Random random
    cdef int32_t piece
    cdef int64_t done = 0, before = -1
    cdef double beta
    seed_random(&random, bit_generator)
    with nogil:
        while before < done < rotations and not is_stopped(stop):
            before = done
            beta = FIRST_BETA + (LAST_BETA - FIRST_BETA) * done / rotations
            beta = beta if done < SLOW_SHARE * rotations else COLD_BETA
            for piece in range(tree.leaf_count, tree.count):
                if tree.pieces[piece].cost > SMALL:
                    rotate(tree, piece, beta, &random)
                    done += 1
            done += (done > before) * (tree.leaf_count >> 5)  # the cost of passing the small ones
    stop.check()
