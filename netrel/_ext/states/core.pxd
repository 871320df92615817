from libc.stdint cimport int32_t, int64_t

from netrel._ext.states.detours cimport Detours
from netrel._ext.states.state cimport State


cdef class Core:
    # Neither the answer nor giving up depends on which notes have been made, so a replication does
    # not depend on the replications before it.
    cdef char margin_before[64]
    cdef State state
    cdef Detours detours  # holds the answer, until its `restore`
    cdef int64_t[::1] note_at  # by part: a place in `notes`, or 0
    cdef int32_t[::1] notes
    cdef int64_t notes_end, most_cost, reserve
    cdef char margin_after[64]

    # Take the state's failures out of the core. Return False if a search of the whole network would
    # be cheaper.
    cdef bint remove_failures(self) noexcept nogil
    cdef bint remove(self, int32_t part) noexcept nogil
    cdef bint make_notes(self) noexcept nogil
    cdef void make_note(self, int32_t part) noexcept nogil
