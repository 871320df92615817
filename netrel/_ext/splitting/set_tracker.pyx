"""A tracker for any question, which watches one failing set that is down.

A failing set is a set of parts whose failure alone brings the network down. Only the repair of a
part in that set needs a new evaluation. It serves one-way links, capacities and hop limits.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

from netrel._ext.graph.bitset cimport contains, insert
from netrel._ext.sets.finder cimport OPEN, UP, Finder
from netrel._ext.splitting.tracker cimport Tracker

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class SetTracker(Tracker):
    cdef Finder finder
    cdef uint64_t[::1] failing  # with `has_set`, a failing set that is down
    cdef bint has_set

    def __init__(self, problem, Finder finder not None):
        super().__init__(problem.graph)
        self.finder, self.failing = finder, scratch(self.word_count, np.uint64)

    cdef bint is_down(self) noexcept nogil:
        """Evaluate the whole network, and return whether it is down."""
        cdef int32_t part
        for part in range(self.element_count):
            self.finder.status[part] = OPEN if contains(&self.down[0], part) else UP
        self.finder.load()
        self.work = self.finder.work // 5
        return self.finder.key_of(0) >= 0

    cdef void adopt_set(self) noexcept nogil:
        """Find a failing set to watch. `is_down` must just have returned True."""
        cdef int32_t at, count = self.finder.find(0)
        memset(&self.failing[0], 0, self.word_count * sizeof(uint64_t))
        for at in range(count):
            insert(&self.failing[0], self.finder.parts[at])
        self.has_set = True

    cdef bint load(self, const uint64_t* target) noexcept nogil:
        cdef int32_t word
        memcpy(&self.down[0], target, self.word_count * sizeof(uint64_t))
        for word in range(self.word_count):
            self.has_set &= not self.failing[word] & ~target[word]
        return self.has_set or self.is_down()

    cdef uint64_t advance(self, int32_t word, uint64_t target) noexcept nogil:
        cdef uint64_t bit, repairs, held = 0
        if not self.has_set and self.is_down():
            self.adopt_set()
        while True:
            repairs = self.failing[word] & ~target
            if not repairs:
                self.down[word] = target
                return held
            bit = repairs & (~repairs + 1)
            self.down[word] = (target & (bit - 1)) | (self.down[word] & ~(bit | (bit - 1)))
            if self.is_down():
                self.adopt_set()
            else:
                self.down[word] |= bit
                held, target = held | bit, target | bit
