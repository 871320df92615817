"""Crude Monte Carlo: one draw per component and one evaluation per sample."""

from netrel._ext.random cimport Random, next_bits
from netrel._ext.state cimport repair
from netrel._ext.stop cimport is_stopped
from netrel._ext.tally cimport add, add_many

import numpy as np


cdef class StateSampler(Sampler):
    """`derivative` is "difference" or "score" if sensitivities are wanted."""

    def __init__(self, problem, derivative=None):
        self.graph = problem.graph
        self.evaluator = Evaluator(problem)
        self.state = self.evaluator.state
        self.given_disconnected = problem.given_disconnected
        if derivative is not None:
            self.sensitivities = Sensitivities(self.evaluator, derivative == "score")

    cdef void record(self, double loss, bint is_disconnected, int64_t count) noexcept nogil:
        if self.given_disconnected and not is_disconnected:
            return
        if count == 1:
            add(&self.tally, loss)
        else:
            add_many(&self.tally, loss, count)

    def begin(self):
        repair(self.state)
        if self.sensitivities is None:
            return
        self.sensitivities.clear()
        if not self.has_usual_differences:  # learnt here, where it can be interrupted
            self.sensitivities.learn_usual(self.stop)
            self.has_usual_differences = True

    def series(self, samples):
        return {} if self.sensitivities is None else self.sensitivities.series(samples)


cdef class CrudeSampler(StateSampler):
    def __init__(self, problem, derivative=None):
        StateSampler.__init__(self, problem, derivative)
        failure = np.concatenate((problem.link_failure, problem.node_failure))
        self.threshold = np.rint(failure * 2.0**63).astype(np.uint64)

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int32_t links = self.graph.link_count
        cdef int64_t harmless = 0
        cdef double loss
        while count > 0 and not is_stopped(self.stop):
            count -= 1
            self.draw_links()
            if self.graph.has_node_failures:
                self.draw_independent(links, links + self.graph.node_count)
            if self.sensitivities is None:
                loss = self.evaluator.loss()
            else:
                loss = self.sensitivities.add_state(1, self.stop)
            if loss != 0 or self.given_disconnected:
                self.record(loss, self.evaluator.is_disconnected, 1)
            else:
                harmless += 1
            repair(self.state)
        self.record(0, False, harmless)

    cdef void draw_links(self) noexcept nogil:
        self.draw_independent(0, self.graph.link_count)

    cdef void draw_independent(self, int32_t first, int32_t end) noexcept nogil:
        # A local generator stays in registers, and the loop has no branch to mispredict.
        cdef Random random = self.random
        cdef const uint64_t* threshold = &self.threshold[0]
        cdef int32_t* failed = &self.state.failed[0]
        cdef Py_ssize_t component, at, count = self.state.count
        for component in range(first, end):
            failed[count] = <int32_t>component
            count += (next_bits(&random) >> 1) < threshold[component]
        for at in range(self.state.count, count):
            self.state.down[failed[at]] = 1
        self.state.count = <int32_t>count
        self.random = random
