"""Crude sensitivities for any question: each part of each state is flipped in turn."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from netrel._ext.crude.crude cimport CrudeSampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport fail, repair

from netrel._ext.sampling.moments import part_series


@cython.final
cdef class FlipSampler(CrudeSampler):
    cdef StateLoss flipped
    cdef SeriesTally differences
    cdef double largest  # the loss with everything down

    def __init__(self, problem):
        CrudeSampler.__init__(self, problem)
        self.flipped = problem.state_loss()
        self.largest = problem.state_loss().loss_with(problem.part_failure >= 0)
        self.differences = SeriesTally(len(problem.part_failure))

    def begin(self):
        CrudeSampler.begin(self)
        self.differences.clear()

    def series(self, samples):
        self.flipped.check()
        slopes = part_series(self.graph.link_count, samples, *self.differences.moments(samples))
        return CrudeSampler.series(self, samples) | slopes

    cdef double loss_with_flip(self, int32_t part) noexcept nogil:
        cdef int32_t at
        repair(self.flipped.state)
        for at in range(self.state.count):
            if self.state.failed[at] != part:
                fail(self.flipped.state, self.state.failed[at])
        if part >= 0 and not self.state.down[part]:
            fail(self.flipped.state, part)
        return self.flipped.loss()

    cdef void observe(self, int64_t count) noexcept nogil:
        cdef double loss = self.loss_with_flip(-1)
        cdef int32_t part
        for part in range(self.state.down.shape[0]):
            if is_stopped(self.stop):
                break
            if loss > 0 if self.state.down[part] else loss < self.largest:
                add_entry(self.differences, part, abs(self.loss_with_flip(part) - loss))
        CrudeSampler.observe(self, count)
