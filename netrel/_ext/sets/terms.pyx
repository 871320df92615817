"""Samplers of many rows at once: what the known failing sets explain of each, and the residual.

The first term is sampled by the method of Karp and Luby. For the residual, a state is drawn with
every q raised to a tempering exponent t. Each part that is down then stays down with probability
q ** (1 - t), which gives the true law. The probability that a row is still lost after that is found
by factoring (branching.pyx), with Russian roulette on the unlikely branches.

Both terms give sensitivities with no further search. In the first, a part is critical if it lies in
all the known sets that are down. In the residual, each leaf is a product of probabilities.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from netrel._ext.cuts.index cimport CutIndex, Failures, last_above
from netrel._ext.sampling.random cimport Random, next_bits, next_uniform
from netrel._ext.sampling.sampler cimport Sampler
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport SeriesTally, add_entry
from netrel._ext.sets.branching cimport Branching, Frame
from netrel._ext.sets.family cimport Family, Walk, begin_walk, is_down, next_set
from netrel._ext.sets.finder cimport FORCED, OPEN, UP, Finder
from netrel._ext.states.loss cimport StateLoss
from netrel._ext.states.state cimport State, fail, fail_if_up, repair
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


cdef class RowTerm(Sampler):
    """What the terms share. A sample is the sum over `rows` of each one's score times its weight.

    `terms` is a `netrel._core.sets.tempering.Tempering`. Its `masses` has the probabilities of each
    row's known sets in all, or 0 where they are not used. With a `valuer` there is one row. It is
    lost when the valuer has any loss, and scores that loss.
    """

    cdef Family family
    cdef const int32_t[::1] rows
    cdef const double[::1] masses, weights, failure
    cdef StateLoss valuer
    cdef State state  # the valuer's, if there is one
    cdef int32_t[::1] hits  # the known sets of the row in hand that are down
    cdef int32_t[::1] touched  # the parts that have a derivative in the sample in hand
    cdef uint8_t[::1] is_touched
    cdef double[::1] derivative  # by part, times its q
    cdef SeriesTally row_tally, part_tally  # the second is None unless sensitivities are wanted
    cdef int32_t hit_count, touched_count
    cdef int64_t steps
    cdef bint is_table

    def __init__(self, terms, rows, StateLoss valuer):
        problem = terms.known.problem
        self.family, self.rows, self.valuer = terms.known.family, rows.astype(np.int32), valuer
        self.masses, self.weights, self.failure = terms.masses, terms.weights, problem.part_failure
        self.state = State(problem.graph) if valuer is None else valuer.state
        self.hits = scratch(self.family.probability.shape[0] + 1, np.int32)
        self.is_table, self.row_tally = problem.rows is not None, SeriesTally(len(self.weights))
        if terms.sensitivities:
            parts = len(self.failure)
            self.part_tally, self.derivative = SeriesTally(parts), scratch(parts, np.float64)
            self.touched, self.is_touched = scratch(parts, np.int32), scratch(parts, np.uint8)

    def begin(self):
        self.row_tally.clear()
        if self.part_tally is not None:
            self.part_tally.clear()

    def series(self, samples):
        rows = SeriesMoments("row", samples, *self.row_tally.moments(samples))
        found = {"rows": rows} if self.is_table else {}
        if self.part_tally is None:
            return found
        failure = np.where(np.asarray(self.failure) > 0, self.failure, 1.0)
        mean, std = self.part_tally.moments(samples)
        links = self.state.graph.link_count
        return found | part_series(links, samples, mean / failure, std / failure)

    cdef inline void list_hits(self, int32_t row, const uint8_t* down) noexcept nogil:
        cdef Walk walk
        cdef int32_t count = 0
        begin_walk(self.family, row, &walk)
        self.steps += 3 + (walk.one_end - walk.one) + (walk.other_end - walk.other)
        while next_set(self.family, &walk) >= 0:
            self.hits[count] = walk.last
            count += is_down(self.family, walk.last, down)
        self.hit_count = count

    cdef inline void credit(self, int32_t part, double amount) noexcept nogil:
        if not self.is_touched[part]:
            self.is_touched[part], self.touched[self.touched_count] = True, part
            self.touched_count += 1
        self.derivative[part] += amount

    cdef inline void close_sample(self) noexcept nogil:
        """Move the sensitivities of the sample in hand to their tallies."""
        cdef int32_t at, part
        for at in range(self.touched_count):
            part = self.touched[at]
            add_entry(self.part_tally, part, self.derivative[part])
            self.derivative[part], self.is_touched[part] = 0, False
        self.steps, self.touched_count = self.steps + 3 * self.touched_count, 0

    cdef double amount(self, double weight) noexcept nogil:
        """Return the loss of `state`, and credit each part that is down with what it adds to it."""
        cdef double loss = self.valuer.loss()
        cdef int32_t at, part, last = self.state.count - 1
        for at in range(0 if self.part_tally is None else self.state.count):
            part, self.state.failed[at] = self.state.failed[at], self.state.failed[last]
            self.state.down[part], self.state.count = False, last
            self.credit(part, weight * (loss - self.valuer.loss()))
            self.state.down[part], self.state.count = True, last + 1
            self.state.failed[last], self.state.failed[at] = self.state.failed[at], part
        # A flow is repaired around each failure, which takes about as long as a look at 300 parts.
        self.steps += (1 if self.part_tally is None else 2 + last) * (
            self.state.down.shape[0] // 3 + 100 * self.state.count
        )
        return loss


@cython.final
cdef class KnownSets(RowTerm):
    """The estimator of Karp and Luby. One state serves all rows.

    Each row forces one of its sets down, and scores its mass over the number of its sets that are
    then down. A lone row may have very many sets, so it finds those through an index.
    """

    cdef Failures failures
    cdef CutIndex index  # None for a table
    cdef const double[::1] sums  # of the sets' probabilities, from each on
    cdef int32_t[::1] shared  # by part: in how many of the sets that are down it is

    def __init__(self, terms, rows, StateLoss valuer):
        RowTerm.__init__(self, terms, rows, valuer)
        sets, failure = terms.known.sets, np.asarray(self.failure)
        matters = np.bincount(sets.members, minlength=len(failure)) > 0
        self.failures = Failures(failure * (matters | (valuer is not None)))
        self.shared = scratch(len(failure), np.int32)
        if not self.is_table:
            self.index = sets.index(terms.known.problem)
            self.sums = np.cumsum(terms.known.probability[::-1])[::-1].copy()

    @property
    def work(self):
        """All counted work so far, in nominal nanoseconds."""
        return 4 * self.steps

    cdef double draw(self) noexcept nogil:
        cdef int32_t at, place, row, chosen, drawn
        cdef double score, total = 0
        repair(self.state)
        self.failures.draw(self.state, &self.random)
        drawn, self.steps = self.state.count, self.steps + 5 + (<int64_t>self.failures.cost >> 2)
        for at in range(self.rows.shape[0]):
            row = self.rows[at]
            chosen = self.choose(row)
            for place in range(self.family.starts[chosen], self.family.starts[chosen + 1]):
                fail_if_up(self.state, self.family.parts[place])
            if self.is_table:
                self.list_hits(row, &self.state.down[0])
            else:
                self.hit_count = self.index.find(self.state, &self.hits[0], &self.steps)
            score = self.masses[row] / self.hit_count
            if self.valuer is not None:
                score *= self.amount(score)
            elif self.part_tally is not None:
                self.credit_pivots(chosen, score * self.weights[row])
            add_entry(self.row_tally, row, score)
            total += self.weights[row] * score
            while self.state.count > drawn:
                self.state.count -= 1
                self.state.down[self.state.failed[self.state.count]] = False
        self.close_sample()
        return total

    cdef inline int32_t choose(self, int32_t row) noexcept nogil:
        """Draw one of a row's sets, in proportion to its probability."""
        cdef double left = next_uniform(&self.random) * self.masses[row]
        cdef Walk walk
        self.steps += 12
        if not self.is_table:
            return last_above(&self.sums[0], 0, self.index.count - 1, left)
        begin_walk(self.family, row, &walk)
        while left > 0 and next_set(self.family, &walk) >= 0:
            left -= self.family.probability[walk.last]
            self.steps += 1
        return walk.last

    cdef void credit_pivots(self, int32_t chosen, double score) noexcept nogil:
        """Credit the score to each part that lies in all of the sets that are down."""
        cdef int32_t at, hit
        cdef const int32_t* starts = &self.family.starts[0]
        for at in range(starts[chosen], starts[chosen + 1]):
            self.shared[self.family.parts[at]] = 0
        for hit in range(self.hit_count):
            for at in range(starts[self.hits[hit]], starts[self.hits[hit] + 1]):
                self.shared[self.family.parts[at]] += 1
        for at in range(starts[chosen], starts[chosen + 1]):
            if self.shared[self.family.parts[at]] == self.hit_count:
                self.credit(self.family.parts[at], score)


@cython.final
cdef class _Factoring(Branching):
    """Finds the probability that a row stays lost while none of its known sets stays down."""

    cdef RowTerm term
    cdef Random* random
    cdef int32_t[::1] drawn  # the parts that are decided at a leaf
    cdef Bucket* bucket
    cdef bint learns

    cdef void weigh(self, Bucket* bucket) noexcept nogil:
        """Set a bucket's score in the loaded state."""
        cdef bint has_family = self.term.masses[bucket.row] > 0
        self.term.hit_count, self.bucket = 0, bucket
        if has_family:
            self.term.list_hits(bucket.row, &self.finder.status[0])
        if self.exponent == 0 and (self.term.hit_count or not (self.learns and has_family)):
            bucket.score = 0 if self.term.hit_count else self.value(1)
        else:
            self.explore(bucket.row)
            bucket.branches = self.branches

    cdef double survival(self, double worth, double before) noexcept nogil:
        cdef double crowding = self.branches / USUAL_BRANCHES
        cdef double slight = SLIGHT * self.bucket.mass * (1 + crowding * crowding * crowding)
        cdef double chance = max(sqrt(worth / slight), LEAST_SURVIVAL)
        # With less than one branch left of each set, every factoring soon ends.
        if crowding > 4:
            chance = min(chance, 0.7 / (<Frame*>self.frames.data)[self.depth - 1].count)
        if chance >= before:
            return before
        return chance * (next_uniform(self.random) * before < chance)

    cdef void meet_set(self, int32_t count) noexcept nogil:
        if self.learns:
            self.finder.keep(&self.finder.parts[0], count, WORTH_KEEPING * self.bucket.mass)

    cdef bint is_explained(self, int32_t* drawn) noexcept nogil:
        """Return whether a known set stays down, drawing only as many of its open parts as needed.

        The parts that are drawn are added to `self.drawn`, and counted in `drawn`.
        """
        cdef int32_t at, place, part, known
        for at in range(self.term.hit_count):
            known = self.term.hits[at]
            if not is_down(self.term.family, known, &self.finder.status[0]):
                continue
            for place in range(self.term.family.starts[known], self.term.family.starts[known + 1]):
                part = self.term.family.parts[place]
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
            if self.term.part_tally is not None and self.term.valuer is None:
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
        if self.term.valuer is None:
            return 1
        repair(self.term.state)
        for part in range(self.finder.status.shape[0]):
            status = self.finder.status[part]
            if status == FORCED or status == OPEN and next_uniform(self.random) < self.stays[part]:
                fail(self.term.state, part)
        return self.term.amount(weight)

    cdef void credit(self, const int32_t* parts, int32_t count, double weight) noexcept nogil:
        """Add q times the derivative of a leaf by each of these parts."""
        cdef int32_t at
        cdef double stays
        for at in range(count):
            stays = self.stays[parts[at]]
            self.term.credit(
                parts[at],
                weight * (stays / (stays - 1) if self.finder.status[parts[at]] == UP else 1),
            )


@cython.final
cdef class RowResidual(RowTerm):
    """The residual of some rows, under one tempering exponent."""

    cdef Finder finder
    cdef _Factoring factoring
    # By part. It is down if 16 random bits are below `threshold`. If they equal it, which is rare,
    # it is down with the chance `remainder`. Its status is then `if_down`.
    cdef const uint16_t[::1] threshold
    cdef const double[::1] remainder, stays_down
    cdef const uint8_t[::1] if_down
    cdef Bucket[::1] buckets
    cdef int32_t[::1] bucket_of  # by place in `rows`
    cdef Table table  # of the buckets
    cdef int64_t[::1] lost  # by row: in how many states
    cdef double[::1] crowded  # and its scores in those with too many branches to take them all
    cdef bint only_counts

    def __init__(self, terms, rows, StateLoss valuer, Finder finder not None, double exponent):
        RowTerm.__init__(self, terms, rows, valuer)
        failure, self.finder = np.asarray(self.failure), finder
        chances = 2**16 * failure**exponent
        self.threshold = threshold = chances.clip(max=2**16 - 1).astype(np.uint16)
        self.remainder, self.stays_down = chances - threshold, failure ** (1 - exponent)
        self.if_down = np.where(failure == 1, FORCED, OPEN).astype(np.uint8)
        self.buckets, self.bucket_of = scratch(len(rows), BUCKET), scratch(len(rows), np.int32)
        self.lost = scratch(finder.row_count, np.int64)
        self.crowded = scratch(finder.row_count, np.float64)
        self.factoring = _Factoring(finder)
        self.factoring.random, self.factoring.weighs_repairs = &self.random, True
        self.factoring.stays, self.factoring.exponent = &self.stays_down[0], 1 - exponent
        self.factoring.drawn = scratch(len(failure), np.int32)
        if not clear_table(self.factoring.memory, &self.table, 2 * len(rows)):
            raise MemoryError

    @property
    def work(self):
        """All counted work so far, in nominal nanoseconds."""
        return self.finder.work + 4 * self.steps

    def begin(self):
        self.factoring.stop, self.factoring.term = self.stop, self
        RowTerm.begin(self)

    def series(self, samples):
        self.factoring.term = None  # so that no cycle of references keeps both alive
        self.factoring.check()
        return RowTerm.series(self, samples)

    def count_losses(self, bit_generator, samples, stop):
        """Draw tempered states, and return in how many of them each row is lost."""
        self.lost[:], self.only_counts = 0, True
        self.run(bit_generator, samples, stop)
        self.only_counts = False
        return np.array(self.lost)

    @property
    def crowded_scores(self):
        """By row, the sum of its scores in states with more than the usual branches."""
        return np.array(self.crowded)

    def learn(self):
        """Keep the likely failing sets that it meets in all later samples, for `Finder.found`."""
        self.factoring.learns = True

    cdef void draw_state(self) noexcept nogil:
        cdef Random random = self.random  # a local copy stays in registers
        cdef const uint16_t* threshold = &self.threshold[0]
        cdef const uint8_t* if_down = &self.if_down[0]
        cdef uint8_t* status = &self.finder.status[0]
        cdef uint64_t bits = 0
        cdef Py_ssize_t part, count = self.failure.shape[0]
        for part in range(count):
            bits = bits >> 16 if part & 3 else next_bits(&random)
            status[part] = if_down[part] * (<uint16_t>bits < threshold[part])
            if <uint16_t>bits == threshold[part] and next_uniform(&random) < self.remainder[part]:
                status[part] = if_down[part]
        self.random, self.steps = random, self.steps + count // 2

    cdef double draw(self) noexcept nogil:
        cdef int32_t at, row
        cdef double total = 0
        cdef const Bucket* bucket
        self.draw_state()
        self.finder.load()
        for at in range(self.gather()):
            if not (self.only_counts or is_stopped(self.stop)):
                self.factoring.weigh(&self.buckets[at])
        for at in range(self.rows.shape[0]):
            if self.bucket_of[at] >= 0:
                row, bucket = self.rows[at], &self.buckets[self.bucket_of[at]]
                add_entry(self.row_tally, row, bucket.score)
                total += self.weights[row] * bucket.score
                self.lost[row] += 1
                self.crowded[row] += bucket.score * (bucket.branches > USUAL_BRANCHES)
        self.steps += 2 * self.rows.shape[0]
        self.close_sample()
        return total

    cdef int32_t gather(self) noexcept nogil:
        """Put the lost rows in buckets, and return the number of buckets."""
        cdef int32_t at, row, count = 0
        cdef int64_t key
        cdef uint32_t* cell
        cdef Bucket* bucket
        clear_table(self.factoring.memory, &self.table, 2 * self.rows.shape[0])
        for at in range(self.rows.shape[0]):
            row = self.rows[at]
            key, self.bucket_of[at] = self.finder.key_of(row), -1
            if key < 0:
                continue
            key = 2 * key + (self.masses[row] > 0)
            cell = find_cell(&self.table, &self.buckets[0], sizeof(Bucket) // 8, &key, 1)
            if not cell[0]:
                self.buckets[count], count = Bucket(key, row, 0, 1, 0, 0), count + 1
                cell[0] = count
            self.bucket_of[at] = cell[0] - 1
            bucket = &self.buckets[cell[0] - 1]
            bucket.mass = min(bucket.mass, self.masses[row] or 1.0)
            bucket.weight += self.weights[row]
        return count
