"""Samples of many rows at once: what the known failing sets explain of each, and the rest.

The first term is Karp and Luby's. For the rest a state is drawn with every q raised to the row's
own power t, the *time*, and the chance that it still loses the row at time 1 is factored out.

Both give derivatives with no further search: the first by the parts that all the sets that are
down have in common, and the rest because its leaves are products of probabilities.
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
from netrel._ext.sweep.table cimport Table, clear_table, find_cell

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import SeriesMoments, part_series

cdef double SLIGHT = 0.01  # of a row's known mass: a branch worth less may be passed over
cdef double WORTH_KEEPING = 2e-4  # of that mass, for a set that a pilot meets
cdef double LEAST_SURVIVAL = 0.02
cdef double USUAL_BRANCHES = 60  # beyond which ever more are passed over


cdef struct Bucket:
    # The rows that are lost alike in a state.
    int64_t key
    int64_t row, branches  # one of its rows, and the branches that its factoring took
    double mass, weight, score  # the least of the rows' masses, and the sum of their weights


BUCKET = np.dtype(
    [(name, "i8") for name in ("key", "row", "branches")]
    + [(name, "f8") for name in ("mass", "weight", "score")]
)


@cython.final
cdef class _Rest(Branching):
    cdef Family family
    cdef Random* random
    cdef int32_t[::1] hits, drawn  # the row's known sets that are down; parts decided at a leaf
    cdef int32_t hit_count
    cdef Bucket* bucket
    cdef double[::1] slope  # None unless it is wanted
    cdef bint learns
    cdef StateLoss valuer  # None if the loss of a lost row is 1
    cdef State trial  # its state
    cdef int64_t valued  # parts, in all the states that it was given

    cdef void weigh(self, Bucket* bucket, bint has_family) noexcept nogil:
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
        """Decide the open parts of the known sets, as far as it takes to see if one stays down."""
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
            if self.slope is not None and self.valuer is None:
                weight *= self.bucket.weight
                self.credit(&self.drawn[0], drawn, weight)
                for at in range(self.depth):
                    frame = <Frame*>self.frames.data + at
                    self.credit(<int32_t*>self.stack.data + frame.first, frame.decided, weight)
        for at in range(drawn):
            self.finder.status[self.drawn[at]] = OPEN

    cdef double value(self, double weight) noexcept nogil:
        """The loss of a leaf, with its open parts drawn."""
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
        """The loss of `trial`. Each part that is down is credited with what it adds."""
        cdef double loss = self.valuer.loss()
        cdef int32_t at, part, last = self.trial.count - 1
        for at in range(0 if self.slope is None else self.trial.count):
            part, self.trial.failed[at] = self.trial.failed[at], self.trial.failed[last]
            self.trial.down[part], self.trial.count = False, last
            self.slope[part] += weight * (loss - self.valuer.loss())
            self.trial.down[part], self.trial.count = True, last + 1
            self.trial.failed[last], self.trial.failed[at] = self.trial.failed[at], part
        self.valued += (2 + last if self.slope is not None else 1) * self.trial.down.shape[0]
        return loss

    cdef void credit(self, const int32_t* parts, int32_t count, double weight) noexcept nogil:
        """Add q times the derivative of a leaf by each of these parts."""
        cdef int32_t at
        cdef double stays
        for at in range(count):
            stays = self.stays[parts[at]]
            self.slope[parts[at]] += weight * (
                stays / (stays - 1) if self.finder.status[parts[at]] == UP else 1
            )


@cython.final
cdef class RowSampler(Sampler):
    """A sample is the sum of the rows' samples, each times its weight.

    Row i has the time `times[levels[i]]`, has no rest if that is 0, and is left out if its level is
    -1. Its known sets have the probabilities `masses[i]` in all, and are not used if that is 0.
    Each sample has `repeats` draws of the first term.

    With a `valuer` there is one row, which is lost when that has any loss, and scores that loss.
    """

    cdef Finder finder
    cdef Family family
    cdef _Rest rest
    cdef Failures failures
    cdef State state
    cdef const double[::1] masses, weights, times, failure
    cdef const double[:, ::1] starts_down, stays_down  # by level and part
    cdef const int32_t[::1] first_row, rows  # by level
    cdef int32_t repeats
    cdef Bucket[::1] buckets
    cdef int32_t[::1] bucket_of, forced
    cdef Table table  # of the buckets
    cdef int32_t[::1] shared  # by part: in how many of the sets that are down it is
    cdef double[::1] score, slope
    cdef int64_t[::1] lost  # by row: in how many states
    cdef double[::1] crowded  # and its scores in those with too many branches to take them all
    cdef SeriesTally row_tally, slope_tally
    cdef int64_t steps
    cdef bint only_counts

    def __init__(
        self, problem, Finder finder not None, Family family not None, times, levels, masses,
        weights, int32_t repeats, bint with_slopes, StateLoss valuer=None,
    ):
        count, failure = finder.row_count, problem.part_failure
        self.finder, self.family, self.masses, self.weights = finder, family, masses, weights
        self.failures, self.state, self.repeats = Failures(failure), State(problem.graph), repeats
        self.times, self.failure = times, failure
        self.starts_down = failure ** times[:, None]
        self.stays_down = failure ** (1 - times[:, None])
        rows = np.argsort(levels, kind="stable")
        self.first_row = np.searchsorted(levels[rows], np.arange(len(times) + 1)).astype(np.int32)
        self.rows = rows.astype(np.int32)
        self.buckets, self.bucket_of = scratch(count, BUCKET), scratch(count, np.int32)
        self.score, self.lost = scratch(count, np.float64), scratch(count, np.int64)
        self.crowded = scratch(count, np.float64)
        self.forced, self.shared = scratch(len(failure), np.int32), scratch(len(failure), np.int32)
        self.row_tally, self.rest, self.slope = SeriesTally(count), _Rest(finder), None
        self.rest.family, self.rest.random = family, &self.random
        self.rest.weighs_repairs, self.rest.valuer = True, valuer
        self.rest.trial = None if valuer is None else valuer.state
        self.rest.hits = scratch(family.probability.shape[0] + 1, np.int32)
        self.rest.drawn = scratch(len(failure), np.int32)
        if with_slopes:
            self.slope = scratch(len(failure), np.float64)
            self.slope_tally = SeriesTally(len(failure))
        self.rest.slope = self.slope
        if not clear_table(self.rest.memory, &self.table, 2 * count):  # the most that is needed
            raise MemoryError

    @property
    def work(self):
        """All counted work so far, in nominal nanoseconds."""
        return self.finder.work + 4 * (self.steps + self.rest.valued)

    def begin(self):
        self.rest.stop = self.stop
        self.row_tally.clear()
        if self.slope is not None:
            self.slope_tally.clear()

    def series(self, samples):
        self.rest.check()
        found = {"rows": SeriesMoments("row", samples, *self.row_tally.moments(samples))}
        if self.slope is None:
            return found
        failure = np.where(np.asarray(self.failure) > 0, self.failure, 1.0)
        mean, std = self.slope_tally.moments(samples)
        links = self.state.graph.link_count
        return found | part_series(links, samples, mean / failure, std / failure)

    def count_losses(self, bit_generator, samples, stop):
        """Return in how many states each row is lost at its time."""
        self.lost[:], self.only_counts = 0, True
        self.run(bit_generator, samples, stop)
        self.only_counts = False
        return np.array(self.lost)

    @property
    def crowded_scores(self):
        return np.array(self.crowded)

    def learn(self):
        """From now on, keep the likely sets that the rest meets."""
        self.rest.learns = True

    def lessons(self):
        return self.finder.found()

    cdef double draw(self) noexcept nogil:
        cdef int32_t level, row, part
        cdef double total = 0
        for level in range(self.times.shape[0]):
            if self.times[level] > 0:
                self.draw_rest(level)
        for _ in range(0 if self.only_counts else self.repeats):
            self.draw_known()
        for row in range(self.score.shape[0]):
            add_entry(self.row_tally, row, self.score[row])
            total += self.weights[row] * self.score[row]
            self.score[row] = 0
        self.steps += 2 * self.score.shape[0]
        if self.slope is not None:
            for part in range(self.slope.shape[0]):
                add_entry(self.slope_tally, part, self.slope[part])
                self.slope[part] = 0
            self.steps += self.slope.shape[0]
        return total

    cdef void draw_rest(self, int32_t level) noexcept nogil:
        cdef int32_t at, row, count
        cdef Random random = self.random  # a local copy stays in registers
        cdef const double* chances = &self.starts_down[level, 0]
        for at in range(self.failure.shape[0]):
            self.finder.status[at] = UP
            if chances[at] > 0 and next_uniform(&random) < chances[at]:
                self.finder.status[at] = FORCED if self.failure[at] == 1 else OPEN
        self.random = random
        self.finder.load()
        self.rest.stays, self.rest.exponent = &self.stays_down[level, 0], 1 - self.times[level]
        count = self.gather(level)
        for at in range(count):
            if not (self.only_counts or is_stopped(self.stop)):
                self.rest.weigh(&self.buckets[at], self.masses[self.buckets[at].row] > 0)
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
        """Put the level's lost rows in buckets, and return how many those are."""
        cdef int32_t at, row, count = 0
        cdef int64_t key
        cdef uint32_t* cell
        cdef Bucket* bucket
        cdef int64_t cells = 2 * (self.first_row[level + 1] - self.first_row[level])
        clear_table(self.rest.memory, &self.table, cells)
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
        """One state serves all rows. Each forces its own set, and scores if that is the first."""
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
                if self.slope is not None and self.rest.valuer is None:
                    self.credit_pivots(row, chosen, score * self.weights[row])
            while count:
                count -= 1
                self.state.down[self.forced[count]] = False

    cdef inline double value(self, int32_t forced, double weight) noexcept nogil:
        cdef int32_t at
        if self.rest.valuer is None:
            return 1
        repair(self.rest.trial)
        for at in range(self.state.count):
            fail(self.rest.trial, self.state.failed[at])
        for at in range(forced):
            fail(self.rest.trial, self.forced[at])
        return self.rest.amount(weight)

    cdef inline int32_t choose(self, int32_t row) noexcept nogil:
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
                self.slope[part] += score
