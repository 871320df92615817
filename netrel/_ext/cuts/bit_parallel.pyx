"""The Karp-Luby term of the known cuts, by bit-parallel sampling.

Each bit of a vector stands for one state. That pays where states have many failures: on the
benchmark's networks of large width with q from 0.05 to 0.3, runs are up to 4.5 times as fast as
with `terms.OneCut`.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from netrel._ext.crude.bit_search cimport PAIRS
from netrel._ext.crude.lanes cimport LANES, Lanes, has_lane, spread
from netrel._ext.crude.bit_parallel cimport BitParallelSampler
from netrel._ext.cuts.index cimport CutIndex, last_above
from netrel._ext.graph.bitset cimport insert
from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport add
from netrel._ext.states.state cimport State, repair

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    FORCING_COST = 150  # nominal nanoseconds to choose a cut and take it down in one state


@cython.final
cdef class BitParallelOneCut(BitParallelSampler):
    """Samples like those of `terms.OneCut`, with the same `split` and `sums`.

    Only terminal connectivity may have a contracted network.
    """

    cdef CutIndex index
    cdef State state
    cdef const double[::1] sums, effects
    cdef int32_t[::1] spared
    cdef double effect_sums[LANES]

    def __init__(self, split, sums):
        problem, index = split.problem, split.index
        if split.kept.any() and not problem.question.is_connectivity:
            raise ValueError("a mean loss cannot have a contracted network here")
        possible = np.flatnonzero(index.probabilities)  # and so, no cut twice
        cuts = split.ordered_cuts.take(possible)
        BitParallelSampler.__init__(self, problem, split.kept, (cuts.starts, cuts.members))
        self.index, self.state, self.sums = index, State(problem.graph), sums[0]
        self.effects, self.spared = cuts.effects, scratch(problem.node_count, np.int32)
        self.cuts.effects, self.cuts.effect_sums = &self.effects[0], self.effect_sums

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int32_t lane, used
        cdef Lanes lanes
        self.failures.seed(&self.random)
        while count > 0 and not is_stopped(self.stop):
            self.failures.draw(&self.random)
            for lane in range(LANES):
                self.force(lane)
            self.own_work += self.failures.cost + LANES * FORCING_COST
            lanes = spread(~<uint64_t>0)
            if self.copy == NULL:
                self.cuts.drop_blocked(self.failures.down, &lanes)
                self.explained.evaluate(self.failures.down, &lanes, self.stop)
            else:
                self.copy_explained(&lanes)
                self.explained.evaluate(self.copy, &lanes, self.stop)
            used = min(count, <int64_t>LANES)
            for lane in range(used):
                add(&self.tally, self.sums[0] / self.effect_sums[lane] * self.explained_in(lane))
            count -= used

    cdef inline void force(self, int32_t lane) noexcept nogil:
        """Choose a cut, and take it down in one state of the batch."""
        cdef double target = next_uniform(&self.random) * self.sums[0]
        cdef int32_t at, cut = last_above(&self.sums[0], 0, self.index.count - 1, target)
        cdef int32_t spared = self.index.force(cut, self.state, &self.random, &self.spared[0])
        cdef uint64_t* row
        for at in range(self.state.count):
            insert(<uint64_t*>&self.failures.down[self.row_of[self.state.failed[at]]], lane)
        for at in range(spared):
            self.state.down[self.spared[at]] = False
            row = <uint64_t*>&self.failures.down[self.row_of[self.spared[at]]]
            row[lane >> 6] &= ~(<uint64_t>1 << (lane & 63))
        repair(self.state)
        self.effect_sums[lane] = 0

    cdef inline double explained_in(self, int32_t lane) noexcept nogil:
        """Return the loss that the known cuts explain in one state of the batch."""
        cdef bint has_loss = has_lane(&self.explained.lossy, lane)
        if self.copy == NULL:  # that loss is the contracted network's
            return not has_loss
        if not has_loss:
            return 0
        if self.explained.goal == PAIRS:
            return self.explained.amount[lane]
        return self.explained.splits[lane]
