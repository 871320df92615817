"""One step of a sweep that keeps, with each partition of the frontier, a count of what has left it.

A state is a row: for each slot the first slot of its component, or -1 if it is free or its node is
down; then for each such first slot its component's weight; then the count.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np


cpdef enum Tally:
    MARKED  # components of any weight; with a limit, only whether there are more than that
    PAIRS  # pairs within components
    LARGE  # whether a component's weight reaches the limit


@cython.final
cdef class Layers:
    cdef Tally tally
    cdef int32_t slots, limit, heaviest
    cdef int32_t[:, ::1] found
    cdef int32_t[::1] table
    cdef int32_t count

    def __init__(self, int32_t slots, Tally tally, int32_t limit):
        self.slots, self.tally, self.limit = slots, tally, limit
        self.heaviest = 1 if tally == MARKED else limit if tally == LARGE else 2**30

    def advance(
        self, const int32_t[:, ::1] states, int32_t near, int32_t far, leaving, bint can_work,
        bint can_fail, bint is_last_weight, Stop stop not None,
    ):
        """Decide the link between two slots, or the node in `near` if `far` is -1.

        Returns the next states, and where each state goes if the part works, and if it fails.
        """
        cdef Py_ssize_t at, size = states.shape[0]
        cdef int32_t fails, place
        cdef const int32_t[::1] leavers = np.array(leaving, np.int32)
        named = (near, max(far, 0), *leaving)
        if states.shape[1] != 2 * self.slots + 1 or not all(0 <= x < self.slots for x in named):
            raise ValueError("the step does not fit the frontier")
        found, targets = np.empty((2 * size, states.shape[1]), np.int32), np.zeros((2, size), "i4")
        cdef int32_t[:, ::1] target = targets
        cdef int32_t* row
        self.found, self.count = found, 0
        self.table = np.full(4 << int(size).bit_length(), -1, np.int32)
        with nogil:
            for at in range(size):
                if is_stopped(stop):
                    break
                for fails in range(not can_work, 1 + can_fail):
                    row = &self.found[self.count, 0]
                    memcpy(row, &states[at, 0], states.shape[1] * sizeof(int32_t))
                    if far >= 0 and not fails:
                        self.join(row, row[near], row[far])
                    elif far < 0 and fails:
                        self.leave(row, near)
                    for place in range(leavers.shape[0]):
                        self.leave(row, leavers[place])
                    if self.limit:
                        self.settle(row, is_last_weight)
                    target[fails, at] = self.number(row)
        stop.check()
        return found[:self.count], targets[0], targets[1]

    cdef void rename(self, int32_t* row, int32_t old, int32_t new) noexcept nogil:
        cdef int32_t slot
        cdef int32_t* weight = row + self.slots
        for slot in range(old, self.slots):
            if row[slot] == old:
                row[slot] = new
        weight[new], weight[old] = min(weight[new] + weight[old], self.heaviest), 0

    cdef void join(self, int32_t* row, int32_t one, int32_t other) noexcept nogil:
        if one != other and one >= 0 and other >= 0:
            self.rename(row, max(one, other), min(one, other))

    cdef void leave(self, int32_t* row, int32_t slot) noexcept nogil:
        cdef int32_t other, first = row[slot]
        cdef int64_t weight = row[self.slots + slot]
        row[slot] = -1
        if first != slot:
            return
        for other in range(slot + 1, self.slots):
            if row[other] == slot:
                self.rename(row, slot, other)
                return
        row[self.slots + slot] = 0
        if self.tally == PAIRS:
            row[2 * self.slots] += <int32_t>(weight * (weight - 1) // 2)
        else:
            row[2 * self.slots] += weight >= self.heaviest

    cdef void settle(self, int32_t* row, bint is_last_weight) noexcept nogil:
        """Forget the frontier of a state whose side of the limit is known."""
        cdef int32_t slot, heavy = 0, closed = row[2 * self.slots]
        for slot in range(self.slots):
            heavy += row[self.slots + slot] >= self.heaviest
        if self.tally == LARGE:
            if not closed + heavy:
                return
            closed = 1
        elif closed + (heavy > 0 or not is_last_weight) > self.limit:
            closed = self.limit + 1
        elif is_last_weight and closed + heavy <= self.limit:
            closed = 0
        else:
            return
        for slot in range(self.slots):
            row[slot], row[self.slots + slot] = -1, 0
        row[2 * self.slots] = closed

    cdef int32_t number(self, const int32_t* row) noexcept nogil:
        """The place of a state among those found. `row` is the first free one."""
        cdef int32_t at, width = 2 * self.slots + 1
        cdef uint64_t code = 0, mask = self.table.shape[0] - 1
        for at in range(width):
            code = (code + <uint64_t>row[at]) * 0x9E3779B97F4A7C15ULL
            code ^= code >> 32
        while True:
            at = self.table[code & mask]
            if at < 0:
                self.table[code & mask] = self.count
                self.count += 1
                return self.count - 1
            if memcmp(row, &self.found[at, 0], width * sizeof(int32_t)) == 0:
                return at
            code += 1
