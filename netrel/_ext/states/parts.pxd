from libc.stdint cimport int32_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.state cimport State


cdef struct Tie:
    int32_t link
    int32_t one, other  # the ranks of its ends


cdef class Parts:
    # The connected components of a state, by a union-find laid out for states that are mostly up.
    # Nodes are ranked along a spanning forest of the intact network. The forest's links need no
    # search, and each other link costs one comparison unless a failure is near it.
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
    cdef void measure(self) noexcept nogil
    cdef int32_t count_clusters(self) noexcept nogil
