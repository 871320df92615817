"""Gives the items of a branch decomposition their slots and bits in a state (cells.pxd).

They are assigned greedily from the top of the tree down. An item has the same slot in every piece,
so two states can be joined without moving their cells.
"""

cimport cython

from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.branch.cells cimport ITEM_BITS, SLOTS
from netrel._ext.branch.tree cimport HAS_BIT, HAS_SLOT, Entry, boundary_of

import numpy as np

MERGER = np.dtype(
    [(name, "i4") for name in ("left", "right", "first", "end")]
    + [(name, "u8") for name in ("ranks", "staying", "shared_bits", "leaving_bits")]
)


cdef bint lay_out(Layout self, int32_t piece) noexcept nogil:
    """Describe the merger that makes a piece. Return False if a state has no room for it.

    The items that leave with the merger take slots and bits that its own boundary leaves free.
    """
    cdef Merger* merger = &self.mergers[piece - self.tree.leaf_count]
    cdef int32_t side, part, at, item, slot, other, rank, width = 0
    cdef uint64_t slots = self.slots[piece], bits = self.bits_of(piece)
    cdef int64_t[SLOTS] stay  # of the node in each slot: the later it leaves, the larger
    cdef const Entry* boundary
    merger.left, merger.right = self.tree.pieces[piece].left, self.tree.pieces[piece].right
    merger.first = self.leaving_count
    for side in range(2):
        part = merger.right if side else merger.left
        boundary = boundary_of(self.tree, part)
        for at in range(self.tree.pieces[part].length):
            item = boundary[at].item
            if self.leaves_at[item] < 0:
                self.leaves_at[item], self.leaving[self.leaving_count] = piece, item
                self.leaving_count += 1
                if self.tree.kinds[item] & HAS_SLOT:
                    self.slot[item] = lowest_position(~slots)
                    slots |= bit_of(self.slot[item])
                if self.tree.kinds[item] & HAS_BIT:
                    self.bit[item] = lowest_position(~bits)
                    bits |= bit_of(self.bit[item])
                    merger.leaving_bits |= bit_of(self.bit[item])
                if slots >> SLOTS or bits >> ITEM_BITS:
                    return False
            slot = self.slot[item]
            if slot >= 0:
                self.slots[part] |= 1 << slot
                stay[slot] = <int64_t>self.leaves_at[item] * 16 + slot
    merger.end = self.leaving_count
    merger.shared_bits = self.bits_of(merger.left) & self.bits_of(merger.right)
    merger.ranks = SLOTS  # of the root
    for slot in range(SLOTS):
        if slots >> slot & 1:
            rank = 0
            for other in range(SLOTS):
                if slots >> other & 1:
                    rank += stay[other] < stay[slot]
            merger.ranks |= <uint64_t>rank << (4 * slot + 4)
        if self.slots[piece] >> slot & 1:
            merger.staying |= <uint64_t>15 << (4 * slot)
            width += 1
    self.width = max(self.width, width)
    return True


@cython.final
cdef class Layout:
    """The slots and bits for a tree. `fits` is False if a state has no room for some boundary.

    The tree must be whole, with each merger after its parts, and must not change afterwards.
    """

    def __init__(self, Tree tree not None):
        cdef int32_t piece, items = tree.degree.shape[0]
        self.tree = tree
        self.mergers = np.zeros(tree.leaf_count, MERGER)
        self.leaving = np.zeros(items + 1, np.int32)
        self.slot, self.bit, self.leaves_at = np.full((3, items + 1), -1, np.int32)
        self.slots = np.zeros(tree.count, np.int32)
        self.fits = 1 < tree.leaf_count == (tree.count + 1) // 2
        with nogil:
            for piece in range(tree.count - 1, tree.leaf_count - 1, -1):
                self.fits = self.fits and tree.pieces[piece].length >= 0 and lay_out(self, piece)

    cdef uint64_t bits_of(self, int32_t piece) noexcept nogil:
        cdef uint64_t bits = 0
        cdef int32_t at, bit
        for at in range(self.tree.pieces[piece].length):
            bit = self.bit[boundary_of(self.tree, piece)[at].item]
            bits |= bit_of(bit) if bit >= 0 else 0
        return bits
