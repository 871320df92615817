from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.states.loss cimport Rule
from netrel._ext.states.state cimport State


cdef enum Outcome:
    MET
    ENCLOSED  # one side has reached all that it can
    TOO_FAR


cdef struct Side:
    # One of two breadth-first searches that run towards each other.
    int32_t* queue
    int32_t done, found
    int64_t mark, work


cdef struct Part:
    # A connected component, as is every "part" among the fields of `LocalLoss`.
    int32_t size, terminals


cdef class LocalLoss:
    # Evaluates a state from around its failures, in time that depends on them and not on the
    # network. Every answer is exact; where the work would pass that of a full evaluation it
    # gives up. Between calls it holds the usual state, with the permanent failures alone.
    cdef char margin_before[64]
    cdef Graph graph
    cdef State state
    cdef Rule rule
    cdef int64_t usual_damage, damage
    cdef readonly int64_t work  # arcs looked at so far
    cdef int64_t work_limit

    cdef uint8_t[::1] is_gone  # of each link
    cdef int32_t[::1] removed
    cdef int32_t removed_count

    # The signatures of the links across any cut add up to 0 modulo 2. So a link whose signature
    # is independent of those removed before it separates nothing.
    cdef uint64_t[::1] signature
    cdef uint64_t basis[64]
    cdef int32_t rank

    cdef const int32_t[::1] usual_part_of
    cdef int32_t[::1] part_of, moved  # by node; the nodes that left their usual component
    cdef const Part[::1] usual_parts
    cdef Part[::1] parts
    cdef int32_t usual_part_count, part_count, moved_count

    cdef int64_t[::1] mark  # by node: of the side that last reached it
    cdef int64_t last_mark
    cdef int32_t[::1] reached_by, queues
    cdef Side sides[2]
    cdef Side* enclosed
    cdef int32_t meeting_link
    cdef char margin_after[64]

    # Set the loss of the current state and whether it is disconnected, or return False on giving
    # up. On entry, both must hold the results of the usual state.
    cdef bint find_loss(self, double* loss, bint* is_disconnected) noexcept nogil
    # True only if the loss and every part's difference are those of the usual state.
    cdef bint has_usual_differences(self) noexcept nogil

    cdef bint start(self, int32_t links_per_failure, int32_t links_per_arc) noexcept nogil
    cdef bint keeps_blocks(self) noexcept nogil
    cdef bint has_two_detours(self, int32_t link) noexcept nogil
    cdef void bar_path(self, int32_t node, int32_t link) noexcept nogil
    cdef bint remove_failures(self) noexcept nogil
    cdef bint remove(self, int32_t link) noexcept nogil
    cdef void split_off(self, Side* side) noexcept nogil
    cdef void restore(self) noexcept nogil
    cdef Outcome search(self, int32_t link) noexcept nogil
