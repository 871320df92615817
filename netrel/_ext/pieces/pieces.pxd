from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.pieces.cells cimport SLOTS, Record, cell_at, united
from netrel._ext.pieces.layout cimport Layout, Merger
from netrel._ext.sampling.stop cimport Stop
from netrel._ext.sweep.buffers cimport Buffer


cdef struct Pass:
    # Through the joins of one merger: for each state of its narrow part, those of the wide part
    # that agree with it on what is down. Every pass meets them in the same order.
    const Merger* merger
    int32_t wide, narrow  # pieces
    int32_t shift  # from a hash of the shared bits to a bucket
    const int32_t* starts  # of the buckets in `order`; NULL if no bits are shared
    const int32_t* order
    # For the narrow state in hand:
    int32_t first, end
    uint64_t shared_bits
    int32_t tie_count
    int32_t slots[SLOTS]
    int32_t names[SLOTS]


cdef class Pieces:
    # The states of every piece of a tree, and the state that each join of two gave.
    cdef Layout layout
    cdef Stop stop
    cdef const int32_t[:, ::1] ends  # by leaf; -1 in one that is no link
    cdef const double[::1] link_failure, item_failure
    cdef const uint8_t[::1] is_terminal  # by item
    cdef bint has_terminals, keeps_impossible
    cdef int32_t root
    cdef Buffer records, tape, table, buckets
    cdef int64_t[::1] first_record, first_join  # by piece
    cdef int32_t[::1] counts
    cdef int64_t record_count, allowance, work_limit
    cdef int32_t table_bits
    cdef readonly int64_t work  # joins, over all calls
    cdef readonly int32_t most_states

    cdef bint add_leaf(self, int32_t leaf) noexcept nogil
    cdef uint64_t leaf_ranks(self, int32_t leaf, const int32_t* names) noexcept nogil
    cdef bint add_merger(self, int32_t piece) noexcept nogil
    cdef int64_t join_all(
        self, const Pass* walk, int32_t piece, int32_t narrow, int64_t joins, uint64_t leaving,
        uint64_t staying,
    ) noexcept nogil
    cdef void find_terminals(
        self, int32_t piece, uint64_t* leaving, uint64_t* staying
    ) noexcept nogil
    cdef bint grow_table(self, int32_t piece, int64_t wanted) noexcept nogil
    cdef uint64_t moved_marks(
        self, const Merger* merger, uint64_t cells, uint64_t bits, uint64_t leaving,
        uint64_t staying,
    ) noexcept nogil
    # False if memory runs out.
    cdef bint begin(self, Pass* walk, int32_t piece) noexcept nogil
    cdef void take_narrow(self, Pass* walk, const Record* record) noexcept nogil
    # The chance of what `bits` say of the items that leave with a merger, but for one of them.
    cdef double chance(self, const Merger* merger, uint64_t bits, int32_t but) noexcept nogil


cdef inline Record* records_of(Pieces pieces, int32_t piece) noexcept nogil:
    return <Record*>pieces.records.data + pieces.first_record[piece]


cdef inline int32_t wide_state(const Pass* walk, const Record* wide, int32_t at) noexcept nogil:
    """The state at a place from `first` to `end`, or -1 if it does not agree after all."""
    if walk.starts == NULL:
        return at
    at = walk.order[at]
    return at if wide[at].bits & walk.merger.shared_bits == walk.shared_bits else -1


cdef inline uint64_t joined(const Pass* walk, uint64_t cells) noexcept nogil:
    """A wide state's cells with the classes of the narrow one, before any node leaves."""
    cdef int32_t at, name
    for at in range(walk.tie_count):
        name = cell_at(cells, walk.names[at] - 1) if walk.names[at] else 0
        cells = united(cells, walk.merger.ranks, cell_at(cells, walk.slots[at]), name)
    return cells
