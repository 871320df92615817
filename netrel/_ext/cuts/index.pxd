from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random
from netrel._ext.states.state cimport State


cdef struct Literal:
    # The event that either part is down. The two are the same part, unless it stands for an arc.
    int32_t part, head


cdef struct Branch:
    # A node of the prefix tree: where to go on if its literal holds and if not, or -1 at the end.
    Literal literal
    int32_t cut  # that ends here, or -1
    int32_t holds, fails


cdef class CutIndex:
    # Threads share it, as it never changes.
    cdef Graph graph
    cdef readonly int32_t count
    cdef const int32_t[::1] starts
    cdef int32_t[::1] codes  # each cut's literals, the safest first and those of one head together
    cdef Literal[::1] literals  # the same as parts
    cdef const double[::1] failure  # by part
    cdef double[::1] probability  # by cut; 0 for one that repeats another
    cdef Branch[::1] branches
    cdef int32_t[::1] roots  # by literal
    cdef int32_t branch_count

    # List in `hits` the cuts that are down, and return how many. Adds the branches tried to `work`.
    cdef int32_t find(self, State state, int32_t* hits, int64_t* work) noexcept nogil
    # Draw the parts of a cut, given that it is down, into a state with nothing down. Nodes that
    # come out up are marked as down but not listed, and written to `spared`; returns how many.
    cdef int32_t force(
        self, int32_t cut, State state, Random* random, int32_t* spared
    ) noexcept nogil


cdef inline bint is_down(CutIndex index, int32_t cut, const uint8_t* down) noexcept nogil:
    cdef int32_t at
    for at in range(index.starts[cut], index.starts[cut + 1]):
        if not (down[index.literals[at].part] | down[index.literals[at].head]):
            return False
    return True


cdef struct Band:
    # Parts whose failure probabilities lie within a factor of two.
    int32_t first, count
    double failure, hazard  # of its likeliest part, and -ln(1 - failure)


cdef class Failures:
    # The parts that can fail, in bands from the safest up.
    cdef const int32_t[::1] parts
    cdef const double[::1] failure
    cdef const Band[::1] bands
    cdef int32_t dense  # the place from which each part gets a draw of its own
    cdef readonly double cost  # in nominal nanoseconds

    # Draw each part, and take down those that fail, unless they are already marked as down.
    cdef void draw(self, State state, Random* source) noexcept nogil


cdef inline bint has_enough_gain(
    CutIndex index, const int32_t* gains, const int32_t* after, int32_t needed, int32_t* hits,
    int32_t* count, uint8_t* is_used,
) noexcept nogil:
    """Greedily take, from the cuts in `hits[:count]`, those that share no part with one taken.

    The cuts are tried in the order of their numbers, and after cut i none before `after[i]` is
    taken. Returns whether their `gains` reach `needed`, at which point it stops. The cuts that were
    taken are left in `hits[:count]`. `is_used` is by part, and all 0 before and after.
    """
    cdef int32_t at, place, cut, taken = 0
    cdef bint is_free
    for at in range(1, count[0]):
        cut, place = hits[at], at
        while place and hits[place - 1] > cut:
            hits[place] = hits[place - 1]
            place -= 1
        hits[place] = cut
    for at in range(count[0]):
        cut = hits[at]
        is_free = needed > 0 and (taken == 0 or cut >= after[hits[taken - 1]])
        for place in range(index.starts[cut], index.starts[cut + 1]):
            is_free &= not is_used[index.literals[place].part]
        if is_free:
            for place in range(index.starts[cut], index.starts[cut + 1]):
                is_used[index.literals[place].part] = True
            hits[taken], needed = cut, needed - gains[cut]
            taken += 1
    for at in range(taken):
        for place in range(index.starts[hits[at]], index.starts[hits[at] + 1]):
            is_used[index.literals[place].part] = False
    count[0] = taken
    return needed <= 0


cdef inline int32_t last_above(
    const double* sums, int32_t low, int32_t high, double target
) noexcept nogil:
    """Return the last place from `low` to `high` where falling sums exceed `target`, or `low`."""
    cdef int32_t half, span = high - low + 1
    while span > 1:
        half = span >> 1
        low += half if sums[low + half] > target else 0
        span -= half
    return low
