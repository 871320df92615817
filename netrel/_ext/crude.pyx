"""Crude Monte Carlo: one draw per component and one evaluation per sample."""

from netrel._ext.random cimport Random, next_bits
from netrel._ext.state cimport repair
from netrel._ext.stop cimport is_stopped
from netrel._ext.tally cimport add, add_many

import numpy as np


cdef class StateSampler(Sampler):
    """`derivative` is "difference" or "score" if sensitivities are wanted.

    `always_down` marks components that are never drawn. With `looks_nearby`, a state with few
    failures is evaluated from around them.
    """

    def __init__(self, problem, derivative, always_down, bint looks_nearby):
        self.graph = problem.graph
        self.evaluator = Evaluator(problem)
        self.state = self.evaluator.state
        self.given_disconnected = problem.given_disconnected
        self.usual_loss = self.evaluator.loss_with(always_down)
        self.is_usually_disconnected = self.evaluator.is_disconnected
        if derivative is not None:
            self.sensitivities = Sensitivities(self.evaluator, derivative == "score")
        if looks_nearby or derivative is not None:
            self.nearby = Nearby(self.evaluator)

    cdef void observe(self, int64_t count) noexcept nogil:
        cdef bint is_disconnected = self.is_usually_disconnected
        cdef double loss = self.usual_loss
        if self.sensitivities is not None:
            if not self.nearby.has_usual_differences():
                self.full_passes += 1
                loss = self.sensitivities.add_state(count, self.stop)
        elif self.nearby is None or not self.nearby.find_loss(&loss, &is_disconnected):
            self.full_passes += 1
            loss = self.evaluator.loss()
            is_disconnected = self.evaluator.is_disconnected
        repair(self.state)
        if loss == self.usual_loss and is_disconnected == self.is_usually_disconnected:
            self.usual_count += count
        else:
            self.record(loss, is_disconnected, count)

    cdef void record(self, double loss, bint is_disconnected, int64_t count) noexcept nogil:
        if self.given_disconnected and not is_disconnected:
            return
        if count == 1:
            add(&self.tally, loss)
        else:
            add_many(&self.tally, loss, count)

    def begin(self):
        self.usual_count = 0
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
        failure = np.concatenate((problem.link_failure, problem.node_failure))
        nothing = np.zeros(len(failure), bool)
        StateSampler.__init__(self, problem, derivative, nothing, False)
        self.threshold = np.rint(failure * 2.0**63).astype(np.uint64)

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int32_t links = self.graph.link_count
        while count > 0 and not is_stopped(self.stop):
            count -= 1
            self.draw_links()
            if self.graph.has_node_failures:
                self.draw_independent(links, links + self.graph.node_count)
            self.observe(1)
        self.record(self.usual_loss, self.is_usually_disconnected, self.usual_count)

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
