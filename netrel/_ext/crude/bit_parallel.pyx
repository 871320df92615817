"""Bit-parallel crude Monte Carlo, which draws and evaluates 256 states at once.

It serves `cuts` where failures are not rare, either for the whole loss or for the residual that the
known cuts do not explain. On a small-world network at q = 0.3 it is over 50 times faster than
drawing one state at a time.
"""

from netrel._ext.crude.bit_search cimport COMPONENTS, CONNECTIVITY, PAIRS
from netrel._ext.crude.lanes cimport (
    LANES,
    WORDS,
    aligned_rows,
    both,
    has_any,
    list_lanes,
    spread,
    without,
)
from netrel._ext.graph.bitset cimport insert
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sampling.tally cimport add, add_many

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.crude.bit_search import GOALS

cdef enum:
    # In nanoseconds.
    BATCH_COST = 200
    SAMPLE_COST = 8


def check_problem(problem):
    if getattr(problem.question, "rule", None) not in GOALS:
        raise ValueError(f"bit-parallel samplers do not take {problem.question.subject()}")
    if problem.question.is_conditional:
        raise ValueError("bit-parallel samplers do not take a conditional question")
    if problem.dependence is not None:
        raise ValueError("bit-parallel samplers need independent failures")


def checked_marks(kept, parts):
    """Return `kept` as booleans of shape (parts,), all false for None."""
    marks = np.zeros(parts, bool) if kept is None else np.asarray(kept) != 0
    if marks.shape != (parts,):
        raise ValueError("kept needs one mark for each link and each node")
    return marks


def checked_cuts(cuts, problem):
    """Return the starts and the literals, or None if there is no cut."""
    if cuts is None:
        return None
    starts, literals = [np.ascontiguousarray(each, np.int32) for each in cuts]
    if not len(starts) or starts[0] != 0 or starts.max() != len(literals):
        raise ValueError("the cuts' starts must run from 0 to the number of literals")
    if (starts[1:] <= starts[:len(starts) - 1]).any():
        raise ValueError("every cut needs a literal")
    if ((literals < 0) | (literals >= 3 * problem.link_count + problem.node_count)).any():
        raise ValueError("a cut has an unknown literal")
    return (starts, literals) if len(literals) else None


def parts_of_literals(problem):
    """Return the two parts of each literal, with shape (3 * links + nodes, 2).

    The first literals are the parts themselves, each given twice. Then come two for each link: the
    link with one of its ends, and the link with the other.
    """
    links = problem.link_count
    parts = np.arange(links + problem.node_count)
    return np.column_stack((
        np.concatenate((parts, np.repeat(parts[:links], 2))),
        np.concatenate((parts, links + problem.ends.ravel())),
    ))


cdef class BitParallelSampler(Sampler):
    """Samples the loss of a state, or with `kept` or `cuts` its residual.

    The residual is the state's loss less the loss of its *explained* failures: those of the parts
    marked in `kept`, of shape (links + nodes,), and those that belong to a blocked cut. `cuts` is
    the pair (starts, literals) that `CutList` takes. For terminal connectivity, every cut must
    separate the terminals. `is_portable` forgoes AVX2, and gives the same bits.
    """

    def __init__(self, problem, kept=None, cuts=None, *, bint is_portable=False):
        check_problem(problem)
        failure = problem.part_failure
        self.whole = BitSearch(problem, failure > 0, is_portable)
        # The bit vectors are laid out in the order in which the search reads them.
        is_other = np.ones(len(failure), bool)
        is_other[self.whole.links] = False
        parts = np.concatenate((self.whole.links, np.flatnonzero(is_other)))
        parts = parts[failure[parts] > 0]
        row_of = np.full(len(failure), len(parts), np.int32)
        row_of[parts] = np.arange(len(parts))
        self.failures = FailureRows(failure[parts], is_portable)
        self.slowdown = 4 + min(max(int(len(parts)).bit_length() - 14, 0), 6)
        self.row_of = row_of
        self.whole.read_from(row_of, len(parts))
        if kept is not None or cuts is not None:
            kept, cuts = checked_marks(kept, len(failure)), checked_cuts(cuts, problem)
            self._explain(problem, kept, cuts, parts, row_of, is_portable)

    def _explain(self, problem, kept, cuts, parts, row_of, is_portable):
        can_fail = kept.copy()
        if cuts is not None:
            literal_parts = parts_of_literals(problem)
            self.cuts = CutList(*cuts, row_of[literal_parts], is_portable)
            if self.whole.goal != CONNECTIVITY:
                can_fail[literal_parts[cuts[1]]] = True
                self.is_row_kept = kept[parts].view(np.uint8)
                self.room = scratch(WORDS * (len(parts) + 2), np.uint64)
                self.copy = aligned_rows(self.room)
        self.explained = BitSearch(problem, can_fail & (row_of < len(parts)), is_portable)
        self.explained.read_from(np.where(can_fail, row_of, len(parts)), len(parts))

    @property
    def work(self):
        """The work counted in all replications so far, in rough nanoseconds."""
        work = self.own_work + self.whole.work
        work += 0 if self.explained is None else self.explained.work
        work += 0 if self.cuts is None else self.cuts.work
        return work * self.slowdown // 4

    cdef void draw_all(self, int64_t count) noexcept nogil:
        cdef int64_t drawn = 0, ones = 0, zeros = 0
        cdef int32_t[LANES] listed
        cdef int32_t used, losses
        cdef Lanes lanes
        self.failures.seed(&self.random)
        while drawn < count and not is_stopped(self.stop):
            used = min(count - drawn, <int64_t>LANES)
            first_lanes(used, &lanes)
            self.draw_batch(&lanes)
            losses = list_lanes(&lanes, listed)
            if self.has_amounts():
                self.add_amounts(listed, losses)
            else:
                ones += losses
            drawn, zeros = drawn + used, zeros + used - losses
        add_many(&self.tally, 0, zeros)
        add_many(&self.tally, 1, ones)

    cdef bint has_amounts(self) noexcept nogil:
        """Return whether a loss is an amount, and not just 0 or 1."""
        return self.whole.goal == PAIRS or self.whole.goal == COMPONENTS

    cdef void draw_batch(self, Lanes* lanes) noexcept nogil:
        """Draw a state in each of the `lanes`, and clear the lanes whose sample is surely 0."""
        cdef const Lanes* down = self.failures.down
        self.failures.draw(&self.random)
        self.own_work += BATCH_COST + self.failures.cost
        self.whole.evaluate(down, lanes, self.stop)
        lanes[0] = self.whole.lossy
        if self.explained is None or not has_any(lanes[0]):
            return
        if self.copy != NULL:
            self.copy_explained(lanes)
            down = self.copy
        elif self.cuts is not None:
            self.cuts.drop_blocked(down, lanes)
        self.explained.evaluate(down, lanes, self.stop)
        if not self.has_amounts():
            lanes[0] = without(lanes[0], self.explained.lossy)

    cdef void copy_explained(self, Lanes* lanes) noexcept nogil:
        """Fill `copy` with the failures of the kept parts and of the blocked cuts."""
        cdef Py_ssize_t row
        for row in range(self.is_row_kept.shape[0]):
            self.copy[row] = both(self.failures.down[row], spread(-<uint64_t>self.is_row_kept[row]))
        self.own_work += 2 * self.is_row_kept.shape[0]
        self.cuts.copy_blocked(self.failures.down, lanes, self.copy)

    cdef void add_amounts(self, const int32_t* listed, int32_t count) noexcept nogil:
        cdef int32_t at
        for at in range(count):
            add(&self.tally, self.amount_in(listed[at]))
        self.own_work += SAMPLE_COST * count

    cdef double amount_in(self, int32_t lane) noexcept nogil:
        """Return one lane's sample, in pairs lost or in components added."""
        cdef int32_t splits = self.whole.splits[lane]
        cdef double pairs = self.whole.amount[lane]
        if self.explained is not None:
            splits -= self.explained.splits[lane]
            pairs = max(pairs - self.explained.amount[lane], 0)
        # One partition refines the other, so without a further split only rounding is left.
        return pairs if splits and self.whole.goal == PAIRS else splits


cdef inline void first_lanes(int32_t count, Lanes* lanes) noexcept nogil:
    """Set the first `count` lanes, and clear the others."""
    cdef int32_t lane
    lanes[0] = spread(-<uint64_t>(count == LANES))
    for lane in range(count % LANES):
        insert(<uint64_t*>lanes, lane)
