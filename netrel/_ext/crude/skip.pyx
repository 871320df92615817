"""Crude Monte Carlo that jumps over the samples in which nothing can be lost.

These are Algorithms B and C of Rubino (2022). The number of samples skipped is geometric, and the
next state is drawn given that it is not skipped, by jumping from one failure to the next along the
cumulative hazard. `_methods/crude/skip_law.py` computes the tables for that.

Two shortcuts pay here. States with a single failure are counted, and evaluated once in a
replication: for the sensitivities of `two-bridges` at q = 1e-3, that is 3.9 times faster. The next
failure is guessed before it is searched for: on the 50x50 grid at q = 1e-3, that is 1.7 times
faster.
"""

cimport cython
from libc.math cimport log1p
from libc.stdint cimport int32_t, int64_t

from netrel._ext.crude.crude cimport StateSampler
from netrel._ext.sampling.random cimport Random, next_exponential, next_uniform
from netrel._ext.states.state cimport fail
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np

from netrel._ext.arrays import scratch

# Members likelier than this get a draw each, which is cheaper than a jump to each failure.
DENSE_FAILURE = 0.05


cdef struct Chain:
    # A `skip_law.Chain`, as offsets into the sampler's arrays.
    int64_t first_key
    int32_t first, size, needed
    int32_t dense  # the place from which members get a draw each


cdef Chain example
CHAIN = np.asarray(<Chain[:1]>&example).dtype

cdef enum:
    FREE, CRITICAL, GROUP_CHOICE, FIRST_GROUP


cdef inline int32_t last_within(
    const double* keys, int32_t low, int32_t high, double target
) noexcept nogil:
    """Return the last place from `low` to `high` whose key is at most `target`, by bisection.

    The keys must be in rising order, and `keys[low]` at most `target`.
    """
    cdef int32_t half, span = high - low + 1
    while span > 1:
        half = span >> 1
        low += half if keys[low + half] <= target else 0
        span -= half
    return low


cdef inline int32_t next_failure(
    const double* hazard, int32_t at, int32_t end, double jump
) noexcept nogil:
    """Return the next member to fail from place `at` on, or `end` if none does.

    `hazard` is cumulative, and `jump` a standard exponential. Where the members have equal q, the
    place follows from a division and needs no search.
    """
    cdef double target = hazard[at] + jump, step = hazard[at + 1] - hazard[at]
    cdef int32_t guess
    if hazard[end] <= target:
        return end
    if jump < step * (end - at - 1):
        guess = at + <int32_t>(jump / step)
        if hazard[guess] <= target < hazard[guess + 1]:
            return guess
    return last_within(hazard, at, end, target)


@cython.final
cdef class SkipSampler(StateSampler):
    """Draws and evaluates only the states that `law`, a `skip_law.Law`, does not skip.

    With `share`, such states make up that share of the samples, whatever their true probability,
    and the caller must weight the result. `law.is_possible` must then be true.
    """

    cdef Chain[::1] chains
    cdef const int32_t[::1] members
    cdef const double[::1] failure, keys
    cdef double jump_rate, critical_share
    cdef int32_t[::1] hit_groups
    # States with one failure recur, so they are counted, and evaluated once in a replication.
    cdef int64_t[::1] lone_count
    cdef int32_t[::1] lone
    cdef int32_t lone_kinds

    def __init__(self, problem, derivative, law, share=None):
        failure = np.concatenate((problem.link_failure, problem.node_failure))
        looks_locally = not problem.needs_failing_sets
        StateSampler.__init__(self, problem, derivative, failure == 1, looks_locally)
        chains = [law.free, law.critical, law.group_choice, *law.groups]
        table, first, first_key = [], 0, 0
        for chain in chains:
            dense = np.searchsorted(chain.failure, DENSE_FAILURE)
            table.append((first_key, first, len(chain.members), chain.needed, dense))
            first, first_key = first + len(chain.members), first_key + chain.keys.size
        self.chains = np.array(table, CHAIN)
        self.members = np.concatenate([chain.members for chain in chains]).astype(np.int32)
        self.failure = np.concatenate([chain.failure for chain in chains])
        self.keys = np.concatenate([chain.keys.ravel() for chain in chains])
        self.jump_rate = -log1p(-(law.probability if share is None else share))
        self.critical_share = law.critical_share
        self.hit_groups = scratch(len(law.groups) + 1, np.int32)
        self.lone_count = scratch(len(failure), np.int64)
        self.lone = scratch(len(failure), np.int32)

    def count_work(self, bit_generator, int64_t states, int64_t most_passes, Stop stop not None):
        """Draw and evaluate up to `states` states that are not skipped, to forecast their cost.

        It ends early after work equal to `most_passes` passes over the network. Returns five means
        per state: the number of failures; the arcs searched and the whole passes made for states
        with one failure; and the same two for states with more.
        """
        cdef double[5] sums = [0, 0, 0, 0, 0]
        cdef double spent = 0  # in passes
        cdef int64_t drawn = 0, work, passes
        cdef int32_t failures, column
        self.start_replication(bit_generator, stop)
        with nogil:
            while drawn < states and spent < most_passes and not is_stopped(stop):
                work, passes = self.arcs_searched(), self.full_passes
                failures = self.draw_state()
                self.observe(1)
                column = 1 if failures == 1 else 3
                sums[0] += failures
                sums[column] += self.arcs_searched() - work
                sums[column + 1] += self.full_passes - passes
                spent = sums[2] + sums[4] + (sums[0] + sums[1] + sums[3]) / self.state.down.shape[0]
                drawn += 1
        stop.check()
        return tuple([sums[column] / drawn for column in range(5)])

    cdef int64_t arcs_searched(self) noexcept nogil:
        if self.local_loss is None:
            return 0
        if self.sensitivities is None or self.sensitivities.local is None:
            return self.local_loss.work
        return self.local_loss.work + self.sensitivities.local.work

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef double gap
        while count > 0 and not is_stopped(self.stop):
            # The number of samples skipped before the next is geometric.
            gap = next_exponential(&self.random)
            if gap >= self.jump_rate * count:
                break
            gap /= self.jump_rate
            if gap >= count:
                break
            self.usual_count += <int64_t>gap
            count -= <int64_t>gap + 1
            if self.draw_state() == 1:
                self.postpone()
            else:
                self.observe(1)
        self.observe_postponed()
        self.record(self.usual_loss, self.is_usually_disconnected, self.usual_count + count)

    cdef void postpone(self) noexcept nogil:
        """Count a state with a single failure for later evaluation, and repair that failure."""
        self.state.count -= 1
        cdef int32_t part = self.state.failed[self.state.count]
        self.state.down[part] = 0
        if self.lone_count[part] == 0:
            self.lone[self.lone_kinds] = part
            self.lone_kinds += 1
        self.lone_count[part] += 1

    cdef void observe_postponed(self) noexcept nogil:
        cdef int32_t at, part
        for at in range(self.lone_kinds):
            part = self.lone[at]
            if not is_stopped(self.stop):
                fail(self.state, part)
                self.observe(self.lone_count[part])
            self.lone_count[part] = 0
        self.lone_kinds = 0

    cdef int32_t draw_state(self) noexcept nogil:
        """Draw a state given that it is not skipped. Return the number of parts that it fails."""
        cdef int32_t at, group, groups = self.chains[GROUP_CHOICE].size
        if self.critical_share > 0 and next_uniform(&self.random) < self.critical_share:
            self.fail_members(CRITICAL, 1)
            for group in range(FIRST_GROUP, FIRST_GROUP + groups):
                self.fail_members(group, 0)
        elif groups == 1:
            self.fail_members(FIRST_GROUP, self.chains[FIRST_GROUP].needed)
        else:
            groups = self.draw_chain(
                &self.chains[GROUP_CHOICE], self.chains[GROUP_CHOICE].needed, &self.hit_groups[0]
            )
            for at in range(groups):
                self.fail_members(FIRST_GROUP + self.hit_groups[at], 1)
        self.fail_members(FREE, 0)
        return self.state.count - self.state.permanent

    cdef inline void fail_members(self, int32_t chain, int32_t needed) noexcept nogil:
        if self.chains[chain].size == 0:
            return
        cdef int32_t* failed = &self.state.failed[self.state.count]
        cdef int32_t at, count = self.draw_chain(&self.chains[chain], needed, failed)
        for at in range(count):
            self.state.down[failed[at]] = 1
        self.state.count += count

    cdef int32_t draw_chain(self, Chain* chain, int32_t needed, int32_t* failed) noexcept nogil:
        """Draw a chain's members given that at least `needed` are down.

        Writes those that are down into `failed`, and returns their number.
        """
        cdef const int32_t* members = &self.members[chain.first]
        cdef const double* failure = &self.failure[chain.first]
        cdef const double* keys
        cdef Random random = self.random
        cdef int32_t at = 0, count = 0
        while count < needed:
            keys = &self.keys[chain.first_key + <int64_t>(needed - count) * (chain.size + 1)]
            at = last_within(keys, at, chain.size, keys[at] + next_exponential(&random))
            failed[count] = members[at]
            at, count = at + 1, count + 1
        keys = &self.keys[chain.first_key]
        while at < chain.dense:
            at = next_failure(keys, at, chain.dense, next_exponential(&random))
            if at < chain.dense:
                failed[count] = members[at]
                at, count = at + 1, count + 1
        while at < chain.size:
            failed[count] = members[at]
            count += next_uniform(&random) < failure[at]
            at += 1
        self.random = random
        return count
