"""The frontier method with a count in each state, which tells the outcomes of a network apart.

A state is a row of 32-bit numbers. For each slot of the frontier it has 1 + the slot that
represents the node's component, or 0 if the slot is free or its node is down. Then it has the
weight of the component that each slot represents, and last the count of what has left the frontier.

This kernel finds only where each state goes. The caller carries its own values along those moves,
so they can be Python integers of any size.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.layers cimport LayerLoop, child_state
from netrel._ext.frontier.partitions cimport Word
from netrel._ext.frontier.schedule cimport End, Schedule, Step

import numpy as np


cpdef enum Tally:
    # What is counted.
    MARKED  # components that have any weight; with a limit, only whether there are more than that
    PAIRS  # pairs within components
    LARGE  # whether the weight of some component reaches the limit


@cython.final
cdef class Outcomes(LayerLoop):
    """For a schedule of one block in which every node is a terminal. `weights` is by node."""

    cdef Tally tally
    cdef const int32_t[::1] weights
    cdef int32_t width, limit, heaviest  # weights from `heaviest` up need not be told apart
    cdef int64_t weight_left  # of the nodes that have yet to enter the frontier
    cdef int32_t[::1] row  # the state in hand, padded to `width` + 1 whole words
    cdef int32_t[:, ::1] targets

    def __init__(self, Schedule schedule, weights, Tally tally, int32_t limit, Stop stop not None):
        LayerLoop.__init__(self, schedule, 2**62, 2**62)
        self.weights, self.tally, self.limit, self.stop = weights, tally, limit, stop
        self.heaviest = 1 if tally == MARKED else limit if tally == LARGE else 2**30
        self.width, self.weight_left = schedule.most_slots, np.sum(weights)
        self.row = np.zeros(2 * self.width + 2, np.int32)
        if not self.begin(self.width + 1):
            raise MemoryError

    @property
    def states(self):
        """A view of the states, valid until the next step. Column -2 has their counts."""
        return np.asarray(<int32_t[:self.layer.count, :2 * self.width + 2]>self.layer.words.data)

    def steps(self, is_linked):
        """Take the steps, and after each yield its part's q and where the states went.

        The latter has shape (2, states before the step): the position of each state's child if the
        part is up, and if it is down. Nodes that `is_linked` does not mark are counted at once.
        """
        cdef int32_t at
        cdef bint fits
        for weight in np.asarray(self.weights)[~is_linked].tolist():
            (<int32_t*>self.layer.words.data)[2 * self.width] += self.count_of(weight)
            self.weight_left -= weight
        for at in range(self.schedule.step_count):
            self.targets = np.zeros((2, self.layer.count), np.int32)
            with nogil:
                fits = self.take_step(&self.schedule.steps[at])
            self.stop.check()
            if not fits:
                raise MemoryError
            yield self.schedule.steps[at].failure, self.targets.base

    cdef bint expand(self, const Step* step) noexcept nogil:
        cdef int32_t fails, size = self.width + 1
        cdef int32_t* row = &self.row[0]
        cdef int64_t at
        cdef Word* child
        self.weight_left -= step.near.is_new_terminal * self.weights[step.near.node]
        self.weight_left -= step.far.is_new_terminal * self.weights[step.far.node]
        for at in range(self.layer.count):
            for fails in range(step.failure == 1, 1 + (step.failure > 0)):
                memcpy(row, <Word*>self.layer.words.data + at * size, size * sizeof(Word))
                self.decide(row, step, fails)
                child = child_state(self, row, size, size)
                if child == NULL or is_stopped(self.stop):
                    return False
                self.targets[fails, at] = (child - <Word*>self.next_layer.words.data) // size
        return True

    cdef void decide(self, int32_t* row, const Step* step, bint fails) noexcept nogil:
        """Turn a state into its child for one outcome of a step."""
        self.enter(row, step.near)
        self.enter(row, step.far)
        if not (step.is_node or fails):
            self.join(row, row[step.near.slot] - 1, row[step.far.slot] - 1)
        if step.near.leaves or (step.is_node and fails):
            self.leave(row, step.near.slot)
        if step.far.leaves:
            self.leave(row, step.far.slot)
        if self.limit:
            self.settle(row)

    cdef inline void enter(self, int32_t* row, End end) noexcept nogil:
        if end.is_new_terminal:
            row[end.slot] = end.slot + 1
            row[self.width + end.slot] = min(self.weights[end.node], self.heaviest)

    cdef void join(self, int32_t* row, int32_t kept, int32_t gone) noexcept nogil:
        """Merge two components. The member that leaves last represents the new one."""
        cdef int32_t slot
        cdef int32_t* weight = row + self.width
        if kept == gone or min(kept, gone) < 0:
            return
        if self.slots[kept].departure < self.slots[gone].departure:
            kept, gone = gone, kept
        for slot in range(self.width):
            row[slot] = kept + 1 if row[slot] == gone + 1 else row[slot]
        weight[kept], weight[gone] = min(weight[kept] + weight[gone], self.heaviest), 0

    cdef inline int32_t count_of(self, int64_t weight) noexcept nogil:
        """Return what a finished component of this weight adds to the count."""
        return weight * (weight - 1) // 2 if self.tally == PAIRS else weight >= self.heaviest

    cdef inline void leave(self, int32_t* row, int32_t slot) noexcept nogil:
        """Free a slot. Only a representative has weight, and its component ends with it."""
        row[2 * self.width] += self.count_of(row[self.width + slot])
        row[slot] = row[self.width + slot] = 0

    cdef void settle(self, int32_t* row) noexcept nogil:
        """Clear the frontier of a state whose count is sure to end on one side of the limit."""
        cdef int32_t slot, heavy = 0, closed = row[2 * self.width]
        for slot in range(self.width):
            heavy += row[self.width + slot] >= self.heaviest
        if self.tally == LARGE:
            if not closed + heavy:
                return
            closed = 1
        elif closed + (heavy > 0 or self.weight_left > 0) > self.limit:
            closed = self.limit + 1
        elif self.weight_left == 0 and closed + heavy <= self.limit:
            closed = 0
        else:
            return
        memset(row, 0, 2 * self.width * sizeof(int32_t))
        row[2 * self.width] = closed
