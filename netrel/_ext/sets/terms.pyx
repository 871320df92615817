"""Samples many rows at once: what the known failing sets explain of each, and the residual.

The first term is sampled by the method of Karp and Luby. For the residual, a state is drawn with
every q raised to the row's tempering exponent t. Each part that is down then stays down with
probability q ** (1 - t), which gives the true law. The probability that the row is still lost after
that is found by factoring (branching.pyx), with Russian roulette on the unlikely branches.

Both terms give sensitivities with no further search. In the first, a part is critical if it lies in
all the known sets that are down. In the residual, each leaf is a product of probabilities.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t

from netrel._ext.cuts.index cimport Failures
from netrel._ext.sampling.random cimport Random, next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.sets.branching cimport Branching, Frame
from netrel._ext.sets.family cimport Family, Walk, begin_walk, is_down, next_set
from netrel._ext.sets.finder cimport FORCED, OPEN, UP, Finder
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport State, fail, repair
from netrel._ext.frontier.table cimport Table, clear_table, find_cell

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments, part_series

cdef double SLIGHT = 0.01  # of a row's known mass: a branch worth less is taken only at random
cdef double WORTH_KEEPING = 2e-4  # of that mass: a pilot keeps the sets that are likelier
cdef double LEAST_SURVIVAL = 0.02  # the least chance of taking a branch, until there are too many
cdef double USUAL_BRANCHES = 60  # beyond this many for a row, ever fewer are taken


cdef struct Bucket:
    # The rows that have the same failing sets in a state, and so share one factoring.
    int64_t key
    int64_t row, branches  # one of its rows, and the branches that its factoring took
    double mass, weight, score  # the least of the rows' masses, and the sum of their weights


BUCKET = np.dtype(
    [(name, "i8") for name in ("key", "row", "branches")]
    + [(name, "f8") for name in ("mass", "weight", "score")]
)


@cython.final
cdef class _Residual(Branching):
    """Finds the probability that a row stays lost while none of its known sets stays down."""

    cdef Family family
    cdef Random* random
    cdef int32_t[::1] hits, drawn  # the row's known sets that are down; parts decided at a leaf
    cdef int32_t hit_count
    cdef Bucket* bucket
    cdef double[::1] derivative  # None unless it is wanted
    cdef bint learns
    cdef StateLoss valuer  # None if the loss of a lost row is 1
    cdef State trial  # its state
    cdef int64_t valued  # parts, in all the states that it was given

    cdef void weigh(self, Bucket* bucket, bint has_family) noexcept nogil:
        """Set a bucket's score in the loaded state. Without `has_family`, ignore the known sets."""
        cdef Walk walk
        cdef int32_t known = -1
        self.hit_count, self.bucket = 0, bucket
        if has_family:
            begin_walk(self.family, bucket.row, &walk)
            known = next_set(self.family, &walk)
        while known >= 0:
            self.hits[self.hit_count] = known
            self.hit_count += is_down(self.family, known, &self.finder.status[0])
            known = next_set(self.family, &walk)
        if self.exponent == 0 and (self.hit_count or not (self.learns and has_family)):
            bucket.score = 0 if self.hit_count else self.value(1)
        else:
            self.explore(bucket.row)
            bucket.branches = self.branches

    cdef double survival(self, double worth) noexcept nogil:
        cdef double crowding = self.branches / USUAL_BRANCHES
        cdef double slight = SLIGHT * self.bucket.mass * (1 + crowding * crowding * crowding)
        cdef double chance = max(sqrt(worth / slight), LEAST_SURVIVAL)
        # With less than one branch left of each set, every factoring soon ends.
        if crowding > 4:
            chance = min(chance, 0.7 / (<Frame*>self.frames.data)[self.depth - 1].count)
        return 1 if chance >= 1 else chance * (next_uniform(self.random) < chance)

    cdef void meet_set(self, int32_t count) noexcept nogil:
        if self.learns:
            self.finder.keep(&self.finder.parts[0], count, WORTH_KEEPING * self.bucket.mass)

    cdef bint is_explained(self, int32_t* drawn) noexcept nogil:
        """Return whether a known set stays down, drawing only as many of its open parts as needed.

        The parts that are drawn are added to `self.drawn`, and counted in `drawn`.
        """
        cdef int32_t at, place, part, known
        for at in range(self.hit_count):
            known = self.hits[at]
            if not is_down(self.family, known, &self.finder.status[0]):
                continue
            for place in range(self.family.starts[known], self.family.starts[known + 1]):
                part = self.family.parts[place]
                if self.finder.status[part] == OPEN:
                    self.drawn[drawn[0]], drawn[0] = part, drawn[0] + 1
                    self.finder.status[part] = (
                        FORCED if next_uniform(self.random) < self.stays[part] else UP
                    )
                if self.finder.status[part] == UP:
                    break
            else:
                return True
        return False

    cdef void meet_leaf(self, double weight) noexcept nogil:
        cdef int32_t at, drawn = 0
        cdef const Frame* frame
        if weight > 0 and not self.is_explained(&drawn):
            self.bucket.score += weight * self.value(weight)
            if self.derivative is not None and self.valuer is None:
                weight *= self.bucket.weight
                self.credit(&self.drawn[0], drawn, weight)
                for at in range(self.depth):
                    frame = <Frame*>self.frames.data + at
                    self.credit(<int32_t*>self.stack.data + frame.first, frame.decided, weight)
        for at in range(drawn):
            self.finder.status[self.drawn[at]] = OPEN

    cdef double value(self, double weight) noexcept nogil:
        """Return the loss of a leaf, after drawing its open parts."""
        cdef int32_t part, status
        if self.valuer is None:
            return 1
        repair(self.trial)
        for part in range(self.finder.status.shape[0]):
            status = self.finder.status[part]
            if status == FORCED or status == OPEN and next_uniform(self.random) < self.stays[part]:
                fail(self.trial, part)
        return self.amount(weight)

    cdef double amount(self, double weight) noexcept nogil:
        """Return the loss of `trial`, and credit each part that is down with what it adds to it."""
        cdef double loss = self.valuer.loss()
        cdef int32_t at, part, last = self.trial.count - 1
        for at in range(0 if self.derivative is None else self.trial.count):
            part, self.trial.failed[at] = self.trial.failed[at], self.trial.failed[last]
            self.trial.down[part], self.trial.count = False, last
            self.derivative[part] += weight * (loss - self.valuer.loss())
            self.trial.down[part], self.trial.count = True, last + 1
            self.trial.failed[last], self.trial.failed[at] = self.trial.failed[at], part
        self.valued += (2 + last if self.derivative is not None else 1) * self.trial.down.shape[0]
        return loss

    cdef void credit(self, const int32_t* parts, int32_t count, double weight) noexcept nogil:
        """Add q times the derivative of a leaf by each of these parts."""
        cdef int32_t at
        cdef double stays
        for at in range(count):
            stays = self.stays[parts[at]]
            self.derivative[parts[at]] += weight * (
                stays / (stays - 1) if self.finder.status[parts[at]] == UP else 1
            )


@cython.final
cdef class RowSampler(Sampler):
    """A sample is the sum over the rows of each row's own sample times its entry in `weights`.

    Row i has the tempering exponent `exponents[levels[i]]`. It has no residual if that is 0, and is
    left out if its level is -1. The probabilities of its known sets add up to `masses[i]`, and the
    sets are not used if that is 0. Each sample has `repeats` draws of the first term.

    With a `valuer` there is one row. It is lost when the valuer has any loss, and scores that loss.
    """

    cdef Finder finder
    cdef Family family
    cdef _Residual residual
    cdef Failures failures
    cdef State state
    cdef const double[::1] masses, weights, exponents, failure
    cdef const double[:, ::1] starts_down, stays_down  # q ** t, q ** (1 - t) by level and part
    cdef const int32_t[::1] first_row, rows  # by level
    cdef int32_t repeats
    cdef Bucket[::1] buckets
    cdef int32_t[::1] bucket_of, forced
    cdef Table table  # of the buckets
    cdef int32_t[::1] shared  # by part: in how many of the sets that are down it is
    cdef double[::1] score, derivative
    cdef int64_t[::1] lost  # by row: in how many states
    cdef double[::1] crowded  # and its scores in those with too many branches to take them all
    cdef SeriesTally row_tally, part_tally
    cdef int64_t steps
    cdef bint only_counts, is_table

    def __init__(
        self, problem, Finder finder not None, Family family not None, exponents, levels, masses,
        weights, int32_t repeats, bint wants_sensitivities, StateLoss valuer=None,
    ):
        count, failure = finder.row_count, problem.part_failure
        self.finder, self.family, self.masses, self.weights = finder, family, masses, weights
        self.failures, self.state, self.repeats = Failures(failure), State(problem.graph), repeats
        self.exponents, self.failure = exponents, failure
        self.is_table = problem.rows is not None
        self.starts_down = failure ** exponents[:, None]
        self.stays_down = failure ** (1 - exponents[:, None])
        rows = np.argsort(levels, kind="stable")
        first_row = np.searchsorted(levels[rows], np.arange(len(exponents) + 1))
        self.first_row, self.rows = first_row.astype(np.int32), rows.astype(np.int32)
        self.buckets, self.bucket_of = scratch(count, BUCKET), scratch(count, np.int32)
        self.score, self.lost = scratch(count, np.float64), scratch(count, np.int64)
        self.crowded = scratch(count, np.float64)
        self.forced, self.shared = scratch(len(failure), np.int32), scratch(len(failure), np.int32)
        self.row_tally, self.residual, self.derivative = SeriesTally(count), _Residual(finder), None
        self.residual.family, self.residual.random = family, &self.random
        self.residual.weighs_repairs, self.residual.valuer = True, valuer
        self.residual.trial = None if valuer is None else valuer.state
        self.residual.hits = scratch(family.probability.shape[0] + 1, np.int32)
        self.residual.drawn = scratch(len(failure), np.int32)
        if wants_sensitivities:
            self.derivative = scratch(len(failure), np.float64)
            self.part_tally = SeriesTally(len(failure))
        self.residual.derivative = self.derivative
        if not clear_table(self.residual.memory, &self.table, 2 * count):  # the most that is needed
            raise MemoryError

    @property
    def work(self):
        """All counted work so far, in nominal nanoseconds."""
        return self.finder.work + 4 * (self.steps + self.residual.valued)

    def begin(self):
        self.residual.stop = self.stop
        self.row_tally.clear()
        if self.derivative is not None:
            self.part_tally.clear()

    def series(self, samples):
        self.residual.check()
        rows = SeriesMoments("row", samples, *self.row_tally.moments(samples))
        found = {"rows": rows} if self.is_table else {}
        if self.derivative is None:
            return found
        failure = np.where(np.asarray(self.failure) > 0, self.failure, 1.0)
        mean, std = self.part_tally.moments(samples)
        links = self.state.graph.link_count
        return found | part_series(links, samples, mean / failure, std / failure)

    def count_losses(self, bit_generator, samples, stop):
        """Draw tempered states, and return in how many of them each row is lost."""
        self.lost[:], self.only_counts = 0, True
        self.run(bit_generator, samples, stop)
        self.only_counts = False
        return np.array(self.lost)

    @property
    def crowded_scores(self):
        """By row, the sum of its residual scores in states with more than the usual branches."""
        return np.array(self.crowded)

    def learn(self):
        """Keep the likely failing sets that the residual meets in all later samples."""
        self.residual.learns = True

    def unexplained_failures(self):
        """Return the sets that were kept since `learn`, as `Finder.found` does."""
        return self.finder.found()

    cdef double draw(self) noexcept nogil:
        cdef int32_t level, row, part
        cdef double total = 0
        for level in range(self.exponents.shape[0]):
            if self.exponents[level] > 0:
                self.draw_residual(level)
        for _ in range(0 if self.only_counts else self.repeats):
            self.draw_known()
        for row in range(self.score.shape[0]):
            add_entry(self.row_tally, row, self.score[row])
            total += self.weights[row] * self.score[row]
            self.score[row] = 0
        self.steps += 2 * self.score.shape[0]
        if self.derivative is not None:
            for part in range(self.derivative.shape[0]):
                add_entry(self.part_tally, part, self.derivative[part])
                self.derivative[part] = 0
            self.steps += self.derivative.shape[0]
        return total

    cdef void draw_residual(self, int32_t level) noexcept nogil:
        """Draw one tempered state, and add the residual of each row of this level to its score."""
        cdef int32_t at, row, count
        cdef Random random = self.random  # a local copy stays in registers
        cdef const double* chances = &self.starts_down[level, 0]
        for at in range(self.failure.shape[0]):
            self.finder.status[at] = UP
            if chances[at] > 0 and next_uniform(&random) < chances[at]:
                self.finder.status[at] = FORCED if self.failure[at] == 1 else OPEN
        self.random = random
        self.finder.load()
        self.residual.stays = &self.stays_down[level, 0]
        self.residual.exponent = 1 - self.exponents[level]
        count = self.gather(level)
        for at in range(count):
            if not (self.only_counts or is_stopped(self.stop)):
                self.residual.weigh(&self.buckets[at], self.masses[self.buckets[at].row] > 0)
                self.steps += 10 + self.length_of(self.buckets[at].row)
        for at in range(self.first_row[level], self.first_row[level + 1]):
            row = self.rows[at]
            if self.bucket_of[row] >= 0:
                self.score[row] += self.buckets[self.bucket_of[row]].score
                self.lost[row] += 1
                if self.buckets[self.bucket_of[row]].branches > USUAL_BRANCHES:
                    self.crowded[row] += self.buckets[self.bucket_of[row]].score
        self.steps += 2 * (self.first_row[level + 1] - self.first_row[level])
        self.steps += self.failure.shape[0]

    cdef inline int64_t length_of(self, int32_t row) noexcept nogil:
        cdef Walk walk
        begin_walk(self.family, row, &walk)
        return (walk.one_end - walk.one) + (walk.other_end - walk.other)

    cdef int32_t gather(self, int32_t level) noexcept nogil:
        """Put the lost rows of a level in buckets, and return the number of buckets."""
        cdef int32_t at, row, count = 0
        cdef int64_t key
        cdef uint32_t* cell
        cdef Bucket* bucket
        cdef int64_t cells = 2 * (self.first_row[level + 1] - self.first_row[level])
        clear_table(self.residual.memory, &self.table, cells)
        for at in range(self.first_row[level], self.first_row[level + 1]):
            row = self.rows[at]
            key, self.bucket_of[row] = self.finder.key_of(row), -1
            if key < 0:
                continue
            key = 2 * key + (self.masses[row] > 0)
            cell = find_cell(&self.table, &self.buckets[0], sizeof(Bucket) // 8, &key, 1)
            if not cell[0]:
                self.buckets[count], count = Bucket(key, row, 0, 1, 0, 0), count + 1
                cell[0] = count
            self.bucket_of[row] = cell[0] - 1
            bucket = &self.buckets[cell[0] - 1]
            bucket.mass = min(bucket.mass, self.masses[row] or 1.0)
            bucket.weight += self.weights[row]
        return count

    cdef void draw_known(self) noexcept nogil:
        """Add one draw of the Karp-Luby term to each row's score.

        One state serves all rows. Each row forces one of its sets down, and scores if that is the
        first of its sets that is down.
        """
        cdef int32_t at, row, chosen, count
        cdef double score
        repair(self.state)
        self.failures.draw(self.state, &self.random)
        self.steps += <int64_t>self.failures.cost >> 2
        for at in range(self.first_row[0], self.rows.shape[0]):
            row = self.rows[at]
            if self.masses[row] == 0:
                continue
            chosen, score = self.choose(row), self.masses[row] / self.repeats
            count = self.force(chosen)
            if self.is_first(row, chosen):
                self.score[row] += score * self.value(count, score)
                if self.derivative is not None and self.residual.valuer is None:
                    self.credit_pivots(row, chosen, score * self.weights[row])
            while count:
                count -= 1
                self.state.down[self.forced[count]] = False

    cdef inline double value(self, int32_t forced, double weight) noexcept nogil:
        """Return the loss of the state, with the first `forced` parts of `self.forced` down too."""
        cdef int32_t at
        if self.residual.valuer is None:
            return 1
        repair(self.residual.trial)
        for at in range(self.state.count):
            fail(self.residual.trial, self.state.failed[at])
        for at in range(forced):
            fail(self.residual.trial, self.forced[at])
        return self.residual.amount(weight)

    cdef inline int32_t choose(self, int32_t row) noexcept nogil:
        """Draw one of a row's sets, in proportion to its probability."""
        cdef double left = next_uniform(&self.random) * self.masses[row]
        cdef Walk walk
        begin_walk(self.family, row, &walk)
        while left > 0 and next_set(self.family, &walk) >= 0:
            left -= self.family.probability[walk.last]
            self.steps += 2
        self.steps += 10
        return walk.last

    cdef inline int32_t force(self, int32_t known) noexcept nogil:
        """Mark a set as down, list the parts that were not, and return how many."""
        cdef int32_t at, count = 0
        for at in range(self.family.starts[known], self.family.starts[known + 1]):
            self.forced[count] = self.family.parts[at]
            count += not self.state.down[self.family.parts[at]]
            self.state.down[self.family.parts[at]] = True
        return count

    cdef inline bint is_first(self, int32_t row, int32_t chosen) noexcept nogil:
        cdef Walk walk
        begin_walk(self.family, row, &walk)
        while next_set(self.family, &walk) != chosen:
            if is_down(self.family, walk.last, &self.state.down[0]):
                return False
        return True

    cdef void credit_pivots(self, int32_t row, int32_t chosen, double score) noexcept nogil:
        """Credit the score to each part that lies in all of the row's sets that are down."""
        cdef int32_t at, part, count = 0
        cdef Walk walk
        for at in range(self.family.starts[chosen], self.family.starts[chosen + 1]):
            self.shared[self.family.parts[at]] = 0
        begin_walk(self.family, row, &walk)
        while next_set(self.family, &walk) >= 0:
            self.steps += 1
            if is_down(self.family, walk.last, &self.state.down[0]):
                count += 1
                for at in range(self.family.starts[walk.last], self.family.starts[walk.last + 1]):
                    self.shared[self.family.parts[at]] += 1
        for at in range(self.family.starts[chosen], self.family.starts[chosen + 1]):
            part = self.family.parts[at]
            if self.shared[part] == count:
                self.derivative[part] += score
