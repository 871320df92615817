"""The base of the losses that depend on routes: one-way links, capacities and hop limits.

Besides the loss, such a kernel can name parts that serve a target. Those parts are a witness (a
pathset): the target is served in every state in which they are all up.
"""

import numpy as np

from netrel._ext.arrays import scratch


cdef class Witness(StateLoss):
    def __init__(self, problem, int32_t target_count):
        StateLoss.__init__(self, problem)
        self.target_count = target_count
        self.used = scratch(3 * problem.link_count + problem.node_count, np.int32)

    cdef int32_t list_lost(self, int32_t* targets) noexcept nogil:
        return 0

    cdef int32_t support(self, int32_t target) noexcept nogil:
        return 0

    cdef int32_t blame(self, int32_t target) noexcept nogil:
        return -1

    def lost_with(self, down):
        """Return a mask of the targets that are not served with the parts marked in `down` down."""
        cdef int32_t[::1] targets = np.zeros(self.target_count + 1, np.int32)
        self.state.settle(down)
        return np.bincount(targets[:self.list_lost(&targets[0])], minlength=self.target_count) > 0

    def support_with(self, down, targets):
        """Return a mask of parts that serve all `targets` with the parts marked in `down` down.

        Both masks have shape (links + nodes,). Returns None if one of the targets is not served.
        """
        cdef int32_t count, target
        marks = np.zeros(len(down), bool)
        self.state.settle(down)
        for target in targets:
            if not 0 <= target < self.target_count:
                raise IndexError("there is no such target")
            count = self.support(target)
            if count < 0:
                return None
            marks[self.used.base[:count]] = True
        return marks
