from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.branch.cells cimport SLOTS, Record, cell_at, united
from netrel._ext.branch.layout cimport Layout, Merger
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.buffers cimport Buffer, Memory
from netrel._ext.frontier.table cimport Table


cdef struct Pass:
    # A walk through the joins of one merger. Of its two pieces, the *large* one has more states.
    # Each state of the *small* one is joined with those states of the large one that agree with it
    # on which shared items are down. Every pass meets the joins in the same order.
    const Merger* merger
    int32_t large, small
    # The states of the large piece, sorted into buckets by a hash of their shared bits.
    const int32_t* order
    const int32_t* starts  # of the buckets in `order`; NULL if no bits are shared
    int32_t shift  # from a hash to a bucket
    # For the small state in hand: its bucket, and each slot whose class is named after another.
    int32_t first, end
    uint64_t shared_bits
    int32_t tie_count
    int32_t slots[SLOTS]
    int32_t names[SLOTS]


cdef struct Join:
    # One join, as `next_join` replays it.
    int32_t large, small, made  # the two states, and the state of the merger that they give
    uint64_t cells, bits  # of the two together, before any item leaves the boundary
    int32_t place  # the next one in the bucket
    const int32_t* tape


cdef struct Stages:
    # The slots that the two parts of a merger share, or that leave with it, in order of leaving.
    int32_t count, depth  # how many there are, and by how many the small states are sorted
    int32_t slots[SLOTS]
    uint64_t cells[SLOTS + 1]  # entry k has all bits of the cells of the first k slots
    uint64_t marks[SLOTS + 1]  # and their terminal marks
    uint64_t leaving, terminals  # the marks of the terminals that leave, and the cells of all


cdef struct States:
    # Distinct states, and a hash table of them.
    Buffer records
    Table table
    int32_t count


cdef class Share:
    cdef char margin_before[64]
    cdef Memory memory
    cdef States made
    cdef States partial  # its records are a stack, with the result of each stage under way
    cdef int64_t work, taped  # the joins so far, and the length of the tape
    cdef char margin_after[64]


cdef class Joins:
    cdef Layout layout
    cdef Stop stop
    cdef object map_shares
    cdef const int32_t[:, ::1] ends  # by leaf; -1 in one that is no link
    cdef const double[::1] link_failure, item_failure
    cdef const uint8_t[::1] is_terminal  # by item
    cdef bint has_terminals, keeps_impossible, is_taped
    cdef int32_t root
    cdef Memory memory
    cdef Buffer records, buckets
    cdef Buffer tape  # for each join, the state that it gave
    # Of the merger in hand:
    cdef Share whole
    cdef Pass walk
    cdef Stages stages
    cdef int64_t[::1] first_record, first_join  # by piece
    cdef int32_t[::1] counts  # of the states, by piece
    cdef int64_t record_count, work_limit
    cdef readonly int64_t work  # joins, over all calls
    cdef readonly int32_t most_states

    # Set up a pass through the joins that make a piece. False if memory runs out.
    cdef bint begin(self, Pass* walk, int32_t piece) noexcept nogil
    # Move a pass on to this state of the small piece.
    cdef void take_small(self, Pass* walk, const Record* record) noexcept nogil
    # The probability that the items which leave with a merger are up or down as `bits` say.
    cdef double chance(self, const Merger* merger, uint64_t bits) noexcept nogil


cdef inline Record* records_of(Joins pieces, int32_t piece) noexcept nogil:
    return <Record*>pieces.records.data + pieces.first_record[piece]


cdef inline int32_t large_state(const Pass* walk, const Record* large, int32_t at) noexcept nogil:
    """Return the state at a place in the bucket, or -1 if its shared bits differ after all."""
    if walk.starts == NULL:
        return at
    at = walk.order[at]
    return at if large[at].bits & walk.merger.shared_bits == walk.shared_bits else -1


cdef inline uint64_t joined(const Pass* walk, uint64_t cells) noexcept nogil:
    """Return the cells of a large state with the classes of the small state in hand added."""
    cdef int32_t at, name
    for at in range(walk.tie_count):
        name = cell_at(cells, walk.names[at] - 1) if walk.names[at] else 0
        cells = united(cells, walk.merger.ranks, cell_at(cells, walk.slots[at]), name)
    return cells


cdef inline Join replay(Joins pieces, Pass* walk, int32_t piece) noexcept nogil:
    """Return a start for `next_join`, for a piece that is built."""
    pieces.begin(walk, piece)  # this needs no more memory than it did in the first pass
    return Join(0, -1, 0, 0, 0, walk.end, <int32_t*>pieces.tape.data + pieces.first_join[piece])


cdef inline bint next_join(Joins pieces, Pass* walk, Join* join) noexcept nogil:
    """Move on to the next join. False after the last, or on a stop."""
    cdef const Record* large = records_of(pieces, walk.large)
    cdef const Record* small = records_of(pieces, walk.small)
    join.large = -1
    while join.large < 0:
        if join.place < walk.end:
            join.large, join.place = large_state(walk, large, join.place), join.place + 1
            continue
        join.small += 1
        if join.small == pieces.counts[walk.small] or is_stopped(pieces.stop):
            return False
        pieces.take_small(walk, small + join.small)
        join.place = walk.first
    join.made, join.tape = join.tape[0], join.tape + 1
    join.cells = joined(walk, large[join.large].cells)
    join.bits = large[join.large].bits | small[join.small].bits
    return True
