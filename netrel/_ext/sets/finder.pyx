"""The interface through which a question gives up its failing sets."""

import numpy as np

from netrel._ext.arrays import scratch


cdef class Finder:
    def __init__(self, problem):
        failure = problem.part_failure
        self.graph, self.row_count, self.turn_count = problem.graph, 1, 1
        self.status = scratch(len(failure), np.uint8)
        self.parts = scratch(len(failure) + 1, np.int32)
        self.weight = -np.log(np.maximum(failure, 5e-324))

    cdef void load(self) noexcept nogil:
        pass

    cdef int64_t key_of(self, int32_t row) noexcept nogil:
        return -1

    cdef int32_t find(self, int32_t row) noexcept nogil:
        return -1

    cdef void begin_turn(self, int32_t turn) noexcept nogil:
        pass
