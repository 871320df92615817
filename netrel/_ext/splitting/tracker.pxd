from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop


cdef class Tracker:
    # The elements that are down, and whether the network is. Elements are the links, followed by
    # the nodes if any can fail. Answers depend on `down` alone: all else is a cache.
    cdef char margin_before[64]
    cdef Graph graph
    cdef Stop stop  # once it is set, `load` may return anything, but leaves a sound state
    cdef readonly int32_t element_count, word_count
    cdef readonly int64_t work  # roughly, the arcs and words looked at so far
    cdef uint64_t[::1] down, trial
    cdef int32_t[::1] candidates
    cdef char margin_after[64]

    # Make `target` the set that is down, and return whether the network is then down.
    cdef bint load(self, const uint64_t* target) noexcept nogil
    # With the network down, take the 64 elements of a word in turn to their states in `target`,
    # except those whose repair would bring the network up. Return those.
    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil
    # When the network comes up, if `first` is down now and each element is repaired at its time.
    cdef double recovery_time(self, const uint64_t* first, const double* times) noexcept nogil
