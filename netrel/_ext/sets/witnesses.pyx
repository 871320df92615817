"""Likely failing sets of any question that has a `Witness`, by the local ratio method.

A *support* is a set of parts that serves a target if they are all up, and every failing set meets
every support. The open parts of a support all pay the least weight that any of them has left, and
those that have paid their whole weight go down. That is repeated until there is no support. The
total of those payments is a lower bound on the weight of every failing set. Last, each part that
the set can do without comes up again.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memset

from netrel._ext.sets.finder cimport FORCED, OPEN, UP, Finder
from netrel._ext.states.witness cimport Witness

import numpy as np

from netrel._ext.arrays import scratch

cdef double PAID = 1e-9  # less weight than this is left only by rounding


cdef int32_t add_payer(WitnessFinder self, int32_t part, int32_t count) noexcept nogil:
    """Add a part to the `count` in `payers`, if it is open and new. Return the new count."""
    if self.status[part] != OPEN or self.paid_in[part] == self.rounds:
        return count
    self.paid_in[part], self.payers[count] = self.rounds, part
    return count + 1


cdef double pay(WitnessFinder self, int32_t target) noexcept nogil:
    """List a failing set in `chosen`, its forced parts first, and return what was paid."""
    cdef int32_t at, part, count
    cdef double least, total = 0
    self.take_down(FORCED)
    self.chosen_count = 0
    for at in range(self.down_count):
        part = self.downs[at]
        self.left[part], self.chosen[self.chosen_count] = self.weight[part], part
        self.chosen_count += self.status[part] == FORCED and self.weight[part] > 0
    while total < self.least_weight:
        count, least = self.list_payers(target), INFINITY
        if count < 0:
            break
        for at in range(count):
            least = min(least, self.left[self.payers[at]])
        total += least
        for at in range(count):
            part = self.payers[at]
            self.left[part] -= least
            if self.left[part] < PAID:
                self.cover(part, 1)
                self.chosen[self.chosen_count] = part
                self.chosen_count += 1
    return total


cdef void keep_blamed(WitnessFinder self, int32_t target) noexcept nogil:
    """Drop from `chosen` the parts that the witness does not blame, if the others still fail."""
    cdef int32_t at, place, part, kept = 0, blamed = self.witness.blame(target)
    if blamed < 0:
        return
    self.rounds += 1
    for at in range(blamed):
        part = self.witness.used[at]
        self.paid_in[part] = self.rounds
        for place in range(self.first_group[part], self.first_group[part + 1]):
            self.paid_in[self.groups[place]] = self.rounds
    for at in range(self.chosen_count):
        part = self.chosen[at]
        if self.paid_in[part] == self.rounds:
            self.chosen[at], self.chosen[kept], kept = self.chosen[kept], part, kept + 1
        else:
            self.cover(part, -1)
    if self.witness.support(target) < 0:
        self.chosen_count = kept
    for at in range(kept, self.chosen_count):
        self.cover(self.chosen[at], 1)


cdef int32_t spare(WitnessFinder self, int32_t target) noexcept nogil:
    """Make the set in `chosen` minimal, and return its size.

    Parts are brought up from the last, in batches that double while the set can do without them.
    """
    keep_blamed(self, target)
    cdef int32_t at, step = 1, end = self.chosen_count, kept = self.chosen_count
    while end:
        step = min(step, end)
        for at in range(end - step, end):
            self.cover(self.chosen[at], -1)
        if self.witness.support(target) < 0:
            end, step = end - step, 2 * step
            continue
        for at in range(end - step, end):
            self.cover(self.chosen[at], 1)
        if step == 1:
            end, kept = end - 1, kept - 1
            self.chosen[kept] = self.chosen[end]
        step = (step + 1) // 2
    for at in range(kept, self.chosen_count):
        self.chosen[at - kept] = self.chosen[at]
    return self.chosen_count - kept


cdef class WitnessFinder(Finder):
    """A finder with one row, which is lost if any target is. Each target has a turn of its own."""

    def __init__(self, problem, Witness witness not None):
        Finder.__init__(self, problem)
        parts = len(problem.part_failure)
        self.witness, self.turn_count = witness, witness.target_count
        self.first_member, self.members = problem.members_by_part
        self.first_group, self.groups = problem.groups_by_part
        self.covers, self.payers, self.chosen = [scratch(parts, np.int32) for _ in range(3)]
        self.downs = scratch(parts + 1, np.int32)
        self.lost, self.still_lost = [scratch(witness.target_count + 1, np.int32) for _ in range(2)]
        self.left, self.paid_in = scratch(parts, np.float64), scratch(parts, np.int64)

    cdef void cover(self, int32_t part, int32_t change) noexcept nogil:
        cdef int32_t at
        self.covers[part] += change
        self.witness.state.down[part] = self.covers[part] > 0
        for at in range(self.first_member[part], self.first_member[part + 1]):
            self.covers[self.members[at]] += change
            self.witness.state.down[self.members[at]] = self.covers[self.members[at]] > 0

    cdef void take_down(self, int32_t least) noexcept nogil:
        cdef int32_t at, parts = self.status.shape[0]
        memset(&self.covers[0], 0, parts * sizeof(int32_t))
        memset(&self.witness.state.down[0], 0, parts)
        for at in range(self.down_count):
            if self.status[self.downs[at]] >= least:
                self.cover(self.downs[at], 1)
        self.steps += parts // 8 + 3 * self.down_count

    cdef void load(self) noexcept nogil:
        cdef int32_t part, count = 0
        for part in range(self.status.shape[0]):
            self.downs[count] = part
            count += self.status[part] != UP
        self.down_count, self.steps = count, self.steps + self.status.shape[0]
        self.take_down(OPEN)
        self.lost_count = self.witness.list_lost(&self.lost[0])
        self.work = self.witness.work + self.steps

    cdef int64_t key_of(self, int32_t row) noexcept nogil:
        return 0 if self.lost_count else -1

    cdef void begin_turn(self, int32_t turn) noexcept nogil:
        self.lost[0], self.lost_count = turn, 1

    cdef int32_t find(self, int32_t row) noexcept nogil:
        cdef int32_t at, place, count = -1, targets = 0
        cdef double weight
        self.least_weight = INFINITY
        self.take_down(OPEN)
        for at in range(self.lost_count):
            self.still_lost[targets] = self.lost[at]
            targets += self.witness.support(self.lost[at]) < 0
        for at in range(targets):
            weight = pay(self, self.still_lost[at])
            if weight < self.least_weight:
                self.least_weight, count = weight, spare(self, self.still_lost[at])
                for place in range(count):
                    self.parts[place] = self.chosen[place]
        self.work = self.witness.work + self.steps
        return count

    cdef int32_t list_payers(self, int32_t target) noexcept nogil:
        cdef int32_t at, place, part, count = 0, used = self.witness.support(target)
        self.rounds += 1
        for at in range(used):
            part = self.witness.used[at]
            count = add_payer(self, part, count)
            for place in range(self.first_group[part], self.first_group[part + 1]):
                count = add_payer(self, self.groups[place], count)
        return -1 if used < 0 else count
