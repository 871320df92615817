"""The states of every piece of a branch decomposition, by dynamic programming from the leaves.

A state (cells.pxd) says how the links of a piece connect its boundary, and carries its probability.
The states of a merger come from joining those of its two parts in pairs. A tape records what each
join gave, for the passes down the tree in supply.pyx and sensitivities.pyx.

A single value needs no tape, and then most pairs are never formed. The states of the smaller part
are sorted by what they do to each shared slot in turn, as in a trie. What a run of them has in
common is applied to the larger part once, in a *stage*. That makes many of the larger part's states
equal, so each state of the run is left with fewer to join.
"""

cimport cython
from libc.stdint cimport INT32_MAX, uint32_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.branch.cells cimport ITEM_BITS, ROOT, all_apart, cells_named
from netrel._ext.branch.layout cimport merger_of
from netrel._ext.branch.tree cimport boundary_of
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.frontier.buffers cimport reserve
from netrel._ext.frontier.table cimport clear_table, enter_records, hash_words, prefetch, probe

from functools import partial

import numpy as np

cdef uint64_t FAILED = <uint64_t>1 << 63, ITEMS = (<uint64_t>1 << ITEM_BITS) - 1

cdef enum:
    # A record as the hash table sees it: its cells and bits are the key.
    KEY_WORDS = 2
    RECORD_WORDS = 3
    BATCH = 32  # states that are looked up together, so that cache misses overlap
    STAGED_JOINS = 500  # pairs of states, below which sorting would cost more than stages save
    # A large merger is made in *shares* of its small states, which threads can work on at once.
    # Adding the shares up is extra work, so there is one pair, and more only for many small states.
    SHARED_JOINS = 1 << 20
    SHARED_STATES = 8
    STATES_PER_PAIR = 150
    MOST_PAIRS = 4
    # The forecast is up to 30 times too low on networks that are far from planar. So once a single
    # value has taken 1 / TRIAL of its limit, it is given up if its pace would exceed the limit.
    TRIAL = 64


cdef struct Keyed:
    uint64_t key
    int64_t place
    Record state


cdef struct Partial:
    # The states of the large part after the stages for the first `done` slots. They start at
    # `first` in the stack of a share, unless `done` is 0.
    int64_t first
    int32_t count, done


@cython.final
cdef class Share:
    """The states that some of the joins of a merger have given."""

    def __init__(self, Memory memory not None):
        self.memory = memory


cdef bint make_room(Share share, int64_t wanted) noexcept nogil:
    """Make room for `wanted` states, in a table that they fill by half at most."""
    cdef States* made = &share.made
    if not made.count or 2 * wanted > <int64_t>made.table.mask + 1:
        if not clear_table(share.memory, &made.table, 2 * wanted):
            return False
        enter_records(&made.table, made.records.data, RECORD_WORDS, KEY_WORDS, made.count)
    return reserve(share.memory, &made.records, wanted * sizeof(Record))


cdef inline void collect(
    States* made, Record* records, const Record* states, int32_t count, int32_t* tape
) noexcept nogil:
    """Add up to BATCH states to the `records` of `made`, and write where each went to `tape`."""
    cdef Table table = made.table
    cdef uint64_t[BATCH] places
    cdef int32_t at, total = made.count
    cdef uint32_t* cell
    for at in range(count):
        places[at] = hash_words(&states[at], KEY_WORDS) >> table.shift
        prefetch(table.cells + places[at])
    for at in range(count if table.mask >> 14 else 0):
        prefetch(records + max(<int32_t>table.cells[places[at]] - 1, 0))
    for at in range(count):
        cell = probe(&table, places[at], records, RECORD_WORDS, &states[at], KEY_WORDS)
        if cell[0]:
            records[cell[0] - 1].mass += states[at].mass
        else:
            records[total], total = states[at], total + 1
            cell[0] = total
        if tape:
            tape[at] = cell[0] - 1
    made.count = total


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


cdef inline uint64_t moved_marks(
    uint64_t cells, uint64_t bits, uint64_t kept, uint64_t terminals
) noexcept nogil:
    """Return the `bits` of a join with its terminal marks moved to the classes' new names.

    A class is marked if it holds a terminal that has left the boundary, and none that is still on
    it. If such a class leaves without reaching the root, the state is marked as failed. `kept` has
    the cells that stay on the boundary, and `terminals` those of them that are terminals.
    """
    cdef uint64_t marks = bits >> ITEM_BITS
    cdef int32_t name
    bits &= ITEMS
    if marks >> SLOTS:
        return bits | FAILED
    while marks:
        name = cell_at(cells, lowest_position(marks))
        marks &= marks - 1
        if name == ROOT or cells_named(cells, name) & terminals:
            continue
        if not cell_at(kept, name - 1):
            return bits & ITEMS | FAILED
        bits |= bit_of(ITEM_BITS + name - 1)
    return bits


cdef void find_stages(Joins self) noexcept nogil:
    """Fill in `stages` for the merger in hand, with its small states not sorted yet."""
    cdef const Merger* merger = self.walk.merger
    cdef Stages* stages = &self.stages
    cdef int32_t side, part, at, item, slot, rank
    cdef int32_t left = self.layout.slots[merger.left], right = self.layout.slots[merger.right]
    cdef int32_t[SLOTS] ranked
    cdef uint64_t ranks = 0
    stages.count = stages.depth = stages.leaving = stages.terminals = 0
    for side in range(2):
        part = merger.right if side else merger.left
        for at in range(self.layout.tree.pieces[part].length):
            item = boundary_of(self.layout.tree, part)[at].item
            slot = self.layout.slot[item]
            if slot < 0 or item == self.root:
                continue
            if (left & right) >> slot & 1 or not cell_at(merger.staying, slot):
                rank = cell_at(merger.ranks, slot + 1)
                ranked[rank], ranks = slot, ranks | bit_of(rank)
            if self.has_terminals and self.is_terminal[item]:
                stages.terminals |= bit_of(4 * slot)
                stages.leaving |= bit_of(ITEM_BITS + slot) * (not cell_at(merger.staying, slot))
    while ranks:
        at, slot = stages.count, ranked[lowest_position(ranks)]
        stages.slots[at], stages.count, ranks = slot, at + 1, ranks & (ranks - 1)
        stages.cells[at + 1] = stages.cells[at] | <uint64_t>15 << (4 * slot)
        stages.marks[at + 1] = stages.marks[at] | bit_of(ITEM_BITS + slot)


cdef int compare_keys(const void* one, const void* other) noexcept nogil:
    cdef const Keyed* a = <const Keyed*>one
    cdef const Keyed* b = <const Keyed*>other
    return 1 - 2 * (a.key < b.key or (a.key == b.key and a.place < b.place))


cdef void sort_small(Joins self) noexcept nogil:
    """Sort the small states by their shared bits and then slot by slot, if memory allows."""
    cdef Record* small = records_of(self, self.walk.small)
    cdef int32_t at, stage, slot, count = self.counts[self.walk.small]
    cdef uint64_t key
    if not reserve(self.memory, &self.whole.partial.records, count * sizeof(Keyed)):
        return
    cdef Keyed* keyed = <Keyed*>self.whole.partial.records.data
    self.stages.depth = min(self.stages.count, 10)  # as a key has room for no more
    for at in range(count):
        key = bucket_of(&self.walk, small[at].bits)
        for stage in range(self.stages.depth):
            slot = self.stages.slots[stage]
            key = key << 5 | cell_at(small[at].cells, slot) << 1
            key |= small[at].bits >> (ITEM_BITS + slot) & 1
        keyed[at] = Keyed(key, at, small[at])
    qsort(keyed, count, sizeof(Keyed), compare_keys)
    for at in range(count):
        small[at] = keyed[at].state


cdef bint join_all(
    Joins self, Share share, Partial given, Record other, int32_t until
) noexcept nogil:
    """Join a small state with all the `given` ones that agree. False at a limit, or on a stop.

    The results go to `share.made`. If `until` is not 0, this is a stage instead: it deals only with
    the slots before that one, and its results go on the stack, after those given.
    """
    cdef const Stages* stages = &self.stages
    cdef Pass walk = self.walk
    cdef uint64_t cells = ~stages.cells[given.done], bits = ~stages.marks[given.done]
    cdef uint64_t kept = walk.merger.staying, leaving_bits = walk.merger.leaving_bits
    if until:
        cells &= stages.cells[until]
        bits &= stages.marks[until] | walk.merger.shared_bits
        kept |= stages.cells[stages.count] & ~stages.cells[until]
        other.mass, leaving_bits = 1, 0
    other.cells = other.cells & cells | all_apart() & ~cells
    other.bits = (other.bits | stages.leaving) & bits
    if given.done:
        walk.starts, walk.first, walk.end = NULL, 0, given.count
    self.take_small(&walk, &other)
    cdef int64_t room = walk.end - walk.first, top = given.first + given.count
    cdef States* made = &share.partial if until else &share.made
    share.work += room + 1
    if self.work + share.work > self.work_limit or is_stopped(self.stop):
        return False
    if until:
        made.count = 0
        if not (
            clear_table(share.memory, &made.table, 2 * room)
            and reserve(share.memory, &made.records, (top + room) * sizeof(Record))
        ):
            return False
    elif not make_room(share, made.count + room):
        return False
    if self.is_taped and not reserve(self.memory, &self.tape, 4 * (share.taped + room + 1)):
        return False
    cdef Record* records = <Record*>made.records.data + (top if until else 0)
    cdef const Record* large = records_of(self, walk.large)
    if given.done:
        large = <Record*>share.partial.records.data + given.first
    cdef Record[BATCH] states
    cdef int32_t one, tie, slot, name, count, at = walk.first
    cdef uint64_t ranks = walk.merger.ranks
    cdef uint64_t gone = all_apart() & ~kept, terminals = stages.terminals & kept
    cdef double mass
    while at < walk.end:
        count = 0
        while at < walk.end and count < BATCH:
            one, at = large_state(&walk, large, at), at + 1
            if one >= 0:
                states[count], count = large[one], count + 1
        # One tie at a time for the whole batch, so that the processor can overlap the states.
        for tie in range(walk.tie_count):
            slot, name = walk.slots[tie], walk.names[tie]
            for one in range(count):
                cells = states[one].cells
                states[one].cells = united(
                    cells, ranks, cell_at(cells, slot), cell_at(cells << 4, name)
                )
        for one in range(count):
            cells, bits = states[one].cells, states[one].bits | other.bits
            mass = states[one].mass * other.mass
            if leaving_bits:
                mass *= self.chance(walk.merger, bits)
                bits &= ~leaving_bits
            if bits >> ITEM_BITS:
                bits = moved_marks(cells, bits, kept, terminals)
                cells = all_apart() if bits & FAILED else cells
            states[one] = Record(cells & kept | gone, bits, mass)
        collect(
            made, records, states, count,
            <int32_t*>self.tape.data + share.taped if self.is_taped else NULL,
        )
        share.taped += count
    return True


cdef bint join_runs(
    Joins self, Share share, Partial given, int32_t first, int32_t end, int32_t stage,
    uint64_t in_use,
) noexcept nogil:
    """Join a range of small states, which agree on the slots before `stage`, with those `given`.

    `in_use` has a bit for each name that may be in a class with a node of the large part. A slot is
    worth a stage if it is tied to such a name, or leaves alone. Otherwise no states become equal.
    """
    cdef const Record* small = records_of(self, self.walk.small)
    cdef const Stages* stages = &self.stages
    cdef int32_t slot, name, at
    cdef Partial fewer
    while first < end:
        at = first + 1
        while stage < stages.depth and at < end and not (
            (small[at].cells ^ small[first].cells) & stages.cells[stage + 1]
            or (small[at].bits ^ small[first].bits)
            & (stages.marks[stage + 1] | self.walk.merger.shared_bits)
        ):
            at += 1
        if at == first + 1:
            if not join_all(self, share, given, small[first], 0):
                return False
        else:
            slot, fewer = stages.slots[stage], given
            name = cell_at(small[first].cells, slot)
            if in_use >> name & 1 and (
                name != slot + 1 or not cell_at(self.walk.merger.staying, slot)
            ):
                if not join_all(self, share, given, small[first], stage + 1):
                    return False
                fewer = Partial(given.first + given.count, share.partial.count, stage + 1)
            if not join_runs(self, share, fewer, first, at, stage + 1, in_use | bit_of(name)):
                return False
        first = at
    return True


cdef bint join_share(Joins self, Share share, int64_t number, int64_t shares) noexcept nogil:
    """Make one of so many equal shares of the merger in hand. False at a limit, or on a stop."""
    cdef int32_t large = self.walk.large, small = self.counts[self.walk.small]
    share.made.count = share.work = 0
    return join_runs(
        self, share, Partial(0, 0, 0), small * number // shares, small * (number + 1) // shares, 0,
        self.layout.slots[large] << 1 | (self.layout.tree.pieces[large].root_links > 0),
    )


cdef bint add_share(Share whole, Share share) noexcept nogil:
    """Add the states of one share to those of another. False if memory runs out."""
    cdef int32_t at = 0, count = share.made.count
    whole.work += count
    while at < count and make_room(whole, whole.made.count + BATCH):
        collect(
            &whole.made, <Record*>whole.made.records.data, <Record*>share.made.records.data + at,
            min(count - at, <int32_t>BATCH), NULL,
        )
        at += BATCH
    return at >= count


cdef bint join_in_shares(Joins self, int32_t shares) except -1:
    """Fill `whole`, which is also the first share, and return whether the limits allowed it."""
    cdef Share share
    cdef int64_t lent = self.memory.allowance // 2
    cdef bint fits = True
    self.memory.allowance -= lent
    for share, fits in self.map_shares(partial(self._share, shares, lent), range(shares)):
        with nogil:
            if share is not self.whole:
                self.whole.work += share.work
                fits = fits and add_share(self.whole, share)
        if not (fits := fits and self.work + self.whole.work <= self.work_limit):
            break
    self.memory.allowance += lent
    return fits


cdef inline void release(Joins self, int32_t piece) noexcept nogil:
    """Give back the room of a piece's states, if they are the last in `records`."""
    if self.first_record[piece] + self.counts[piece] == self.record_count:
        self.record_count = self.first_record[piece]


cdef bint add_merger(Joins self, int32_t piece) except -1 nogil:
    """Make the states of a piece from those of its parts. False at a limit, or on a stop."""
    if not self.begin(&self.walk, piece):
        return False
    cdef int64_t small = self.counts[self.walk.small], pairs = small * self.counts[self.walk.large]
    cdef bint is_made = False
    find_stages(self)
    if self.is_taped:
        if self.walk.starts == NULL and pairs > min(
            self.work_limit - self.work, self.memory.allowance // 4
        ):
            return False
    elif pairs >= STAGED_JOINS:
        sort_small(self)
        if pairs >= SHARED_JOINS and small >= SHARED_STATES:
            with gil:
                is_made = join_in_shares(self, 2 * min(1 + small // STATES_PER_PAIR, MOST_PAIRS))
            self.work += 0 if is_made else self.whole.work
    self.whole.taped = self.first_join[piece]
    if not (is_made or join_share(self, self.whole, 0, 1)):  # one share needs the least memory
        return False
    self.first_join[piece + 1], self.work = self.whole.taped, self.work + self.whole.work
    if not self.is_taped:
        release(self, max(self.walk.large, self.walk.small))
        release(self, min(self.walk.large, self.walk.small))
        self.first_record[piece] = self.record_count
    cdef const States* made = &self.whole.made
    if not has_room(self, made.count + 1):
        return False
    self.counts[piece] = made.count
    memcpy(records_of(self, piece), made.records.data, made.count * sizeof(Record))
    return True


@cython.final
cdef class Joins:
    """The states of all pieces of a layout, for one root node at a time.

    Leaf i is the link `ends[i]`, which is down with probability `link_failure[i]`. `item_failure`
    and `is_terminal` are by item. With `is_terminal`, a state is marked as failed once a terminal
    is cut off from the root. With `keeps_impossible`, states of probability 0 are kept, as
    sensitivities need them. A pass down the tree needs `is_taped`. `map_shares` is like `map`, and
    may use threads. The limits are in joins and in bytes.
    """

    def __init__(
        self, Layout layout not None, ends, link_failure, item_failure, Stop stop not None, *,
        is_terminal=None, keeps_impossible=False, is_taped=True, map_shares=map,
        int64_t work_limit, int64_t memory_limit,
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
        self.is_taped, self.map_shares, self.whole = is_taped, map_shares, Share(self.memory)

    def _share(self, int64_t shares, int64_t lent, int64_t number):
        cdef Share share = Share(Memory(lent // (shares - 1))) if number else self.whole
        cdef bint is_made
        with nogil:
            is_made = join_share(self, share, number, shares)
        return share, is_made

    def build(self, int32_t root):
        """Find all states for this root. Return whether the limits allowed it."""
        cdef int32_t piece, leaves = self.layout.tree.leaf_count
        cdef bint fits = True
        cdef double done = 0, forecast = self.layout.tree.cost
        self.root, self.record_count = root, 0
        with nogil:
            for piece in range(self.counts.shape[0]):
                self.first_record[piece], self.counts[piece] = self.record_count, 0
                fits = add_leaf(self, piece) if piece < leaves else add_merger(self, piece)
                done += self.layout.tree.pieces[piece].cost
                if not self.is_taped and self.work > self.work_limit // TRIAL:
                    fits = fits and self.work * forecast <= self.work_limit * done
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
