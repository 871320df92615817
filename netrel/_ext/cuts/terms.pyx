"""Samplers of the two terms of a loss: what a family of known cuts explains, and the residual.

The first term is sampled by the method of Karp and Luby. The residual is sampled by the turnip, a
conditional Monte Carlo method, from a state in which failures are made more common.

Some parts may be *kept* in a contracted network, in which all other parts are perfect. Its loss is
found elsewhere, and is left out of both terms. In a state in which a known cut is down, the family
explains either the whole loss (`is_whole`), or the loss with only the known cuts and the kept parts
down.

Where a failure takes several cuts, each cut has a *gain*. The family then explains a state only if
the gains of the cuts that `has_enough_gain` takes add up to `needed`.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t

from netrel._ext.cuts.index cimport CutIndex, Failures, has_enough_gain, is_down, last_above
from netrel._ext.cuts.quotient cimport Quotient, Vertex
from netrel._ext.evolution.tail cimport Stages, exact_tail, set_stages
from netrel._ext.sampling.random cimport next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.states.state cimport State, fail, repair

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments

cdef double ROUNDING = 1e-13  # two losses that differ by less than this share are the same


cdef inline double excess(double loss, double explained) noexcept nogil:
    """Return `loss - explained`, or 0 if that is no more than rounding."""
    return loss - explained if loss - explained > ROUNDING * loss else 0


cdef class Term(Sampler):
    """What the terms share. `failure` has the probabilities with which the parts are drawn.

    `split` is a `netrel._core.cuts.split.Split`. If it asks for sensitivities, a term also
    sums for each part what its repair would save, divided by its q. That is a sample of the
    derivative of the term by that q.
    """

    cdef CutIndex index
    cdef Failures failures
    cdef Quotient quotient
    cdef const uint8_t[::1] is_kept
    cdef const int32_t[::1] gains, after
    cdef const double[::1] failure
    cdef int32_t needed, hit_count, touched_count
    cdef bint is_whole, is_connectivity, has_kept
    cdef int32_t[::1] hits, listed, touched
    cdef uint8_t[::1] is_pinned, is_used
    cdef int64_t steps, draws
    cdef SeriesTally tallies  # of the sensitivities; None unless they are wanted
    cdef double[::1] sensitivity  # of the sample in hand, for the parts in `touched`

    def __init__(self, split, failure):
        problem = split.problem
        parts = problem.link_count + problem.node_count
        self.index, self.failures, self.quotient = split.index, Failures(failure), Quotient(problem)
        self.is_kept, self.has_kept = split.kept.view(np.uint8), split.kept.any()
        self.gains, self.needed, self.failure = split.gains, split.needed, problem.part_failure
        self.after = split.after
        self.is_whole, self.is_connectivity = split.is_whole, problem.question.is_connectivity
        self.hits = scratch(self.index.count + 1, np.int32)
        self.listed = scratch(parts + 1, np.int32)
        self.is_pinned, self.is_used = scratch(parts, np.uint8), scratch(parts, np.uint8)
        if split.wants_sensitivities:
            self.tallies, self.sensitivity = SeriesTally(parts), scratch(parts, np.float64)
            self.touched = scratch(parts, np.int32)

    @property
    def work(self):
        """All counted work so far, in nominal nanoseconds."""
        return self.quotient.work + 5 * self.steps + self.draws * (60 + self.failures.cost)

    def begin(self):
        if self.tallies is not None:
            self.tallies.clear()

    def series(self, samples):
        if self.tallies is None:
            return {}
        return {"sensitivities": SeriesMoments("link", samples, *self.tallies.moments(samples))}

    cdef inline void pin(self, uint8_t mark) noexcept nogil:
        """Set `is_pinned` to `mark` for the parts of the known cuts that are down."""
        cdef int32_t at, place, cut
        for at in range(self.hit_count):
            cut = self.hits[at]
            self.steps += (self.index.starts[cut + 1] - self.index.starts[cut]) >> 1
            for place in range(self.index.starts[cut], self.index.starts[cut + 1]):
                self.is_pinned[self.index.literals[place].part] = mark
                self.is_pinned[self.index.literals[place].head] = mark

    cdef inline void credit(self, int32_t part, double amount) noexcept nogil:
        if not self.is_used[part]:
            self.is_used[part], self.touched[self.touched_count] = True, part
            self.touched_count += 1
        self.sensitivity[part] += amount / self.failure[part]

    cdef void add_repairs(self, double loss, double weight, int32_t count) noexcept nogil:
        """Credit each of the first `count` parts in `listed` with what its repair would save."""
        cdef int32_t at, part
        cdef double saved
        for at in range(count):
            if is_stopped(self.stop):
                break
            part = self.listed[at]
            self.quotient.state.down[part] = False
            saved = excess(loss, self.quotient.loss(NULL))
            self.quotient.state.down[part] = True
            if saved:
                self.credit(part, weight * saved)

    cdef void close_sample(self) noexcept nogil:
        """Move the sensitivities of the sample in hand to their tallies."""
        cdef int32_t at, part
        for at in range(self.touched_count):
            part = self.touched[at]
            add_entry(self.tallies, part, self.sensitivity[part])
            self.sensitivity[part], self.is_used[part] = 0, False
        self.touched_count = 0


cdef class Forced(Term):
    """What the terms share that force known cuts down, and draw the other parts as usual."""

    cdef State state
    cdef const double[:, ::1] sums
    cdef double mass

    def __init__(self, split, sums):
        failure = split.problem.part_failure
        is_connectivity = split.problem.question.is_connectivity
        if split.wants_sensitivities or (split.is_whole and not is_connectivity):
            Term.__init__(self, split, failure)
        else:
            Term.__init__(self, split, np.where(split.index.parts() | split.kept, failure, 0.0))
        self.quotient.search_locally()
        self.state, self.sums = State(split.problem.graph), sums
        self.mass = sums[len(sums) - 1, 0]

    cdef double loss_of_marked(self, const uint8_t* one, const uint8_t* other) noexcept nogil:
        """Return the loss if only those failures of the state are down that either array marks."""
        cdef int32_t at, part, count = 0
        for at in range(self.state.count):
            part = self.listed[count] = self.state.failed[at]
            count += one[part] | other[part]
        return self.quotient.loss_with(&self.listed[0], count) if count else 0

    cdef inline double contracted_loss(self) noexcept nogil:
        return self.loss_of_marked(&self.is_kept[0], &self.is_kept[0]) if self.has_kept else 0

    cdef double whole_loss(self, double weight) noexcept nogil:
        """Return the loss of the state. If sensitivities are wanted, add them with this weight."""
        cdef int32_t at
        if self.tallies is None:
            return self.quotient.loss_with(&self.state.failed[0], self.state.count)
        repair(self.quotient.state)
        for at in range(self.state.count):
            fail(self.quotient.state, self.state.failed[at])
        cdef double loss = self.quotient.build()
        if loss:
            self.quotient.connect(&self.is_pinned[0])
            if self.quotient.has_dead_ends:
                self.quotient.prune(&self.is_pinned[0])
            self.add_repairs(loss, weight, self.quotient.list_down(&self.listed[0]))
        return loss


@cython.final
cdef class OneCut(Forced):
    """The estimator of Karp and Luby, with cuts chosen in proportion to probability times effect.

    `sums[0, i]` is the sum of that product over the cuts from i on. The sensitivities use a control
    variate: `control` times their value if the chosen cut were all that is down is subtracted, and
    the caller adds its mean back.
    """

    cdef const double[::1] effects
    cdef double[::1] own_loss  # of each cut alone, once it has been needed
    cdef int32_t[::1] spared
    cdef double control

    def __init__(self, split, sums, control):
        Forced.__init__(self, split, sums)
        self.effects, self.control = split.effects, control
        self.own_loss = np.full(self.index.count, -1.0)
        self.spared = scratch(split.problem.node_count, np.int32)

    cdef inline void force(self, CutIndex index, int32_t cut) noexcept nogil:
        """Draw a state in which a cut of `index` is down, and list the known cuts that are."""
        repair(self.state)
        cdef int32_t at, spared = index.force(cut, self.state, &self.random, &self.spared[0])
        self.failures.draw(self.state, &self.random)
        for at in range(spared):
            self.state.down[self.spared[at]] = False
        self.hit_count = self.index.find(self.state, &self.hits[0], &self.steps)
        self.draws += 1

    def novelty(self, CutIndex others not None):
        """Take each of some other cuts down in turn. Return how often no known cut was down too.

        It goes on with the stream of the last `run`.
        """
        cdef int32_t cut, novel = 0
        with nogil:
            for cut in range(others.count):
                self.force(others, cut)
                novel += self.hit_count == 0
        return novel / <double>others.count

    cdef double draw(self) noexcept nogil:
        cdef double effect = 0, target = next_uniform(&self.random) * self.mass
        cdef int32_t at, cut = last_above(&self.sums[0, 0], 0, self.index.count - 1, target)
        self.force(self.index, cut)
        for at in range(self.hit_count):
            effect += self.effects[self.hits[at]]
        if self.tallies is not None:
            return self.with_sensitivities(cut, self.mass / effect)
        return self.mass / effect * self.explained(cut)

    cdef inline double explained(self, int32_t cut) noexcept nogil:
        """Return the loss that the known cuts explain, beyond the contracted network's."""
        cdef double loss, contracted = self.contracted_loss()
        if self.is_connectivity:
            return 1 - contracted
        if self.is_whole:
            return excess(self.whole_loss(0), contracted)
        cdef bint is_alone = self.hit_count == 1 and not self.has_kept and self.is_plain(cut)
        if is_alone and self.own_loss[cut] >= 0:
            return self.own_loss[cut]
        self.pin(True)
        loss = self.loss_of_marked(&self.is_pinned[0], &self.is_kept[0])
        self.pin(False)
        if is_alone:
            self.own_loss[cut] = loss
        return excess(loss, contracted)

    cdef inline bint is_plain(self, int32_t cut) noexcept nogil:
        cdef int32_t at
        for at in range(self.index.starts[cut], self.index.starts[cut + 1]):
            if self.index.literals[at].part != self.index.literals[at].head:
                return False
        return True

    cdef double with_sensitivities(self, int32_t cut, double weight) noexcept nogil:
        """Return a sample of this weight, and tally its sensitivities less their control."""
        cdef double loss = self.whole_loss(weight)
        cdef int32_t at, part
        for at in range(self.index.starts[cut], self.index.starts[cut + 1]):
            part = self.index.literals[at].part
            if part == self.index.literals[at].head:
                self.credit(part, -self.control * self.mass)
                if fabs(self.sensitivity[part]) * self.failure[part] < ROUNDING * self.mass:
                    self.sensitivity[part] = 0
        self.close_sample()
        return weight * loss


@cython.final
cdef class SeveralCuts(Forced):
    """Forces down cuts whose gains reach `needed`. It scores if `has_enough_gain` takes them.

    So each state counts for one choice of cuts only. `sums[r, i]` is the sum of the products of the
    probabilities, over the sets of cuts from i on whose gain reaches r with their last member. The
    cuts' literals must all be parts.
    """

    cdef int32_t[::1] chosen

    def __init__(self, split, sums):
        Forced.__init__(self, split, sums)
        self.chosen = scratch(self.needed, np.int32)

    cdef double draw(self) noexcept nogil:
        cdef int32_t at, count = self.force()
        if count == 0:
            return 0
        self.failures.draw(self.state, &self.random)
        self.draws += 1
        self.hit_count = self.index.find(self.state, &self.hits[0], &self.steps)
        self.steps += 10 * self.hit_count
        has_enough_gain(
            self.index, &self.gains[0], &self.after[0], self.needed, &self.hits[0],
            &self.hit_count, &self.is_pinned[0],
        )
        for at in range(count):
            if at >= self.hit_count or self.hits[at] != self.chosen[at]:
                return 0
        cdef double loss = 0
        if self.tallies is None:  # the cuts alone nearly always tell, and far sooner
            self.pin(True)
            loss = self.loss_of_marked(&self.is_pinned[0], &self.is_pinned[0])
            self.pin(False)
        loss = loss or self.whole_loss(self.mass)
        self.close_sample()
        return self.mass * (loss - self.contracted_loss())

    cdef int32_t force(self) noexcept nogil:
        """Choose cuts and take them down. Return how many, or 0 if two of them share a part."""
        cdef int32_t at, part, cut, first = 0, count = 0, left = self.needed
        cdef const double* sums
        repair(self.state)
        while left > 0:
            sums = &self.sums[left, 0]
            cut = last_above(
                sums, first, self.index.count - 1, next_uniform(&self.random) * sums[first]
            )
            self.steps += 20
            for at in range(self.index.starts[cut], self.index.starts[cut + 1]):
                part = self.index.literals[at].part
                if self.state.down[part]:
                    return 0
                fail(self.state, part)
            self.chosen[count], left, first = cut, left - self.gains[cut], self.after[cut]
            count += 1
        return count


@cython.final
cdef class Residual(Term):
    """The residual: the part of the loss that the known cuts leave unexplained.

    A state is drawn with every q raised to the tempering `exponent` t. That is the state at time t
    of a process in which each part is repaired at the rate -log q, and whose state at time 1 has
    the true law. The further repairs are drawn one by one, and each *stage* between two of them
    counts with its unexplained loss, times the probability that it is the stage at time 1. A part
    is dropped once its repair can change neither the loss nor the known cuts.
    """

    cdef double exponent
    cdef const double[::1] rate  # of repair, by part
    cdef double[::1] rates  # by stage
    cdef uint8_t[::1] is_explained  # by part
    cdef int32_t[::1] taken
    cdef Stages stages
    # For a pilot: the links around the last unexplained stage, and a node on their lighter side.
    cdef int32_t[::1] barrier
    cdef int32_t barrier_size, barrier_node
    cdef int64_t work_limit  # past which a pilot gives a sample up
    cdef readonly int64_t losses_met  # states that had any loss when they were drawn

    def __init__(self, split, double exponent):
        failure = split.problem.part_failure
        Term.__init__(self, split, failure ** exponent)
        self.work_limit = INT64_MAX
        self.exponent, self.rate = exponent, -np.log(np.where(failure > 0, failure, 1.0))
        self.rates = scratch(len(failure) + 1, np.float64)
        self.is_explained = scratch(len(failure), np.uint8)
        self.taken = scratch(self.index.count + 1, np.int32)
        self.barrier = scratch(split.problem.link_count + 1, np.int32)

    def restart_at(self, double exponent):
        """Change the tempering exponent, and set the counts of work and of losses to 0."""
        self.exponent, self.failures = exponent, Failures(np.power(self.failure, exponent))
        self.quotient.work = self.steps = self.draws = self.losses_met = 0

    def pilot(self, int32_t samples, int64_t most_work):
        """Draw up to `samples` more samples after the last `run`, within `most_work` nanoseconds.

        Returns the samples, and an unexplained failure for each that is not 0. That is the sample's
        value, a node on the lighter side of the failure, and the links around it.
        """
        cdef double value
        self.work_limit = self.quotient.work + 5 * self.steps + most_work
        values, missed = [], []
        while len(values) < samples and self.may_go_on():
            with nogil:
                value = self.draw()
            values.append(value)
            if value:
                links = np.array(self.barrier[:self.barrier_size])
                missed.append((value, self.barrier_node, links))
        self.work_limit = INT64_MAX
        self.stop.check()
        return np.array(values), missed

    cdef inline bint may_go_on(self) noexcept nogil:
        return self.quotient.work + 5 * self.steps < self.work_limit and not is_stopped(self.stop)

    cdef double draw(self) noexcept nogil:
        repair(self.quotient.state)
        self.failures.draw(self.quotient.state, &self.random)
        self.draws += 1
        cdef double loss = self.quotient.build()
        if loss == 0:
            return 0
        self.losses_met += 1
        self.hit_count = self.index.find(self.quotient.state, &self.hits[0], &self.steps)
        if self.exponent == 1 and self.is_whole and self.is_known():
            return 0
        self.pin(True)
        self.quotient.connect(&self.is_pinned[0])
        loss = self.evolve(loss)
        self.pin(False)
        self.close_sample()
        return loss

    cdef double evolve(self, double loss) noexcept nogil:
        """Repair the state step by step, and return the sum over its stages.

        Successive stages with the same unexplained loss share one difference of tail probabilities.
        """
        cdef double total = 0, passed = 0, held = 0, value, tail
        cdef int32_t count, stage = 0
        while loss and (stage == 0 or self.may_go_on()):
            if self.quotient.has_dead_ends:
                self.quotient.prune(&self.is_pinned[0])
            count = self.quotient.list_down(&self.listed[0])
            value = self.unexplained(loss, count)
            if value != held or self.tallies is not None:
                tail = self.tail(stage)
                total, passed, held = total + held * max(tail - passed, 0), tail, value
            self.add_rate(stage, count)
            stage += 1
            if value:
                self.note_barrier()
                if self.tallies is not None:
                    self.add_repairs(loss, max(self.tail(stage) - passed, 0), count)
            if self.exponent == 1:
                break
            self.repair_one(self.rates[stage - 1], count)
            loss = self.quotient.loss(NULL)
            self.quotient.contract(&self.is_pinned[0])
        return total + held * max(self.tail(stage) - passed, 0) if held else total

    cdef inline double tail(self, int32_t stages) noexcept nogil:
        """Return the probability that the first so many stages are not over by time 1."""
        if stages == 0 or self.exponent == 1:
            return stages > 0
        self.steps += 100 + 10 * stages
        set_stages(&self.stages, &self.rates[0], stages)
        return exact_tail(&self.stages, 1 - self.exponent, 0)

    cdef inline void add_rate(self, int32_t stage, int32_t count) noexcept nogil:
        """Set the rate of a stage: the total repair rate of the first `count` parts in `listed`."""
        cdef int32_t at
        cdef double total = 0
        for at in range(count):
            total += self.rate[self.listed[at]]
        self.rates[stage] = min(total, self.rates[stage - 1]) if stage else total
        self.steps += 10 + 2 * count

    cdef void repair_one(self, double total, int32_t count) noexcept nogil:
        """Repair one of the listed parts, chosen by its share of the `total` rate."""
        cdef double left = next_uniform(&self.random) * total
        cdef int32_t at = 0, part, standing = 0
        while at < count - 1:
            left -= self.rate[self.listed[at]]
            if left <= 0:
                break
            at += 1
        part = self.listed[at]
        self.quotient.state.down[part] = False
        if self.is_pinned[part]:
            self.pin(False)
            for at in range(self.hit_count):
                self.hits[standing] = self.hits[at]
                standing += is_down(self.index, self.hits[at], &self.quotient.state.down[0])
            self.hit_count = standing
            self.pin(True)

    cdef bint is_known(self) noexcept nogil:
        """Return whether the known cuts that are down suffice to explain a failure."""
        cdef int32_t at, count = self.hit_count
        if self.needed == 1 or count == 0:
            return count > 0
        for at in range(count):
            self.taken[at] = self.hits[at]
        self.steps += 10 * count
        return has_enough_gain(
            self.index, &self.gains[0], &self.after[0], self.needed, &self.taken[0], &count,
            &self.is_explained[0],
        )

    cdef double unexplained(self, double loss, int32_t count) noexcept nogil:
        """Return the part of a loss that no known cut nor the contracted network explains."""
        cdef int32_t at, part, explained = 0
        if self.is_whole and self.is_known():
            return 0
        for at in range(count):
            part = self.listed[at]
            self.is_explained[part] = self.is_kept[part] or (
                self.is_pinned[part] and not self.is_whole
            )
            explained += self.is_explained[part]
        if explained == count:
            loss = 0
        elif explained:
            loss = excess(loss, self.quotient.loss(&self.is_explained[0]))
        for at in range(count):
            self.is_explained[self.listed[at]] = False
        return loss

    cdef void note_barrier(self) noexcept nogil:
        """Note the quotient graph's links, and a node of its lightest vertex with a terminal."""
        cdef int32_t at, side
        cdef Vertex* vertex
        cdef double lightest = 1e300
        self.barrier_size, self.barrier_node = self.quotient.edge_count, -1
        for at in range(self.quotient.edge_count):
            self.barrier[at] = self.quotient.edges[at].link
            for side in range(0 if self.is_pinned[self.barrier[at]] else 2):
                vertex = &self.quotient.vertices[
                    self.quotient.edges[at].other if side else self.quotient.edges[at].one
                ]
                if vertex.terminals and vertex.weight < lightest:
                    if not self.quotient.state.down[self.quotient.graph.link_count + vertex.node]:
                        lightest, self.barrier_node = vertex.weight, vertex.node
