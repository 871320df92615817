"""Tests a list of cuts against 256 states at once, with one bit for each state.

A cut is a list of *literals*. A literal is a pair of parts, such as a link and one of its end
nodes, and holds if either is down. A cut is *blocked* in a state if all its literals hold.
"""

cimport cython

from netrel._ext.crude.lanes cimport (
    LANES,
    both,
    either,
    has_any,
    has_wide,
    list_lanes,
    wide,
    without,
)

cdef enum:
    # In nanoseconds.
    LITERAL_COST = 1
    BLOCKED_COST = 12


cdef inline void add_effect(CutList cuts, const Lanes* lanes, double effect) noexcept nogil:
    """Add a blocked cut's effect to the sum of each of these lanes."""
    cdef int32_t[LANES] listed
    cdef int32_t at, count = list_lanes(lanes, listed)
    for at in range(count):
        cuts.effect_sums[listed[at]] += effect
    cuts.work += BLOCKED_COST + 2 * count


cdef inline void search(CutList cuts, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    """Test each cut in the `lanes`, and act on the blocked ones as blocked.pxd describes."""
    cdef const int32_t* rows = &cuts.rows[0, 0]
    cdef Py_ssize_t cut, at, end
    cdef Lanes blocked
    # All literals are tested: leaving a cut early would cost more in mispredicted branches.
    cuts.work += LITERAL_COST * cuts.rows.shape[0]
    for cut in range(cuts.starts.shape[0] - 1):
        blocked, end = lanes[0], cuts.starts[cut + 1]
        for at in range(cuts.starts[cut], end):
            blocked = both(blocked, either(down[rows[2 * at]], down[rows[2 * at + 1]]))
        if not has_any(blocked):
            continue
        if cuts.effects != NULL:
            add_effect(cuts, &blocked, cuts.effects[cut])
        if copy != NULL:
            for at in range(2 * cuts.starts[cut], 2 * end):
                copy[rows[at]] = either(copy[rows[at]], both(down[rows[at]], blocked))
            cuts.work += BLOCKED_COST * (end - cuts.starts[cut])
        elif cuts.effects == NULL:
            lanes[0] = without(lanes[0], blocked)


cdef wide search_wide(CutList cuts, const Lanes* down, Lanes* lanes, Lanes* copy) noexcept nogil:
    search(cuts, down, lanes, copy)


@cython.final
cdef class CutList:
    """Cut k has the literals `literals[starts[k]:starts[k + 1]]`, and must have at least one.

    `literal_rows`, of shape (kinds of literals, 2), gives the bit vectors of each literal's two
    parts.
    """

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
