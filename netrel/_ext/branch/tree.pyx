"""A branch decomposition, with a forecast of what it costs to solve.

It is a binary tree whose leaves are the links. A *piece* is the set of links below one of its
vertices, and a *merger* makes one piece of two. An *item* is a node or a risk group. The *boundary*
of a piece has the items that it shares with links outside it. A *join* combines one state of each
of two pieces, and is the unit of work.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX

from math import comb

import numpy as np

PIECE = np.dtype(
    [("left", "i4"), ("right", "i4"), ("length", "i4"), ("root_links", "i4"), ("marks", "i4"),
     ("size", "f8"), ("cost", "f8")],
    align=True,
)
ENTRY = np.dtype([("item", "i4"), ("count", "i4")])
SLOT, BIT = HAS_SLOT, HAS_BIT

cdef int64_t MOST_ENTRIES = 12_000_000  # in all boundaries, so a huge network must be narrow
cdef int32_t LEAST_STRIDE = 6  # the boundary length for which there is always room
# The factor by which a node that can fail multiplies the states. A risk group doubles them, but a
# node that is down is in no class.
cdef double NODE_BIT = 1.4
cdef double AGREEMENT = 0.55  # the share of pairs of states that agree on whether an item is down
# The factor for each node of the boundary, by the number of links to the root. Each further such
# link is one more way to join classes across the others. Trees for a single value are cheaper
# without it, by a quarter between random nodes of transmission grids.
FURTHER_ROOTS = 1, 1, 1.08, 1.14
cdef double PER_MERGER = 8, PER_STATE = 1.5  # the cost of a merger and of each state, in joins

# The partitions of a boundary, by the links to the root and by its length. They are the Catalan
# numbers, which hold for planar pieces. Bell's numbers fit large transmission grids better, but
# they lead to trees that are no cheaper.
cdef double[4][MOST_ITEMS + 4] PARTITIONS = [
    [comb(2 * n, n) / (n + 1) * factor ** max(n - 1, 0) for n in range(MOST_ITEMS + 4)]
    for factor in FURTHER_ROOTS
]
# The share of the pairs of states that stages (joins.pyx) leave to be joined, by how much shorter
# the merger's boundary is than those of its parts together. Fitted on transmission grids.
cdef double[2 * MOST_ITEMS + 1] STAGED_SHARE = [0.79**k for k in range(2 * MOST_ITEMS + 1)]
cdef double PER_STAGED_STATE = 2.5  # the cost of the stages, for each state of the larger part


@cython.final
cdef class Tree:
    """Leaf i has the distinct items `items[first[i]:first[i + 1]]`, in rising order.

    `kinds` has the flags SLOT and BIT for each item, and `has_root` marks the leaves at the root.
    `marks` counts terminals by leaf. `is_staged` says that no pass down the tree is wanted. A new
    tree has no mergers: `adopt` or an `Elimination` adds them.
    """

    def __init__(
        self, const int32_t[::1] first, const int32_t[::1] items, kinds, has_root, marks,
        bint is_staged,
    ):
        cdef int32_t leaf, at, leaves = first.shape[0] - 1
        self.leaf_count = self.count = leaves
        self.stride = min(max(MOST_ENTRIES // (2 * leaves), LEAST_STRIDE), MOST_ITEMS) + 1
        self.kinds, self.has_bits, self.is_staged = kinds, (kinds & BIT).any(), is_staged
        self.degree = np.bincount(items, minlength=len(kinds)).astype(np.int32)
        pieces = np.zeros(2 * leaves - 1, PIECE)
        pieces["root_links"][:leaves], pieces["marks"][:leaves] = has_root, np.minimum(marks, 2)
        self.pieces = pieces
        self.entries = np.empty(<int64_t>len(pieces) * self.stride, ENTRY)
        cdef Piece* piece
        with nogil:
            for leaf in range(leaves):
                piece = &self.pieces[leaf]
                piece.left = piece.right = -1
                piece.length = first[leaf + 1] - first[leaf]
                if piece.length >= self.stride:
                    piece.length, piece.size = -1, INFINITY
                    continue
                for at in range(piece.length):
                    boundary_of(self, leaf)[at] = Entry(items[first[leaf] + at], 1)
                piece.size = self.size_of(piece, boundary_of(self, leaf))

    cdef double size_of(self, const Piece* piece, const Entry* boundary) noexcept nogil:
        """Return the forecast of the number of states of a piece."""
        cdef int32_t at, kind, slots = piece.length + (piece.root_links > 0) + piece.marks
        cdef double size = 1
        for at in range(piece.length if self.has_bits else 0):
            kind = self.kinds[boundary[at].item]
            slots -= not kind & HAS_SLOT
            if kind & HAS_BIT:
                size *= NODE_BIT if kind & HAS_SLOT else 2
        return size * PARTITIONS[0 if self.is_staged else piece.root_links][slots]

    cdef double cost_of(
        self, const Piece* one, const Piece* other, const Piece* merged, double matching
    ) noexcept nogil:
        cdef double staged, joins = matching * one.size * other.size
        if self.is_staged:
            staged = joins * STAGED_SHARE[one.length + other.length - merged.length]
            joins = min(joins, staged + PER_STAGED_STATE * max(one.size, other.size))
        return PER_MERGER + PER_STATE * merged.size + joins

    cdef void combine(
        self, const Piece* one, const Entry* ones, const Piece* other, const Entry* others,
        Piece* merged, Entry* boundary,
    ) noexcept nogil:
        cdef int32_t a, b, i = 0, j = 0, length = 0
        cdef double matching = 1  # the share of pairs of states that agree on what is down
        cdef Entry entry
        merged.root_links = min(one.root_links + other.root_links, 3)
        merged.marks = min(one.marks + other.marks, 2)
        merged.length, merged.size, merged.cost = -1, INFINITY, INFINITY
        if one.length < 0 or other.length < 0:
            return
        # The search spends most of its time here, so the comparisons are not branches. Each
        # boundary has a spare entry after its last.
        while (i < one.length) | (j < other.length):
            a = ones[i].item & INT32_MAX | INT32_MAX * (i == one.length)
            b = others[j].item & INT32_MAX | INT32_MAX * (j == other.length)
            entry = Entry(min(a, b), ones[i].count * (a <= b) + others[j].count * (b <= a))
            i, j = i + (a <= b), j + (b <= a)
            if self.has_bits and a == b and self.kinds[a] & HAS_BIT:
                matching *= AGREEMENT
            boundary[length] = entry
            length += entry.count < self.degree[entry.item]
            if length == self.stride:
                return
        merged.length = length
        merged.size = self.size_of(merged, boundary)
        merged.cost = self.cost_of(one, other, merged, matching)

    cdef int32_t merge(self, int32_t one, int32_t other) noexcept nogil:
        cdef Piece* merged = &self.pieces[self.count]
        merged.left, merged.right = one, other
        self.combine(
            &self.pieces[one], boundary_of(self, one), &self.pieces[other],
            boundary_of(self, other), merged, boundary_of(self, self.count),
        )
        self.count += 1
        return self.count - 1

    @property
    def cost(self):
        """The forecast of the joins in all, infinite if a boundary is too long."""
        return float(self.pieces.base["cost"][:self.count].sum())

    @property
    def mergers(self):
        """The two parts of each merger, of shape (leaves - 1, 2), numbered depth first.

        Merger i makes the piece `leaves + i`, and comes after the mergers that make its parts.
        """
        cdef int32_t[::1] number = np.arange(self.count, dtype=np.int32)
        cdef int32_t[::1] stack = np.zeros(self.count + 1, np.int32)
        cdef int32_t piece, depth = 1, last = self.count
        stack[0] = self.count - 1
        with nogil:
            while depth:
                depth -= 1
                piece = stack[depth]
                if piece >= self.leaf_count:
                    last -= 1
                    number[piece] = last
                    stack[depth] = self.pieces[piece].left
                    stack[depth + 1] = self.pieces[piece].right
                    depth += 2
        numbers, inner = np.asarray(number), self.pieces.base[self.leaf_count:]
        mergers = np.empty((len(inner), 2), np.int32)
        places = numbers[self.leaf_count:] - self.leaf_count
        mergers[places, 0], mergers[places, 1] = numbers[inner["left"]], numbers[inner["right"]]
        return mergers

    def adopt(self, const int32_t[:, ::1] mergers):
        """Take the shape that `mergers` gave for a tree of as many leaves."""
        cdef int32_t at
        if mergers.shape[0] != self.leaf_count - 1:
            raise ValueError("a tree has one merger fewer than leaves")
        self.count = self.leaf_count
        with nogil:
            for at in range(mergers.shape[0]):
                self.merge(mergers[at, 0], mergers[at, 1])
