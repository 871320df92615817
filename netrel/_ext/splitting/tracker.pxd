from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop


cdef class Tracker:
    # Keeps the set `down` of the parts that are down, as bits, and knows whether the network is
    # down. The parts are the links, followed by the nodes only if any can fail. Every answer
    # depends on `down` alone, and whatever else a subclass keeps is a cache.
    cdef char margin_before[64]
    cdef Graph graph
    cdef Stop stop  # once it is set, `load` may return anything, but the tracker stays usable
    cdef readonly int32_t element_count, word_count  # the parts, and the words of a set of them
    cdef readonly int64_t work  # roughly, the arcs and words looked at so far
    cdef uint64_t[::1] down, trial
    cdef int32_t[::1] candidates
    cdef char margin_after[64]

    # Make `target` the set that is down, and return whether the network is then down.
    cdef bint load(self, const uint64_t* target) noexcept nogil
    # While the network is down, change the 64 parts of one word in turn to their states in
    # `target`, but leave down each part whose repair would bring the network up. Return the set of
    # those.
    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil
    # Return the time at which the network comes up, if the set `first` is down now and part k is
    # repaired at `times[k]`.
    cdef double recovery_time(self, const uint64_t* first, const double* times) noexcept nogil
