from libc.stdint cimport int32_t, int64_t

from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.stop cimport Stop


cdef struct Split:
    # One step of the recursion. An *arc* is a link together with the node at its far end, seen
    # from a side that is known to be up: it fails if either does. `arcs` holds the cutset, then
    # the pathset without its first arc, which is arcs[0]. There is one branch for each entry:
    #   branch < cut_size:  arcs[:branch] fail and arcs[branch] works;
    #   otherwise:          arcs[0] and arcs[cut_size:branch] work and arcs[branch] fails.
    # Q = down + open * (the mean of the branches' Q, weighted by `chance`).
    double down, open, up  # the network is down, undecided or up; they add up to 1
    int32_t cut_size, size
    int32_t* arcs
    double* chance  # of each branch, up to a common factor
    double* reach  # running sums of `chance`


cdef struct Header:
    double lost  # the probability of failure that the last change's reductions factored out
    int32_t terminals


cdef class WorkingGraph:
    # A network that the recursion changes in place. Its terminals never fail. All that changes
    # lies in `state`, so a copy of that block undoes any number of changes, to the bit.
    cdef char margin_before[64]
    cdef double[::1] state, start
    cdef Header* header  # the front of `state`
    cdef Stop stop  # once it is set, a split means nothing, and the graph must be restored
    cdef readonly bint with_pathset
    cdef readonly int32_t most_branches, most_steps
    cdef readonly int64_t work  # a count of operations, in rough nanoseconds
    cdef char margin_after[64]

    # Fill in `arcs` and the sizes, and each arc's failure probability in `chance`. The cutset is
    # the likeliest star of a terminal, or empty if the terminals cannot connect.
    cdef void choose(self, Split* split) noexcept nogil
    # Go down one branch of the current split, and reduce around what changed.
    cdef void follow(self, const int32_t* arcs, int32_t cut_size, int32_t branch) noexcept nogil
    # Fill in the whole of the next step, with its probabilities.
    cdef void divide(self, Split* split) noexcept nogil
    # Go back to the graph as it was built.
    cdef void restart(self) noexcept nogil
    cdef void save(self, double* copy) noexcept nogil
    cdef void restore(self, const double* copy) noexcept nogil


cdef class SplitStore:
    # Room for several splits of one graph.
    cdef int32_t[::1] arcs
    cdef double[::1] chance, reach
    cdef Py_ssize_t width

    # Point the arrays of `split` at the room of one slot.
    cdef void attach(self, Split* split, Py_ssize_t slot) noexcept nogil


cdef inline double posterior_down(double node_failure, double link_failure) noexcept nogil:
    """Return the probability that a node is down, given that it or a link to it is down."""
    if node_failure == 0:
        return 0
    return min(node_failure / either_fails(node_failure, link_failure), 1.0)
