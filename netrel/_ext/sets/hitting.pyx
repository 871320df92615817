"""Lists the minimal failing sets up to a weight, as hitting sets of the supports.

A *support* is a set of parts that serves a target if they are all up, such as a path. A failing set
meets every support, so a branch and bound tries each part of one support in turn. Disjoint supports
bound the weight that a branch still has to add, and the limit on the weight rises in rounds, as in
iterative deepening.

This suits hop limits, where supports are short. Without it, the benchmark's geometric network with
a hop limit takes over 3 times as long.
"""

cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t

from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sets.finder cimport FORCED, OPEN, UP
from netrel._ext.sets.witnesses cimport WitnessFinder

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    DEEPEST = 48  # the most parts in a set
    MOST_SETS = 100_000  # that are kept

# Each round raises the limit by at least LEAST_STEP, which about halves the least probability, and
# then by SLACK, which covers rounding.
cdef double SLACK = 1e-9, LEAST_STEP = 0.7


@cython.final
cdef class Hitting(WitnessFinder):
    """Searches until the last round, and any set that is left, has under `share` of all found.

    Shares are of probability. It also ends after `work` nominal nanoseconds, and `is_complete` says
    that it did not need them. `found` returns the sets.
    """

    cdef int32_t[::1] stack, taken
    cdef int32_t target, depth
    cdef double lowest, limit, next_limit, mass  # a round keeps weights between the first two
    cdef int64_t work_limit
    cdef Stop stop
    cdef readonly bint is_complete

    def __init__(self, problem, witness, double share, int64_t work, Stop stop not None):
        WitnessFinder.__init__(self, problem, witness)
        failure = problem.part_failure
        self.open_all(failure)
        self.stack, self.taken = scratch(8 * len(failure), np.int32), scratch(DEEPEST, np.int32)
        cdef double before
        cdef int32_t target
        cdef double[::1] due = np.zeros(self.turn_count)  # by target: the limit worth another look
        self.stop, self.work_limit, self.lowest, self.limit = stop, work, -1, 0
        with nogil:
            self.load()
            self.take_down(FORCED)
            while self.limit < INFINITY and not self.is_spent():
                before = self.mass
                for target in range(self.turn_count):
                    if due[target] <= self.limit:
                        self.target, self.next_limit = target, INFINITY
                        self.branch(0, 0)
                        due[target] = self.next_limit
                for target in range(self.turn_count):
                    self.next_limit = min(self.next_limit, due[target])
                if self.mass and max(self.mass - before, exp(-self.next_limit)) < share * self.mass:
                    break
                self.lowest = self.limit
                self.limit = max(self.next_limit, self.limit + LEAST_STEP) + SLACK
        stop.check()
        self.is_complete = not self.is_spent()

    cdef inline bint is_spent(self) noexcept nogil:
        return (
            self.witness.work + self.steps > self.work_limit or self.kept_count == MOST_SETS
            or is_stopped(self.stop)
        )

    cdef void branch(self, double weight, int32_t top) noexcept nogil:
        """Extend the set in `taken`, which has this weight. `stack` is free from `top` on."""
        cdef int32_t at, part, first = 0, count = 0
        if self.is_spent() or top + 2 * self.status.shape[0] > self.stack.shape[0]:
            return
        cdef double least = weight + self.still_due(self.limit - weight, top, &first, &count)
        if least > self.limit:
            self.next_limit = min(self.next_limit, least)
        elif count == 0:
            self.keep_if_minimal(weight)
        elif self.depth < DEEPEST:
            for at in range(count):
                self.stack[top + at] = self.stack[first + at]
            for at in range(count):
                part = self.taken[self.depth] = self.stack[top + at]
                self.depth, self.status[part] = self.depth + 1, FORCED
                self.cover(part, 1)
                self.branch(weight + self.weight[part], top + count)
                self.cover(part, -1)
                self.depth, self.status[part] = self.depth - 1, UP
            for at in range(count):
                self.status[self.stack[top + at]] = OPEN

    cdef double still_due(
        self, double room, int32_t top, int32_t* first, int32_t* fewest
    ) noexcept nogil:
        """Return a lower bound on the weight still to add, or stop once it exceeds `room`.

        The open parts of the disjoint supports go on the stack from `top`. The support that has the
        fewest is at `first`, and has `fewest` of them, which is left at 0 if there is no support.
        """
        cdef int32_t at, count, end = top
        cdef double least, total = 0
        while total <= room:
            count, least = self.list_payers(self.target), INFINITY
            if count < 0:
                break
            if end == top or count < fewest[0]:
                first[0], fewest[0] = end, count
            for at in range(count):
                least = min(least, self.weight[self.payers[at]])
                self.stack[end + at] = self.payers[at]
                self.cover(self.payers[at], 1)
                self.status[self.payers[at]] = FORCED
            end, total = end + count, total + least
        for at in range(top, end):
            self.cover(self.stack[at], -1)
            self.status[self.stack[at]] = OPEN
        self.steps += 20 + 10 * (end - top)
        return total

    cdef void keep_if_minimal(self, double weight) noexcept nogil:
        """Keep the set in `taken` if it is minimal, and no earlier round has found it."""
        cdef int32_t at
        cdef bint is_needed
        if weight <= self.lowest or not self.depth:
            return
        for at in range(self.depth):
            self.cover(self.taken[at], -1)
            is_needed = self.witness.support(self.target) >= 0
            self.cover(self.taken[at], 1)
            if not is_needed:
                return
        self.keep(&self.taken[0], self.depth, 0)
        self.mass += exp(-weight)
