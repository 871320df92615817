from libc.stdint cimport int32_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.state cimport State


cdef struct Tie:
    int32_t link
    int32_t one, other  # the ranks of its ends


cdef class Parts:
    # Nodes are ranked in depth-first order along a spanning forest of the intact network. A link of
    # the forest needs no search. Each other link, a *chord*, costs one comparison unless a failure
    # is near it.
    cdef Graph graph
    cdef State state
    cdef const int32_t[::1] node_at  # by rank
    cdef const int32_t[::1] terminal_ranks
    cdef const Tie[::1] forest  # by rank, which is `one`; a root has link -1
    cdef const Tie[::1] chords
    cdef int32_t[::1] leader  # by rank: an earlier rank in the component, or itself at the first
    cdef int32_t[::1] size  # by rank, after `measure`: of the component that it leads, or 0

    # Find the components, and return how many there are.
    cdef int32_t connect(self) noexcept nogil
    # After `connect`, fill in `size`, and point every rank straight at the first of its component.
    cdef void measure(self) noexcept nogil
    # After `connect`, return how many components hold a terminal. It overwrites `size`.
    cdef int32_t count_clusters(self) noexcept nogil
