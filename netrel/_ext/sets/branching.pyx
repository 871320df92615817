"""Factoring on failing sets, and the search for likely sets that is built on it.

Given a failing set, either all its open parts stay down, or one of them is the first that does not.
The first case is a *leaf*, in which the row is lost. Each other case is a *branch*, which is split
again on a new failing set. So the leaves are disjoint, and together make up the event that the row
is lost. This is Lawler's partition of a solution space, explored depth first.
"""

cimport cython
from libc.math cimport exp

from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sets.finder cimport FORCED, OPEN, UP
from netrel._ext.frontier.buffers cimport reserve


cdef class Branching:
    """The depth-first walk through the branches. A subclass says which to take, and what to do."""

    def __init__(self, Finder finder not None):
        self.finder, self.memory = finder, Memory()

    cdef double survival(self, double worth, double before) noexcept nogil:
        return 1

    cdef void meet_set(self, int32_t count) noexcept nogil:
        pass

    cdef void meet_leaf(self, double weight) noexcept nogil:
        pass

    cdef void push(self, int32_t count, double weight) noexcept nogil:
        """Start to split a branch of this `weight` on the set that the finder holds."""
        cdef Frame* frames = <Frame*>self.frames.data
        cdef int64_t first = 0
        if self.depth:
            first = frames[self.depth - 1].first + frames[self.depth - 1].count
        if not (
            reserve(self.memory, &self.frames, (self.depth + 1) * sizeof(Frame))
            and reserve(self.memory, &self.stack, (first + count + 1) * sizeof(int32_t))
        ):
            self.is_out_of_memory = True
            return
        cdef int32_t* parts = <int32_t*>self.stack.data + first
        cdef int32_t at, open_count = 0
        for at in range(count):
            parts[open_count] = self.finder.parts[at]
            open_count += self.finder.status[self.finder.parts[at]] == OPEN
        (<Frame*>self.frames.data)[self.depth] = Frame(
            first, open_count, 0, weight, weight * exp(-self.exponent * self.finder.least_weight)
        )
        self.depth += 1
        self.branches += 1
        self.meet_set(count)

    cdef void explore(self, int32_t row) noexcept nogil:
        cdef int32_t at, part, count = self.finder.find(row)
        cdef int32_t* parts
        cdef Frame* frame
        cdef double weight, worth, chance
        self.branches, self.is_spent = 0, False
        if count >= 0:
            self.push(count, 1)
        while self.depth:
            frame = <Frame*>self.frames.data + self.depth - 1
            parts = <int32_t*>self.stack.data + frame.first
            if frame.decided:
                part = parts[frame.decided - 1]
                self.finder.status[part], frame.weight = FORCED, frame.weight * self.stays[part]
            if frame.decided == frame.count or self.is_spent or is_stopped(self.stop):
                self.meet_leaf(frame.weight)
                for at in range(frame.count):
                    self.finder.status[parts[at]] = OPEN
                self.depth -= 1
                continue
            part, frame.decided = parts[frame.decided], frame.decided + 1
            self.finder.status[part] = UP
            weight = frame.weight * (1 - self.stays[part] * self.weighs_repairs)
            # A branch that its parent's worth rules out needs no failing set.
            chance = self.survival(frame.worth, 1) if self.weighs_repairs else 1
            count = self.finder.find(row) if weight * chance > 0 else -1
            if count >= 0:
                worth = weight * exp(-self.exponent * self.finder.least_weight)
                chance = self.survival(worth, chance)
                if chance:
                    self.push(count, weight / chance)

    def check(self):
        """Raise MemoryError if a branch was left out for lack of memory."""
        if self.is_out_of_memory:
            raise MemoryError

    def found(self):
        """Return the sets that were kept, as `Finder.found` does."""
        return self.finder.found()


@cython.final
cdef class Search(Branching):
    """Finds, in each turn, the sets that have at least `share` of its best set's probability.

    It seeks no set below the probability `least`, and ends after `work` nominal nanoseconds or
    `most_sets` sets. `is_complete` says that neither of those two limits cut it short.
    """

    cdef const double[::1] failure
    cdef double share, least, threshold
    cdef int64_t work_limit, most_sets
    cdef readonly bint is_complete
    cdef readonly double best_dropped  # the probability of the likeliest branch that was too rare

    def __init__(
        self, Finder finder not None, failure, double share, double least, int64_t work,
        int64_t most_sets, Stop stop not None,
    ):
        Branching.__init__(self, finder)
        self.failure, self.share, self.least, self.most_sets = failure, share, least, most_sets
        self.stop, self.stays, self.exponent, self.is_complete = stop, &self.failure[0], 1, True
        finder.open_all(failure)
        cdef int32_t turn, turns = finder.turn_count
        with nogil:
            finder.load()
            work += finder.work
            for turn in range(turns):
                if finder.work > work or is_stopped(stop):
                    self.is_complete = False
                    break
                # A turn may take up to 20 times its even share of the work that is left.
                self.work_limit = finder.work + (work - finder.work) // (1 + (turns - turn) // 20)
                finder.begin_turn(turn)
                self.explore(0)
        stop.check()
        self.check()

    cdef double survival(self, double worth, double before) noexcept nogil:
        if self.finder.work > self.work_limit or self.finder.kept_count >= self.most_sets:
            self.is_complete, self.is_spent = False, True
        elif worth >= self.threshold:
            return 1
        else:
            self.best_dropped = max(self.best_dropped, worth)
        return 0

    cdef void meet_set(self, int32_t count) noexcept nogil:
        if self.branches == 1:
            self.threshold = max(self.share * exp(-self.finder.least_weight), self.least)
        self.finder.keep(&self.finder.parts[0], count, 0)
