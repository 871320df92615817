"""A trajectory of permutation Monte Carlo for any question, by bisection.

It draws the order of all births, and bisects for the birth that brings the network up. That takes
about log2(parts) evaluations of a state, where a union-find would not apply.
"""

cimport cython
from libc.stdint cimport int32_t

from netrel._ext.evolution.births cimport BirthOrder, next_birth, restart
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.sampling.random cimport Random
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport fail, repair

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class BisectedTrajectory(Trajectory):
    """The problem must have no q of 1, be up with all parts born, and be down with none born."""

    cdef StateLoss evaluator
    cdef int32_t[::1] born

    def __init__(self, problem):
        self.evaluator = problem.state_loss()
        self.part_count = len(problem.part_failure)
        self.most_stages = np.count_nonzero(problem.part_failure)
        self.born = scratch(self.most_stages, np.int32)

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        cdef int32_t at, middle, down = 0, up = self.most_stages  # after so many births
        restart(order)
        for at in range(up):
            self.born[at] = next_birth(order, random)
        while up - down > 1:
            if is_stopped(stop):
                return False
            middle = (down + up) >> 1
            repair(self.evaluator.state)
            for at in range(middle, self.most_stages):
                fail(self.evaluator.state, self.born[at])
            if self.evaluator.loss() > 0:
                down = middle
            else:
                up = middle
        self.stages = up
        return True

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t at
        totals[self.most_stages] = 0
        for at in range(self.most_stages - 1, -1, -1):
            totals[at] = totals[at + 1] + rates[self.born[at]]
