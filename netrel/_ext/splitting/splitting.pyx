"""Generalized splitting (Botev et al. 2011, Algorithm 1), over any Markov chain.

One sample is a tree. From each state that is down at a level, the chain takes `factor` steps, and
each new state that is also down at the next level branches in turn. The sample is the number of
states at the last level, divided by factor ** (levels - 1).
"""

cimport cython
from libc.math cimport pow
from libc.stdint cimport int64_t

from netrel._ext.graph.bitset cimport list_members
from netrel._ext.sampling.random cimport next_below, next_uniform, seed_random
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add_entry

import numpy as np

from netrel._ext.arrays import scratch


cdef class Chain:
    def __init__(self, Tracker tracker not None, int32_t levels, int32_t state_words, random_order):
        if levels < 1:
            raise ValueError("a chain needs a level")
        self.tracker = tracker
        self.level_count = levels
        self.state_words = state_words
        self.random_order = random_order
        self.order = scratch(tracker.element_count + 1, np.int32)

    cdef bint start(self, Random* random) noexcept nogil:
        return False

    cdef void step(self, Random* random, int32_t level) noexcept nogil:
        pass

    cdef bint climb(self, Random* random, int32_t level, double stratum) noexcept nogil:
        return False

    cdef void save(self, uint64_t* state) noexcept nogil:
        pass

    cdef void restore(self, const uint64_t* state) noexcept nogil:
        pass

    cdef int32_t list_down(self, const uint64_t* down) noexcept nogil:
        return list_members(down, self.tracker.word_count, &self.order[0])

    cdef void shuffle(self, Random* random, int32_t count) noexcept nogil:
        cdef int32_t at, other
        for at in range(1, count):
            other = next_below(random, at + 1)
            self.order[at], self.order[other] = self.order[other], self.order[at]

    def populate(self, const uint64_t[:, ::1] parents, Py_ssize_t size, bit_generator, Stop stop):
        """Return `size` states for the pilot, as an array of shape (size, state_words).

        If `parents` is None, they are drawn afresh. Otherwise each parent, a row of the same form,
        starts a walk at level 0, and the walks share the `size` steps equally.
        """
        cdef Py_ssize_t at, parent, last = -1, parent_count = 0
        cdef Random random
        if parents is not None:
            parent_count = parents.shape[0]
            if not parent_count or parents.shape[1] != self.state_words:
                raise ValueError("the parents are not states of this chain")
        states = np.empty((size, self.state_words), np.uint64)
        cdef uint64_t[:, ::1] state = states
        seed_random(&random, bit_generator)
        self.tracker.stop = stop
        with nogil:
            for at in range(size):
                if is_stopped(stop):
                    break
                if parent_count:
                    parent = at * parent_count // size
                    if parent != last:
                        self.restore(&parents[parent, 0])
                        last = parent
                    self.step(&random, 0)
                else:
                    self.start(&random)
                self.save(&state[at, 0])
        stop.check()
        return states


@cython.final
cdef class SplittingSampler(Sampler):
    """With `with_shares`, it also tallies how much of each sample has each part down."""

    # The tree is walked depth first, with one saved state per level.
    cdef Chain chain
    cdef int32_t factor
    cdef double root_weight  # two of these make a leaf's weight, which alone might underflow
    cdef uint64_t[::1] saved
    cdef int32_t[::1] steps_left
    cdef double[::1] strata
    cdef SeriesTally shares  # None, or for each part the leaves with it down, then up
    cdef int64_t[::1] leaves_down

    def __init__(self, Chain chain not None, int32_t factor, bint with_shares):
        cdef int32_t parts = chain.tracker.element_count
        self.chain = chain
        self.factor = factor
        self.root_weight = pow(factor, (1 - chain.level_count) / 2.0)
        self.saved = scratch(<Py_ssize_t>chain.level_count * chain.state_words, np.uint64)
        self.steps_left = scratch(chain.level_count, np.int32)
        self.strata = scratch(chain.level_count, np.float64)
        self.shares = SeriesTally(2 * parts) if with_shares else None
        self.leaves_down = scratch(parts if with_shares else 0, np.int64)

    def begin(self):
        self.chain.tracker.stop = self.stop
        if self.shares is not None:
            self.shares.clear()

    def share_moments(self, samples):
        """Return the last replication's means and standard deviations, each of shape (2, parts).

        Row 0 is for the leaves in which the part is down, and row 1 for those in which it is up.
        """
        if self.shares is None:
            raise ValueError("this sampler keeps no shares")
        return [values.reshape(2, -1) for values in self.shares.moments(samples)]

    cdef double draw(self) noexcept nogil:
        if not self.chain.start(&self.random):
            return 0
        cdef int64_t leaves = self.count_leaves()
        if leaves and self.shares is not None:
            self.tally_shares(leaves)
        return self.weigh(leaves)

    cdef inline double weigh(self, int64_t leaves) noexcept nogil:
        return leaves * self.root_weight * self.root_weight

    cdef int64_t count_leaves(self) noexcept nogil:
        """Walk the tree of the current state, and return how many states reach the last level."""
        cdef int32_t level = 0
        cdef Py_ssize_t words = self.chain.state_words
        cdef int64_t leaves = 0
        cdef bint arrived = True
        while not is_stopped(self.stop):
            if arrived and level + 1 < self.chain.level_count:
                self.steps_left[level] = self.factor
                self.strata[level] = next_uniform(&self.random)
            else:
                if arrived:
                    leaves += 1
                    if self.shares is not None:
                        self.note_leaf()
                    level -= 1
                while level >= 0 and not self.steps_left[level]:
                    level -= 1
                if level < 0:
                    break
                self.chain.restore(&self.saved[level * words])
            self.chain.step(&self.random, level)
            self.steps_left[level] -= 1
            if self.steps_left[level]:
                self.chain.save(&self.saved[level * words])
            # Each step's stratum is uniform, but siblings' are evenly spaced: so close to one of
            # them climbs, and the tree neither dies out nor swells as often.
            self.strata[level] += 1.0 / self.factor
            self.strata[level] -= self.strata[level] >= 1
            arrived = self.chain.climb(&self.random, level, self.strata[level])
            level += arrived
        return leaves

    cdef void note_leaf(self) noexcept nogil:
        """Count the parts that are down in the current leaf."""
        cdef int32_t at
        for at in range(self.chain.list_down(&self.chain.tracker.down[0])):
            self.leaves_down[self.chain.order[at]] += 1

    cdef void tally_shares(self, int64_t leaves) noexcept nogil:
        cdef Py_ssize_t part, count = self.leaves_down.shape[0]
        for part in range(count):
            add_entry(self.shares, part, self.weigh(self.leaves_down[part]))
            add_entry(self.shares, count + part, self.weigh(leaves - self.leaves_down[part]))
            self.leaves_down[part] = 0
