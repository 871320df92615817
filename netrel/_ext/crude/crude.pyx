"""Crude Monte Carlo: each sample is the loss of one state drawn from its true law.

This is Algorithm A of Rubino (2022). `CrudeSampler` draws independent failures, `CopulaSampler`
dependent links, and `FlipSampler` adds sensitivities for any question.
"""

cimport cython

from netrel._ext.sampling.latent cimport LatentLaw
from netrel._ext.sampling.random cimport Random, next_bits
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add, add_entry, add_many
from netrel._ext.states.state cimport fail, repair

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import part_series

cdef enum:
    LANES = 4
    LANE_MASK = 0x7FFF


cdef inline bint has_usual_differences(StateSampler sampler) noexcept nogil:
    """Return True if a cheap test shows that the state has the usual loss and differences.

    Looking for two detours around each failure is worth its cost only where `LocalDifferences` is
    not available, or would have to search whole blocks.
    """
    if sampler.sensitivities.local is None or sampler.sensitivities.local.has_other_blocks:
        return sampler.local_loss.has_usual_differences()
    return sampler.state.count == sampler.state.permanent


cdef class StateSampler(Sampler):
    """Evaluates and tallies the states that a subclass draws.

    `derivative` is None, or "difference" or "score" for sensitivities. `always_down`, of shape
    (links + nodes,), marks the parts that are down in every state and are never drawn. With
    `looks_locally`, a state with few failures is evaluated by `LocalLoss`.
    """

    def __init__(self, problem, derivative, always_down, bint looks_locally):
        self.graph = problem.graph
        self.evaluator = problem.state_loss()
        self.state = self.evaluator.state
        self.given_disconnected = problem.question.is_conditional
        self.usual_loss = self.evaluator.loss_with(always_down)
        self.is_usually_disconnected = self.evaluator.is_disconnected
        if derivative is not None:
            self.sensitivities = Sensitivities(self.evaluator, derivative == "score")
        if looks_locally or derivative is not None:
            self.local_loss = LocalLoss(self.evaluator)

    cdef void observe(self, int64_t count) noexcept nogil:
        cdef bint is_disconnected = self.is_usually_disconnected
        cdef double loss = self.usual_loss
        if self.sensitivities is not None:
            if not (has_usual_differences(self) or self.sensitivities.add_locally(count, &loss)):
                self.full_passes += 1
                loss = self.sensitivities.add_state(count, self.stop)
        elif self.local_loss is None or not self.local_loss.find_loss(&loss, &is_disconnected):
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
        self.evaluator.begin()
        if self.sensitivities is None:
            return
        self.sensitivities.clear()
        if not self.knows_usual_differences:  # learnt here, where it can be interrupted
            self.sensitivities.learn_usual(self.stop)
            self.knows_usual_differences = True

    def series(self, samples):
        self.evaluator.check()
        if self.sensitivities is None:
            return self.evaluator.series(samples)
        return self.sensitivities.series(samples)


cdef class CrudeSampler(StateSampler):
    def __init__(self, problem, derivative=None):
        nothing = np.zeros(problem.link_count + problem.node_count, bool)
        StateSampler.__init__(self, problem, derivative, nothing, False)
        links, nodes = [
            np.pad(failure, (0, (LANES - len(failure) % LANES) % LANES))
            for failure in (problem.link_failure, problem.node_failure)
        ]
        scaled = np.concatenate((links, nodes)) * (LANE_MASK + 1)
        leading = np.minimum(np.floor(scaled), LANE_MASK)
        self.link_words = len(links) // LANES
        self.leading_bits = leading.astype("<u2").view("<u8").astype(np.uint64)
        self.trailing_bits = np.rint((scaled - leading) * 2.0**63).astype(np.uint64)

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int32_t words = <int32_t>self.leading_bits.shape[0]
        while count > 0 and not is_stopped(self.stop):
            count -= 1
            self.draw_links()
            if self.graph.has_node_failures:
                self.draw_independent(self.link_words, words, self.graph.link_count)
            self.observe(1)
        self.record(self.usual_loss, self.is_usually_disconnected, self.usual_count)

    cdef void draw_links(self) noexcept nogil:
        self.draw_independent(0, self.link_words, 0)

    cdef void draw_independent(self, int32_t word, int32_t end, int32_t part) noexcept nogil:
        """Draw the parts from `part` on, whose q are in `leading_bits[word:end]`."""
        cdef Random random = self.random  # a local copy stays in registers
        cdef const uint64_t* leading_bits = &self.leading_bits[0]
        cdef int32_t* failed = &self.state.failed[0]
        cdef uint64_t guards = 0x8000800080008000ULL, drawn, limits, mine, limit
        cdef int32_t lane, at, count = self.state.count
        while word < end:
            drawn, limits = next_bits(&random) & ~guards, leading_bits[word]
            # A lane keeps its guard bit unless its draw is above its limit.
            if ((limits | guards) - drawn) & guards:
                for lane in range(LANES):
                    mine = (drawn >> (16 * lane)) & LANE_MASK
                    limit = (limits >> (16 * lane)) & LANE_MASK
                    failed[count] = part + lane
                    count += mine < limit
                    if mine == limit:
                        count += (next_bits(&random) >> 1) < self.trailing_bits[LANES * word + lane]
            word, part = word + 1, part + LANES
        for at in range(self.state.count, count):
            self.state.down[failed[at]] = 1
        self.state.count = count
        self.random = random


@cython.final
cdef class CopulaSampler(CrudeSampler):
    """A link is down when its value from `law` is above its entry in `thresholds`."""

    cdef LatentLaw law
    cdef const double[::1] link_thresholds
    cdef double[::1] normals

    def __init__(self, problem, LatentLaw law not None, thresholds):
        CrudeSampler.__init__(self, problem)
        if not law.size == len(thresholds) == problem.link_count:
            raise ValueError("the law or the thresholds do not fit the graph")
        self.law = law
        self.link_thresholds = thresholds
        self.normals = scratch(law.size + 1, np.float64)

    cdef void draw_links(self) noexcept nogil:
        cdef double scale = self.law.draw_scale(&self.random)
        cdef int32_t link
        self.law.draw_normals(&self.random, &self.normals[0])
        for link in range(self.law.size):
            if self.normals[link] > scale * self.link_thresholds[link]:
                fail(self.state, link)


@cython.final
cdef class FlipSampler(CrudeSampler):
    """Adds sensitivities, by evaluating each state again with each part flipped in turn.

    That takes any question, but costs an evaluation for each part.
    """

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
        series = part_series(self.graph.link_count, samples, *self.differences.moments(samples))
        return CrudeSampler.series(self, samples) | series

    cdef double loss_with_flip(self, int32_t part) noexcept nogil:
        """Return the loss of the current state with one part flipped, or with none for -1."""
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
