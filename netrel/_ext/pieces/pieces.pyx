"""The pass from the leaves of a branch decomposition to its top: every state of every piece."""

cimport cython
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport free
from libc.string cimport memset

from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.pieces.cells cimport ITEM_BITS, ROOT, all_apart, cells_named
from netrel._ext.pieces.layout cimport merger_of
from netrel._ext.pieces.tree cimport boundary_of
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sweep.buffers cimport reserve

import numpy as np

cdef uint64_t FAILED = <uint64_t>1 << 63, ITEMS = (<uint64_t>1 << ITEM_BITS) - 1
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL


cdef inline uint64_t hash_of(uint64_t cells, uint64_t bits) noexcept nogil:
    cells ^= bits * GOLDEN
    return (cells ^ (cells >> 29)) * GOLDEN


@cython.final
cdef class Pieces:
    """Leaf i is the link `ends[i]`. With `is_terminal`, a state fails once it has cut off one.

    With `keeps_impossible`, states of no probability stay, as derivatives need them.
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
        self.work_limit, self.allowance = work_limit, memory_limit

    def __dealloc__(self):
        free(self.records.data)
        free(self.tape.data)
        free(self.table.data)
        free(self.buckets.data)

    def build(self, int32_t root):
        """Find all states for this root. Return whether the limits allowed it."""
        cdef int32_t piece, leaves = self.layout.tree.leaf_count
        cdef bint fits = True
        self.root, self.record_count = root, 0
        with nogil:
            for piece in range(self.counts.shape[0]):
                self.first_record[piece], self.counts[piece] = self.record_count, 0
                fits = self.add_leaf(piece) if piece < leaves else self.add_merger(piece)
                if not fits:
                    break
                self.record_count += self.counts[piece]
                self.most_states = max(self.most_states, self.counts[piece])
        self.stop.check()
        return fits

    @property
    def failure(self):
        """After `build`, the probability that a terminal is cut off from the root."""
        cdef int32_t at, top = self.counts.shape[0] - 1
        for at in range(self.counts[top]):
            if records_of(self, top)[at].bits & FAILED:
                return min(records_of(self, top)[at].mass, 1.0)
        return 0.0

    cdef bint add_leaf(self, int32_t leaf) noexcept nogil:
        """With `keeps_impossible`, the link is up in the first state and down in the second."""
        cdef uint64_t down, cells = all_apart(), bits = self.layout.bits_of(leaf), rest = bits
        cdef int64_t most = 2
        cdef int32_t side, count = 0
        cdef int32_t[2] names
        cdef double failure = self.link_failure[leaf]
        while rest:
            most, rest = 2 * most, rest & (rest - 1)
        if most > INT32_MAX or not reserve(
            &self.records, (self.record_count + most) * sizeof(Record), &self.allowance
        ):
            return False
        cdef Record* records = records_of(self, leaf)
        if self.ends[leaf, 0] >= 0:
            for side in range(2):
                names[side] = self.layout.slot[self.ends[leaf, side]] + 1
                names[side] *= self.ends[leaf, side] != self.root
            cells = united(cells, self.leaf_ranks(leaf, names), names[0], names[1])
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

    cdef uint64_t leaf_ranks(self, int32_t leaf, const int32_t* names) noexcept nogil:
        cdef int64_t[2] stay
        cdef int32_t side
        for side in range(2):
            stay[side] = <int64_t>self.layout.leaves_at[self.ends[leaf, side]] * 16 + names[side]
        return SLOTS | <uint64_t>1 << (4 * names[stay[1] > stay[0]])

    cdef bint begin(self, Pass* walk, int32_t piece) noexcept nogil:
        cdef const Merger* merger = merger_of(self.layout, piece)
        cdef bint is_left_wide = self.counts[merger.left] >= self.counts[merger.right]
        walk.merger, walk.starts = merger, NULL
        walk.wide = merger.left if is_left_wide else merger.right
        walk.narrow = merger.left ^ merger.right ^ walk.wide
        cdef int32_t at, bucket, size = 2, count = self.counts[walk.wide]
        walk.first, walk.end, walk.shift = 0, count, 63
        if not merger.shared_bits:
            return True
        while size < count and size < 4 * self.counts[walk.narrow]:
            size, walk.shift = 2 * size, walk.shift - 1
        if not reserve(&self.buckets, (<int64_t>size + 2 + count) * 4, &self.allowance):
            return False
        cdef int32_t* starts = <int32_t*>memset(self.buckets.data, 0, (<int64_t>size + 2) * 4)
        cdef int32_t* order = starts + size + 2
        cdef const Record* wide = records_of(self, walk.wide)
        for at in range(count):
            starts[2 + (hash_of(0, wide[at].bits & merger.shared_bits) >> walk.shift)] += 1
        for bucket in range(size):
            starts[bucket + 2] += starts[bucket + 1]
        for at in range(count):
            bucket = 1 + (hash_of(0, wide[at].bits & merger.shared_bits) >> walk.shift)
            order[starts[bucket]] = at
            starts[bucket] += 1
        walk.starts, walk.order = starts, order
        return True

    cdef void take_narrow(self, Pass* walk, const Record* record) noexcept nogil:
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
            bucket = hash_of(0, walk.shared_bits) >> walk.shift
            walk.first, walk.end = walk.starts[bucket], walk.starts[bucket + 1]

    cdef double chance(self, const Merger* merger, uint64_t bits, int32_t but) noexcept nogil:
        cdef int32_t at, item
        cdef double chance = 1
        for at in range(merger.first, merger.end):
            item = self.layout.leaving[at]
            if self.layout.bit[item] >= 0 and item != but:
                if bits >> self.layout.bit[item] & 1:
                    chance *= self.item_failure[item]
                else:
                    chance *= 1 - self.item_failure[item]
        return chance

    cdef bint grow_table(self, int32_t piece, int64_t wanted) noexcept nogil:
        """Make room for this many states of the piece, in a table that they half fill at most."""
        cdef int32_t at, bits = 2
        while <int64_t>1 << bits < 2 * wanted:
            bits += 1
        cdef int64_t size = <int64_t>1 << bits
        if size > INT32_MAX or not (
            reserve(&self.table, 4 * size, &self.allowance)
            and reserve(
                &self.records, (self.record_count + size // 2) * sizeof(Record), &self.allowance
            )
        ):
            return False
        cdef int32_t* table = <int32_t*>memset(self.table.data, 0xFF, 4 * size)
        cdef const Record* records = records_of(self, piece)
        cdef uint64_t place
        for at in range(self.counts[piece]):
            place = hash_of(records[at].cells, records[at].bits) >> (64 - bits)
            while table[place] >= 0:
                place = (place + 1) & (size - 1)
            table[place] = at
        self.table_bits = bits
        return True

    cdef uint64_t moved_marks(
        self, const Merger* merger, uint64_t cells, uint64_t bits, uint64_t leaving,
        uint64_t staying,
    ) noexcept nogil:
        """Mark the classes that have a terminal and show none, or else mark the state as failed."""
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
        self, int32_t piece, uint64_t* leaving, uint64_t* staying
    ) noexcept nogil:
        """Give a bit to each slot of a terminal that leaves, and to each cell of one that stays."""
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

    cdef bint add_merger(self, int32_t piece) noexcept nogil:
        cdef Pass walk
        cdef int32_t narrow
        cdef int64_t room, joins = self.first_join[piece]
        cdef uint64_t leaving = 0, staying = 0
        if not self.begin(&walk, piece) or not self.grow_table(piece, 2 * self.counts[walk.wide]):
            return False
        if self.has_terminals:
            self.find_terminals(piece, &leaving, &staying)
        room = <int64_t>self.counts[walk.wide] * self.counts[walk.narrow]
        if walk.starts == NULL and room > min(self.work_limit - self.work, self.allowance // 4):
            return False
        for narrow in range(self.counts[walk.narrow]):
            self.take_narrow(&walk, records_of(self, walk.narrow) + narrow)
            room = walk.end - walk.first
            self.work += room + 1
            if self.work > self.work_limit or is_stopped(self.stop):
                return False
            if not reserve(&self.tape, 4 * (joins + room), &self.allowance):
                return False
            room += self.counts[piece]
            if 2 * room > <int64_t>1 << self.table_bits and not self.grow_table(piece, room):
                return False
            joins = self.join_all(&walk, piece, narrow, joins, leaving, staying)
        self.first_join[piece + 1] = joins
        return True

    cdef int64_t join_all(
        self, const Pass* walk, int32_t piece, int32_t narrow, int64_t joins, uint64_t leaving,
        uint64_t staying,
    ) noexcept nogil:
        """Join one narrow state with the wide ones, and return where the tape then ends."""
        cdef const Merger* merger = walk.merger
        cdef const Record* wide = records_of(self, walk.wide)
        cdef Record other = records_of(self, walk.narrow)[narrow]
        cdef Record* made = records_of(self, piece)
        cdef int32_t* table = <int32_t*>self.table.data
        cdef int32_t* tape = <int32_t*>self.tape.data
        cdef int32_t at, one, state, count = self.counts[piece], shift = 64 - self.table_bits
        cdef uint64_t cells, bits, place, last = (<uint64_t>1 << self.table_bits) - 1
        cdef uint64_t kept = merger.staying, gone = all_apart() & ~merger.staying
        cdef double mass
        for at in range(walk.first, walk.end):
            one = wide_state(walk, wide, at)
            if one < 0:
                continue
            cells, bits = joined(walk, wide[one].cells), wide[one].bits | other.bits
            mass = wide[one].mass * other.mass
            if merger.leaving_bits:
                mass *= self.chance(merger, bits, -1)
                bits &= ~merger.leaving_bits
            if self.has_terminals:
                bits = self.moved_marks(merger, cells, bits, leaving, staying)
                cells = all_apart() if bits & FAILED else cells
            cells = cells & kept | gone
            place = hash_of(cells, bits) >> shift
            state = table[place]
            while state >= 0 and (made[state].cells != cells or made[state].bits != bits):
                place = (place + 1) & last
                state = table[place]
            if state < 0:
                state = table[place] = count
                made[count], count = Record(cells, bits, 0), count + 1
            made[state].mass += mass
            tape[joins], joins = state, joins + 1
        self.counts[piece] = count
        return joins
