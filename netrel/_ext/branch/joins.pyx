"""The states of every piece of a branch decomposition, by dynamic programming from the leaves.

A state (cells.pxd) says how the links of a piece connect its boundary, and carries its probability.
The states of a merger come from joining those of its two parts in pairs. A tape records what each
join gave, for the passes down the tree in supply.pyx and sensitivities.pyx.
"""

cimport cython
from libc.stdint cimport INT32_MAX, uint32_t
from libc.string cimport memset

from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.branch.cells cimport ITEM_BITS, ROOT, all_apart, cells_named
from netrel._ext.branch.layout cimport merger_of
from netrel._ext.branch.tree cimport boundary_of
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.frontier.buffers cimport reserve
from netrel._ext.frontier.table cimport clear_table, enter_records, find_cell, hash_words

import numpy as np

cdef uint64_t FAILED = <uint64_t>1 << 63, ITEMS = (<uint64_t>1 << ITEM_BITS) - 1

cdef enum:
    # A record as the hash table sees it: its cells and bits are the key.
    KEY_WORDS = 2
    RECORD_WORDS = 3


cdef inline uint64_t bucket_of(const Pass* walk, uint64_t bits) noexcept nogil:
    bits &= walk.merger.shared_bits
    return hash_words(&bits, 1) >> walk.shift


cdef inline bint has_room(Joins self, int64_t count) noexcept nogil:
    """Reserve room for this many states of the piece in hand."""
    return reserve(self.memory, &self.records, (self.record_count + count) * sizeof(Record))


cdef bint add_leaf(Joins self, int32_t leaf) noexcept nogil:
    """Make the states of a leaf. Return False if memory runs out.

    With `keeps_impossible`, the link is up in the first state and down in the second. In any
    further states, some of its items are down.
    """
    cdef uint64_t down, cells = all_apart(), bits = self.layout.bits_of(leaf), rest = bits
    cdef int64_t most = 2
    cdef int32_t side, later, count = 0
    cdef int32_t[2] names
    cdef int64_t[2] stay
    cdef double failure = self.link_failure[leaf]
    while rest:
        most, rest = 2 * most, rest & (rest - 1)
    if most > INT32_MAX or not has_room(self, most):
        return False
    cdef Record* records = records_of(self, leaf)
    if self.ends[leaf, 0] >= 0:
        for side in range(2):
            names[side] = self.layout.slot[self.ends[leaf, side]] + 1
            names[side] *= self.ends[leaf, side] != self.root
            stay[side] = 16LL * self.layout.leaves_at[self.ends[leaf, side]] + names[side]
        later = names[stay[1] > stay[0]]  # the end that leaves last, which names their class
        cells = united(cells, SLOTS | bit_of(4 * later), names[0], names[1])
    if failure < 1 or self.keeps_impossible:
        records[count], count = Record(cells, 0, 1 - failure), count + 1
    if failure > 0 or self.keeps_impossible:
        records[count], count = Record(all_apart(), 0, failure), count + 1
    down = bits
    while down:
        records[count], count = Record(all_apart(), down, 1), count + 1
        down = (down - 1) & bits
    self.counts[leaf] = count
    return True


cdef bint grow_table(Joins self, int32_t piece, int64_t wanted) noexcept nogil:
    """Make room for `wanted` states of a piece, in a table that they fill by half at most."""
    if not (
        clear_table(self.memory, &self.table, 2 * wanted)
        and has_room(self, (self.table.mask + 1) // 2)
    ):
        return False
    enter_records(
        &self.table, records_of(self, piece), RECORD_WORDS, KEY_WORDS, self.counts[piece]
    )
    return True


cdef uint64_t moved_marks(
    const Merger* merger, uint64_t cells, uint64_t bits, uint64_t leaving, uint64_t staying
) noexcept nogil:
    """Return the `bits` of a join with its terminal marks moved to the classes' new names.

    A class is marked if it holds a terminal that has left the boundary, and none that is still on
    it. If such a class leaves without reaching the root, the state is marked as failed. `leaving`
    and `staying` are from `find_terminals`.
    """
    cdef uint64_t marks = bits >> ITEM_BITS | leaving
    cdef int32_t name
    bits &= ITEMS
    if marks >> SLOTS:
        return bits | FAILED
    while marks:
        name = cell_at(cells, lowest_position(marks))
        marks &= marks - 1
        if name == ROOT or cells_named(cells, name) & staying:
            continue
        if not cell_at(merger.staying, name - 1):
            return bits & ITEMS | FAILED
        bits |= bit_of(ITEM_BITS + name - 1)
    return bits


cdef void find_terminals(
    Joins self, int32_t piece, uint64_t* leaving, uint64_t* staying
) noexcept nogil:
    """Mark the slots of the terminals that leave here, and the cells of those that stay."""
    cdef const Merger* merger = merger_of(self.layout, piece)
    cdef int32_t at, item
    leaving[0] = staying[0] = 0
    for at in range(merger.first, merger.end):
        item = self.layout.leaving[at]
        if self.layout.slot[item] >= 0 and self.is_terminal[item] and item != self.root:
            leaving[0] |= bit_of(self.layout.slot[item])
    for at in range(self.layout.tree.pieces[piece].length):
        item = boundary_of(self.layout.tree, piece)[at].item
        if self.layout.slot[item] >= 0 and self.is_terminal[item] and item != self.root:
            staying[0] |= bit_of(4 * self.layout.slot[item])


cdef int64_t join_all(
    Joins self, const Pass* walk, int32_t piece, int32_t small, int64_t joins, uint64_t leaving,
    uint64_t staying,
) noexcept nogil:
    """Join one small state with all large ones that agree. Return the new length of the tape."""
    cdef const Merger* merger = walk.merger
    cdef const Record* large = records_of(self, walk.large)
    cdef Record other = records_of(self, walk.small)[small]
    cdef Record* made = records_of(self, piece)
    cdef Record state
    cdef Table table = self.table
    cdef uint32_t* cell
    cdef int32_t* tape = <int32_t*>self.tape.data
    cdef int32_t at, one, count = self.counts[piece]
    cdef uint64_t cells, bits, kept = merger.staying, gone = all_apart() & ~merger.staying
    cdef double mass
    for at in range(walk.first, walk.end):
        one = large_state(walk, large, at)
        if one < 0:
            continue
        cells, bits = joined(walk, large[one].cells), large[one].bits | other.bits
        mass = large[one].mass * other.mass
        if merger.leaving_bits:
            mass *= self.chance(merger, bits)
            bits &= ~merger.leaving_bits
        if self.has_terminals:
            bits = moved_marks(merger, cells, bits, leaving, staying)
            cells = all_apart() if bits & FAILED else cells
        state = Record(cells & kept | gone, bits, 0)
        cell = find_cell(&table, made, RECORD_WORDS, &state, KEY_WORDS)
        if not cell[0]:
            made[count], count = state, count + 1
            cell[0] = count
        made[cell[0] - 1].mass += mass
        tape[joins], joins = cell[0] - 1, joins + 1
    self.counts[piece] = count
    return joins


cdef bint add_merger(Joins self, int32_t piece) noexcept nogil:
    """Make the states of a piece from those of its parts. False at a limit, or on a stop."""
    cdef Pass walk
    cdef int32_t small
    cdef int64_t room, joins = self.first_join[piece]
    cdef uint64_t leaving = 0, staying = 0
    if not self.begin(&walk, piece) or not grow_table(self, piece, 2 * self.counts[walk.large]):
        return False
    if self.has_terminals:
        find_terminals(self, piece, &leaving, &staying)
    room = <int64_t>self.counts[walk.large] * self.counts[walk.small]
    if walk.starts == NULL and room > min(self.work_limit - self.work, self.memory.allowance // 4):
        return False
    for small in range(self.counts[walk.small]):
        self.take_small(&walk, records_of(self, walk.small) + small)
        room = walk.end - walk.first
        self.work += room + 1
        if self.work > self.work_limit or is_stopped(self.stop):
            return False
        if not reserve(self.memory, &self.tape, 4 * (joins + room)):
            return False
        room += self.counts[piece]
        if 2 * room > <int64_t>self.table.mask + 1 and not grow_table(self, piece, room):
            return False
        joins = join_all(self, &walk, piece, small, joins, leaving, staying)
    self.first_join[piece + 1] = joins
    return True


@cython.final
cdef class Joins:
    """The states of all pieces of a layout, for one root node at a time.

    Leaf i is the link `ends[i]`, which is down with probability `link_failure[i]`. `item_failure`
    and `is_terminal` are by item. With `is_terminal`, a state is marked as failed once a terminal
    is cut off from the root. With `keeps_impossible`, states of probability 0 are kept, as
    sensitivities need them. The limits are in joins and in bytes.
    """

    def __init__(
        self, Layout layout not None, ends, link_failure, item_failure, Stop stop not None, *,
        is_terminal=None, keeps_impossible=False, int64_t work_limit, int64_t memory_limit,
    ):
        tree = layout.tree
        if not layout.fits or not len(ends) == len(link_failure) == tree.leaf_count:
            raise ValueError("the links do not fit the layout")
        self.layout, self.stop, self.ends = layout, stop, ends
        self.link_failure, self.item_failure = link_failure, item_failure
        self.has_terminals, self.keeps_impossible = is_terminal is not None, keeps_impossible
        if self.has_terminals:
            self.is_terminal = is_terminal
        self.first_record, self.first_join = np.zeros((2, tree.count + 1), np.int64)
        self.counts = np.zeros(tree.count, np.int32)
        self.work_limit, self.memory = work_limit, Memory(memory_limit)

    def build(self, int32_t root):
        """Find all states for this root. Return whether the limits allowed it."""
        cdef int32_t piece, leaves = self.layout.tree.leaf_count
        cdef bint fits = True
        self.root, self.record_count = root, 0
        with nogil:
            for piece in range(self.counts.shape[0]):
                self.first_record[piece], self.counts[piece] = self.record_count, 0
                fits = add_leaf(self, piece) if piece < leaves else add_merger(self, piece)
                if not fits:
                    break
                self.record_count += self.counts[piece]
                self.most_states = max(self.most_states, self.counts[piece])
        self.stop.check()
        return fits

    def outcome(self):
        """After `build`, return the chances that a terminal is cut off from the root, and not."""
        cdef int32_t at, top = self.counts.shape[0] - 1
        chances = [0.0, 0.0]
        for at in range(self.counts[top]):
            chances[not records_of(self, top)[at].bits & FAILED] += records_of(self, top)[at].mass
        return min(chances[0], 1.0), chances[1]

    cdef bint begin(self, Pass* walk, int32_t piece) noexcept nogil:
        cdef const Merger* merger = merger_of(self.layout, piece)
        cdef bint is_left_large = self.counts[merger.left] >= self.counts[merger.right]
        walk.merger, walk.starts = merger, NULL
        walk.large = merger.left if is_left_large else merger.right
        walk.small = merger.left ^ merger.right ^ walk.large
        cdef int32_t at, bucket, size = 2, count = self.counts[walk.large]
        walk.first, walk.end, walk.shift = 0, count, 63
        if not merger.shared_bits:
            return True
        while size < count and size < 4 * self.counts[walk.small]:
            size, walk.shift = 2 * size, walk.shift - 1
        if not reserve(self.memory, &self.buckets, (<int64_t>size + 2 + count) * 4):
            return False
        cdef int32_t* starts = <int32_t*>memset(self.buckets.data, 0, (<int64_t>size + 2) * 4)
        cdef int32_t* order = starts + size + 2
        cdef const Record* large = records_of(self, walk.large)
        for at in range(count):
            starts[2 + bucket_of(walk, large[at].bits)] += 1
        for bucket in range(size):
            starts[bucket + 2] += starts[bucket + 1]
        for at in range(count):
            bucket = 1 + bucket_of(walk, large[at].bits)
            order[starts[bucket]] = at
            starts[bucket] += 1
        walk.starts, walk.order = starts, order
        return True

    cdef void take_small(self, Pass* walk, const Record* record) noexcept nogil:
        cdef uint64_t bucket, changed = record.cells ^ all_apart()
        cdef int32_t slot
        walk.tie_count = 0
        while changed:
            slot = lowest_position(changed) >> 2
            walk.slots[walk.tie_count] = slot
            walk.names[walk.tie_count] = cell_at(record.cells, slot)
            walk.tie_count += 1
            changed &= ~(<uint64_t>15 << (4 * slot))
        if walk.starts != NULL:
            walk.shared_bits = record.bits & walk.merger.shared_bits
            bucket = bucket_of(walk, record.bits)
            walk.first, walk.end = walk.starts[bucket], walk.starts[bucket + 1]

    cdef double chance(self, const Merger* merger, uint64_t bits) noexcept nogil:
        cdef int32_t at, item
        cdef double chance = 1
        for at in range(merger.first, merger.end):
            item = self.layout.leaving[at]
            if self.layout.bit[item] >= 0:
                if bits >> self.layout.bit[item] & 1:
                    chance *= self.item_failure[item]
                else:
                    chance *= 1 - self.item_failure[item]
        return chance
