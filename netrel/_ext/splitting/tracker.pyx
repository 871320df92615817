"""The interface through which a Markov chain keeps a network down, and the score of a state.

The score is the time at which the network comes up, given each part's repair time. It is found by a
quickselect over those times.
"""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from netrel._ext.graph.bitset cimport discard, insert, list_members
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch


cdef class Tracker:
    def __init__(self, Graph graph not None):
        self.graph = graph
        self.stop = Stop()
        self.element_count = graph.link_count + graph.has_node_failures * graph.node_count
        self.word_count = self.element_count // 64 + 1
        self.down = scratch(self.word_count, np.uint64)
        self.trial = scratch(self.word_count, np.uint64)
        self.candidates = scratch(self.element_count + 1, np.int32)

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        return False

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        return 0

    cdef double recovery_time(self, const uint64_t* first, const double* times) noexcept nogil:
        cdef uint64_t* trial = &self.trial[0]
        cdef int32_t at, early, part, low = 0
        cdef int32_t high = list_members(first, self.word_count, &self.candidates[0])
        cdef double pivot, recovery = INFINITY
        memcpy(trial, first, self.word_count * sizeof(uint64_t))
        # A quickselect. Candidates before `low` are repaired and leave the network down.
        while low < high and not is_stopped(self.stop):
            # A scrambled pivot, since times may follow the order of the links.
            at = low + <int32_t>((<uint64_t>(low + high) * 2654435761ULL) % <uint64_t>(high - low))
            pivot = times[self.candidates[at]]
            early = low
            for at in range(low, high):
                part = self.candidates[at]
                if not times[part] > pivot:
                    discard(trial, part)
                    self.candidates[at] = self.candidates[early]
                    self.candidates[early] = part
                    early += 1
            if self.load(trial):
                low = early
                continue
            recovery = pivot
            high = low
            for at in range(low, early):
                part = self.candidates[at]
                insert(trial, part)
                if times[part] < pivot:
                    self.candidates[high] = part
                    high += 1
        return recovery
