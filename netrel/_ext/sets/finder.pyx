"""The interface through which the samplers and searches get a question's failing sets."""

from libc.math cimport log
from libc.string cimport memcpy

from netrel._ext.frontier.buffers cimport as_indices, reserve

import numpy as np

from netrel._ext.arrays import scratch


cdef class Finder:
    """Finds likely failing sets among the parts that are down. finder.pxd lists the methods."""

    def __init__(self, problem):
        failure = problem.part_failure
        self.graph, self.row_count, self.turn_count = problem.graph, 1, 1
        self.status = scratch(len(failure), np.uint8)
        self.parts = scratch(len(failure) + 1, np.int32)
        self.weight, self.memory = -np.log(np.maximum(failure, 5e-324)), Memory()

    def open_all(self, failure):
        """Let every part be down that can fail, as a search for failing sets needs."""
        self.status.base[:] = np.select([failure == 1, failure > 0], [FORCED, OPEN], UP)

    def found(self):
        """Return the sizes of the kept sets, a node on one side of each, and all their parts."""
        sizes = as_indices(&self.sizes, 2 * self.kept_count)
        return sizes[::2], sizes[1::2], as_indices(&self.kept, self.kept_size)

    cdef void keep(self, const int32_t* parts, int32_t count, double least) noexcept nogil:
        cdef int32_t at
        cdef double weight = 0
        for at in range(count):
            weight += self.weight[parts[at]]
        if count == 0 or weight > -log(least) or not (
            reserve(self.memory, &self.kept, (self.kept_size + count) * sizeof(int32_t))
            and reserve(self.memory, &self.sizes, (self.kept_count + 1) * 2 * sizeof(int32_t))
        ):
            return
        memcpy(<int32_t*>self.kept.data + self.kept_size, parts, count * sizeof(int32_t))
        (<int32_t*>self.sizes.data)[2 * self.kept_count] = count
        (<int32_t*>self.sizes.data)[2 * self.kept_count + 1] = self.near_end
        self.kept_count, self.kept_size = self.kept_count + 1, self.kept_size + count

    cdef void load(self) noexcept nogil:
        pass

    cdef int64_t key_of(self, int32_t row) noexcept nogil:
        return -1

    cdef int32_t find(self, int32_t row) noexcept nogil:
        return -1

    cdef void begin_turn(self, int32_t turn) noexcept nogil:
        pass
