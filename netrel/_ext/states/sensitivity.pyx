"""Estimates the sensitivities, the derivatives of the mean loss by each q, from sampled states.

A part's sample is its difference: the loss with it down, less the loss with it up. The alternative
is the score function (likelihood ratio) estimator of Rubino (2022, section 3.5), which multiplies
the loss by 1 / q if the part is down and by -1 / (1 - q) if it is up.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from netrel._ext.states.differences cimport Pieces
from netrel._ext.states.loss cimport TWO_PATH_PAIRS, loss_of
from netrel._ext.states.state cimport fail_if_up, repair
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import part_series


@cython.final
cdef class Sensitivities:
    """With `uses_score`, parts with 0 < q < 1 get the score function's estimate."""

    def __init__(self, Evaluator evaluator not None, bint uses_score):
        self.evaluator, self.state, self.graph = evaluator, evaluator.state, evaluator.graph
        self.rule = evaluator.rule
        failure = np.concatenate((self.graph.link_failure, self.graph.node_failure))
        self.failure, self.uses_score = failure, uses_score
        self.is_scored = ((failure > 0) & (failure < 1) & uses_score).view(np.uint8)
        self.differences = Differences(self.state, evaluator)
        self.difference = self.differences.value
        self.total = scratch(len(failure), np.float64)
        self.squares = scratch(len(failure), np.float64)
        self.usual = np.zeros(len(failure))

    def differences_with(self, down, Stop stop not None):
        """Return every part's difference, with the parts marked in `down` down.

        Both arrays have shape (links + nodes,). The marked parts become the permanent failures.
        """
        self.state.settle(down)
        with nogil:
            self.take_differences(stop)
        stop.check()
        return np.array(self.difference)

    def learn_usual(self, Stop stop not None):
        """Take the state's permanent failures as the usual state."""
        with nogil:
            self.usual_loss = self.take_differences(stop)
        stop.check()
        self.usual = np.where(self.is_scored, 0.0, self.difference)
        if self.rule.kind != TWO_PATH_PAIRS:
            self.local = LocalDifferences(self.evaluator)

    def examine(self, parts, double weight):
        """Add the usual state with these parts down too, as `weight` samples, for tests.

        Returns its loss, or None if the local search gave up and nothing was added.
        """
        cdef double loss
        cdef int32_t part
        for part in parts:
            if 0 <= part < self.state.down.shape[0]:
                fail_if_up(self.state, part)
        answer = loss if self.add_locally(weight, &loss) else None
        repair(self.state)
        return answer

    def clear(self):
        self.total[:] = 0
        self.squares[:] = 0
        self.total_lost = self.squares_lost = 0

    def series(self, int64_t samples):
        """Return the series of the links and of the nodes, over `samples` states.

        States that were not added count as having the usual differences.
        """
        slope = 0.0 if self.local is None else np.asarray(self.local.slope)
        offset = (np.asarray(self.total) - slope * self.total_lost) / max(samples, 1)
        squares = np.asarray(self.squares) + slope * slope * self.squares_lost
        variance = squares / max(samples, 1) - offset * offset
        mean, std = self.usual + offset, np.sqrt(np.maximum(variance, 0))
        return part_series(self.graph.link_count, samples, mean, std)

    cdef bint add_locally(self, double weight, double* loss) noexcept nogil:
        if self.local is None or not self.local.find():
            return False
        cdef double lost = self.local.lost, offset, implied
        cdef int32_t at, part
        loss[0] = loss_of(&self.rule, self.local.damage)
        if self.uses_score and loss[0] != self.usual_loss:
            return False  # as every score is affected
        self.total_lost += weight * lost
        self.squares_lost += weight * lost * lost
        for at in range(self.local.listed_count):
            part = self.local.listed[at]
            if not self.is_scored[part]:
                offset = self.local.differences.value[part] - self.usual[part]
                implied = -lost * self.local.slope[part]
                self.total[part] += weight * (offset - implied)
                self.squares[part] += weight * (offset - implied) * (offset + implied)
        return True

    cdef double add_state(self, double weight, Stop stop) noexcept nogil:
        cdef double loss = self.take_differences(stop), offset, failure
        cdef Py_ssize_t at, count = self.difference.shape[0]
        cdef double* difference = &self.difference[0]
        cdef double* usual = &self.usual[0]
        cdef double* total = &self.total[0]
        cdef double* squares = &self.squares[0]
        if self.uses_score:
            for at in range(count):
                if self.is_scored[at]:
                    failure = self.failure[at]
                    difference[at] = (loss - self.usual_loss) / (
                        failure if self.state.down[at] else failure - 1
                    )
        for at in range(count):
            offset = difference[at] - usual[at]
            total[at] += weight * offset
            squares[at] += weight * offset * offset
        return loss

    cdef double take_differences(self, Stop stop) noexcept nogil:
        """Fill in `difference` by a search of the whole network, and return the loss."""
        if self.rule.kind == TWO_PATH_PAIRS:
            return self.differences_by_flips(stop)
        cdef int64_t damage = self.evaluator.searched_damage()
        cdef int32_t at
        memset(&self.difference[0], 0, self.graph.link_count * sizeof(double))
        memset(&self.differences.pieces[0], 0, self.graph.node_count * sizeof(Pieces))
        self.differences.take_visits(self.graph.node_count, damage)
        for at in range(self.state.count):
            self.differences.take_failed(self.state.failed[at], damage)
        return loss_of(&self.rule, damage)

    cdef double differences_by_flips(self, Stop stop) noexcept nogil:
        """As `take_differences`, by one more search for each part. Two-path pairs need that.

        Only the marks in `state.down` are flipped, since `State.search` reads nothing else.
        """
        cdef int64_t damage = self.evaluator.searched_damage(), change
        cdef Py_ssize_t part
        for part in range(self.difference.shape[0]):
            if is_stopped(stop):
                break
            if self.is_scored[part]:
                continue
            self.state.down[part] ^= 1
            self.state.search()
            change = self.evaluator.forest_damage() - damage
            self.state.down[part] ^= 1
            self.difference[part] = -change if self.state.down[part] else change
        return loss_of(&self.rule, damage)
