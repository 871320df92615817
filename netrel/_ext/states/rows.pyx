"""The loss of a state for a table of loads or pairs: the total weight of those cut off.

Each entry of the table names two nodes, and is lost when they lie in different components.
"""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.parts cimport Parts

import numpy as np

from netrel._ext.sampling.moments import SeriesMoments


@cython.final
cdef class RowLoss(StateLoss):
    cdef Parts parts
    cdef const int32_t[:, ::1] ranks
    cdef const double[::1] weights
    cdef SeriesTally lost  # None until `begin`

    def __init__(self, problem):
        StateLoss.__init__(self, problem)
        self.parts = Parts(self.state)
        self.ranks = np.asarray(self.state.position)[problem.rows.ends]
        self.weights = problem.rows.weights

    def begin(self):
        self.lost = SeriesTally(self.weights.shape[0])

    def series(self, samples):
        return {"rows": SeriesMoments("row", samples, *self.lost.moments(samples))}

    cdef double loss(self) noexcept nogil:
        cdef int32_t* leader = &self.parts.leader[0]
        cdef Py_ssize_t at
        cdef double loss = 0
        if self.parts.connect() == 1:
            return 0
        for at in range(self.graph.node_count):
            leader[at] = leader[leader[at]]
        for at in range(self.weights.shape[0]):
            if leader[self.ranks[at, 0]] != leader[self.ranks[at, 1]]:
                loss += self.weights[at]
                if self.lost is not None:
                    add_entry(self.lost, at, 1)
        return loss
