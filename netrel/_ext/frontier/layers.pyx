"""The layer loop of the frontier method, which all its variants share.

The frontier method decides the links and nodes one by one. The *frontier* is the set of nodes that
have both decided and undecided links. A *state* sums up all the decisions so far that look alike
from the frontier, and a *layer* is the set of states after one step.

A variant subclasses `LayerLoop`, and supplies its first state and the children of a state. The
layers, their hash table and the limits on work and memory are here.
"""

from libc.math cimport pow

from netrel._ext.frontier.schedule cimport End
from netrel._ext.frontier.table cimport clear_table

import numpy as np

from netrel._ext.arrays import scratch

# The forecast of the states errs on the low side. Their growth for each further node on the
# frontier is taken to be at most MOST_GROWTH, and is then divided by DOUBT.
cdef double MOST_GROWTH = 3.5, DOUBT = 1.05

_SLOT = np.dtype([("word", "i4"), ("shift", "i4"), ("departure", "i4"), ("strength", "f8")], True)


cdef inline void seat(Slot* slots, End end, bint is_after) noexcept nogil:
    """Note an end of a step in its slot, before the step or after it."""
    slots[end.slot].departure = -1 if is_after and end.leaves else end.departure
    slots[end.slot].strength = end.strength


cdef bint is_hopeless(LayerLoop loop, const Step* step, const Step* end) noexcept nogil:
    """Return whether the steps up to where the frontier narrows will clearly exceed a limit.

    Each further node on the frontier multiplies the states by about as much as those before it.
    """
    cdef int32_t width = step.width
    cdef double growth = min(pow(loop.layer.count, 1.0 / width), MOST_GROWTH) / DOUBT
    cdef double factor, largest = 1, total = 0
    while step < end and step.width >= width - 1:
        factor = pow(growth, step.width - width)
        largest, total = max(largest, factor), total + factor
        step += 1
    return (
        largest * (2 * loop.layer.size + loop.layer.count) * sizeof(Word) > loop.memory.limit
        or total / 2 * loop.step_work() > loop.work_limit - loop.work
    )


cdef class LayerLoop:
    """The limits, in units of `step_work` and in bytes, are for all blocks together."""

    def __init__(self, Schedule schedule not None, int64_t work_limit, int64_t memory_limit):
        self.schedule, self.work_limit, self.memory = schedule, work_limit, Memory(memory_limit)
        self.slots = scratch(schedule.most_slots + 1, _SLOT)

    cdef bint expand(self, const Step* step) noexcept nogil:
        return False

    cdef bint finish_step(self, const Step* step) noexcept nogil:
        return True

    cdef int64_t step_work(self) noexcept nogil:
        return self.layer.count

    cdef Word* begin(self, int32_t size) noexcept nogil:
        if not reserve(self.memory, &self.layer.words, size * sizeof(Word)):
            return NULL
        self.layer.count, self.layer.size = 1, size
        return <Word*>memset(self.layer.words.data, 0, size * sizeof(Word))

    cdef bint take_step(self, const Step* step) noexcept nogil:
        cdef int64_t work = self.step_work(), count = self.layer.count
        if work > self.work_limit - self.work:
            return False
        self.work += work
        seat(&self.slots[0], step.near, False)
        seat(&self.slots[0], step.far, False)
        self.next_layer.count = self.next_layer.size = 0
        # A state has two children at most. A table that fits the cache is kept twice as sparse.
        if not clear_table(self.memory, &self.table, max(3 * count, min(6 * count, 1 << 19))):
            return False
        if not self.expand(step):
            return False
        self.layer, self.next_layer = self.next_layer, self.layer
        seat(&self.slots[0], step.near, True)
        seat(&self.slots[0], step.far, True)
        return self.finish_step(step)

    cdef bint run_steps(self, int32_t block) noexcept nogil:
        cdef const Step* steps = &self.schedule.steps[0]
        cdef int32_t at, end = self.schedule.first_step[block + 1]
        cdef int64_t next_forecast = self.first_forecast
        for at in range(self.schedule.first_step[block], end):
            if not self.take_step(steps + at):
                return False
            self.most_states = max(self.most_states, self.layer.count)
            if self.layer.count >= next_forecast:
                next_forecast = self.layer.count + self.layer.count // 16
                if is_hopeless(self, steps + at, steps + end):
                    return False
        return True
