"""Which of many cuts are blocked, in 256 states at once."""

cimport cython

from netrel._ext.crude.lanes cimport (
    LANES, both, either, has_any, has_wide, list_lanes, wide, without,
)

cdef enum:
    LITERAL_COST = 6  # in nanoseconds


cdef inline void add_effect(CutList cuts, const Lanes* lanes, double effect) noexcept nogil:
    cdef int32_t[LANES] listed
    cdef int32_t at, count = list_lanes(lanes, listed)
    for at in range(count):
        cuts.effect_sums[listed[at]] += effect
    cuts.work += 2 * (LITERAL_COST + count)


cdef inline void search(CutList cuts, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    cdef const int32_t* rows = &cuts.rows[0, 0]
    cdef Py_ssize_t cut, at, end
    cdef Lanes blocked
    for cut in range(cuts.starts.shape[0] - 1):
        blocked, at, end = lanes[0], cuts.starts[cut], cuts.starts[cut + 1]
        while at < end and has_any(blocked):
            blocked = both(blocked, either(down[rows[2 * at]], down[rows[2 * at + 1]]))
            at += 1
        cuts.work += LITERAL_COST * (at - cuts.starts[cut])
        if not has_any(blocked):
            continue
        if cuts.effects != NULL:
            add_effect(cuts, &blocked, cuts.effects[cut])
        if copy != NULL:
            for at in range(2 * cuts.starts[cut], 2 * end):
                copy[rows[at]] = either(copy[rows[at]], both(down[rows[at]], blocked))
            cuts.work += 2 * LITERAL_COST * (end - cuts.starts[cut])
        elif cuts.effects == NULL:
            lanes[0] = without(lanes[0], blocked)


cdef wide search_wide(CutList cuts, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    search(cuts, down, lanes, copy)


@cython.final
cdef class CutList:
    def __init__(self, starts, literals, literal_rows, bint is_portable):
        self.is_wide = has_wide() and not is_portable
        self.starts, self.rows = starts, literal_rows[literals]

    cdef void drop_blocked(self, const Lanes* down, Lanes* lanes) noexcept nogil:
        self.copy_blocked(down, lanes, NULL)

    cdef void copy_blocked(self, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
        if self.is_wide:
            search_wide(self, down, lanes, copy)
        else:
            search(self, down, lanes, copy)
