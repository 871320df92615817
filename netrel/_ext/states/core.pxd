from libc.stdint cimport int32_t, int64_t

from netrel._ext.states.detours cimport Detours
from netrel._ext.states.state cimport State


cdef class Core:
    # The largest biconnected block of the usual state, and what a state's failures leave of it.
    #
    # The first time that a component fails, a note is made of what its failure alone takes out, and
    # of the detours that prove it. A search is needed again only if those are hit too. Neither the
    # answer nor giving up depends on which notes have been made.
    cdef char margin_before[64]
    cdef State state
    cdef Detours detours  # holds the answer, until its `restore`
    cdef int64_t[::1] note_at  # by component: a place in `notes`, or 0
    cdef int32_t[::1] notes
    cdef int64_t notes_end, most_cost, reserve
    cdef char margin_after[64]

    # False if it gave up, as a search of the whole network is cheaper.
    cdef bint remove_failures(self) noexcept nogil
    cdef bint remove(self, int32_t component) noexcept nogil
    cdef bint make_notes(self) noexcept nogil
    cdef void make_note(self, int32_t component) noexcept nogil
