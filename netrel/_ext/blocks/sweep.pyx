"""The frontier sweep of a block for its lost pairs, or its extra components."""

cimport cython
from libc.math cimport pow
from libc.stdint cimport UINT32_MAX, uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from netrel._ext.blocks.moments cimport (
    CHANCE, MARKS, WEIGHTS, carry_marks, carry_weights, record_size,
)
from netrel._ext.blocks.moves cimport branch, has_failed, list_classes, seat, settle
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sweep.buffers cimport reserve
from netrel._ext.sweep.partitions cimport lay_out

import numpy as np

# A step holds both ends of its link, so one slot more than the frontier between two steps.
MOST_WIDTH = MOST_SLOTS - 1

cdef enum:
    # In the time that `Sweep` takes for a state.
    WORK_PER_STATE = 2
    WORDS_PER_WORK = 3

cdef enum:
    FIRST_FORECAST = 1 << 8  # states

# A forecast of the states errs on the low side: its growth per node is capped and marked down.
cdef double MOST_GROWTH = 3.5, DOUBT = 1.05


cdef union Word:
    uint64_t state
    double moment


cdef inline int64_t step_work(const Layer* layer) noexcept nogil:
    return WORK_PER_STATE * layer.count + layer.size // WORDS_PER_WORK


@cython.final
cdef class BlockSweep:
    """Every node of the schedule is a terminal. The limits are for all its blocks together."""

    def __init__(
        self, Schedule schedule not None, part_ends, Stop stop not None, *,
        int64_t work_limit, int64_t memory_limit,
    ):
        self.schedule, self.part_ends, self.stop = schedule, part_ends, stop
        self.work_limit = work_limit
        self.memory_limit = self.allowance = memory_limit
        self.later_weight = np.zeros(schedule.step_count)
        self.frontier.packing.slots = self.slots
        lay_out(&self.frontier.packing, MOST_SLOTS, 1)

    def __dealloc__(self):
        free(self.layer.words.data)
        free(self.next_layer.words.data)
        free(self.table.data)

    cdef bint begin(self, int32_t block) noexcept nogil:
        self.frontier.slot_count, self.frontier.after = self.schedule.slot_count[block], 0
        self.losses = Losses(0, 0)
        self.top_slot, self.top_end, self.top_mark = -1, -1, 1
        self.leaving.later_mark = 1
        if self.frontier.slot_count > MOST_SLOTS:
            return False
        if not reserve(&self.layer.words, 2 * sizeof(Word), &self.allowance):
            return False
        cdef Word* words = <Word*>self.layer.words.data
        words[0].state, words[1].moment = 0, 1
        self.layer.count, self.layer.size = 1, 2
        return True

    cdef double leaving_weight(
        self, const Step* step, int32_t end, const double* weight
    ) noexcept nogil:
        cdef int32_t node = self.part_ends[step.part, end]
        cdef bint leaves = step.far.leaves if end else step.near.leaves
        return weight[node] if weight != NULL and leaves and node != self.top else 0

    cdef void follow_top(self, const Step* step) noexcept nogil:
        cdef int32_t end
        if self.top_end >= 0:
            self.top_slot = self.top_end = -1
        for end in range(2):
            self.leaving.mark[end] = 0
            if self.part_ends[step.part, end] != self.top:
                continue
            self.top_slot = step.far.slot if end else step.near.slot
            if step.is_node:
                self.top_mark = 1 / (1 - step.failure)
            elif step.far.leaves if end else step.near.leaves:
                self.top_end, self.leaving.later_mark = end, 0

    cdef bint clear_table(self) noexcept nogil:
        """A state has two children at most, so the table never fills."""
        self.table_bits = 3
        while <int64_t>1 << self.table_bits < 4 * self.layer.count:
            self.table_bits += 1
        cdef int64_t size = sizeof(uint32_t) << self.table_bits
        if not reserve(&self.table, size, &self.allowance):
            return False
        memset(self.table.data, 0, size)
        return True

    cdef double* record_of(self, const Move* move) noexcept nogil:
        """The record of a move's state in the next layer, made if need be. NULL if out of room."""
        cdef Layer* layer = &self.next_layer
        cdef Word* words = <Word*>layer.words.data
        cdef uint32_t* table = <uint32_t*>self.table.data
        cdef uint64_t place = (move.state ^ (move.state >> 29)) * 0x9E3779B97F4A7C15ULL
        place >>= 64 - self.table_bits
        while table[place]:
            if words[table[place] - 1].state == move.state:
                return &words[table[place]].moment
            place = (place + 1) & ((<uint64_t>1 << self.table_bits) - 1)
        cdef int64_t start = layer.size, size = 1 + record_size(self.depth, move.classes)
        if start >= UINT32_MAX or not reserve(
            &layer.words, (start + size) * sizeof(Word), &self.allowance
        ):
            return NULL
        words = <Word*>memset(<Word*>layer.words.data + start, 0, size * sizeof(Word))
        words[0].state = move.state
        table[place] = start + 1
        layer.count, layer.size = layer.count + 1, start + size
        return &words[1].moment

    cdef void carry(
        self, const Move* move, const double* record, int32_t classes, double* target,
        Losses* losses,
    ) noexcept nogil:
        cdef double mark, chance = record[0] * move.chance
        target[0] += chance
        if self.depth == CHANCE:
            # The last step closes the one component that is not extra.
            losses.apart += chance * (move.closed - (self.frontier.after == 0))
            return
        losses.apart += carry_weights(move, &self.leaving, record, classes, target)
        if self.depth != MARKS:
            return
        if self.top_slot >= 0:
            mark = 0 if has_failed(move.decided, self.top_slot) else self.top_mark
            if self.top_end >= 0:
                self.leaving.mark[self.top_end] = mark
            else:
                self.leaving.later_mark = mark
        losses.cut_off += carry_marks(move, &self.leaving, record, classes, target)

    cdef bint advance(self, const Step* step) noexcept nogil:
        """Take all states through one step. False if memory runs out or the sweep is stopped."""
        cdef Word* parent = <Word*>self.layer.words.data
        cdef Word* end = parent + self.layer.size
        cdef int32_t[MOST_SLOTS] slots
        cdef Move[2] moves
        cdef Losses losses = Losses(0, 0)
        cdef int32_t classes, outcome
        cdef double* target
        self.next_layer.count = self.next_layer.size = 0
        while parent < end:
            classes = list_classes(&self.frontier, parent.state, slots)
            for outcome in range(branch(&self.frontier, step, parent.state, moves)):
                if parent[1].moment * moves[outcome].chance == 0:
                    continue
                settle(&self.frontier, step, slots, classes, &moves[outcome])
                target = self.record_of(&moves[outcome])
                if target == NULL or is_stopped(self.stop):
                    return False
                self.carry(&moves[outcome], &parent[1].moment, classes, target, &losses)
            parent += 1 + record_size(self.depth, classes)
        self.losses.apart += losses.apart
        self.losses.cut_off += losses.cut_off
        self.layer, self.next_layer = self.next_layer, self.layer
        self.most_states = max(self.most_states, self.layer.count)
        return True

    cdef bint is_hopeless(self, const Step* step, const Step* end) noexcept nogil:
        """Whether the stretch that lies just ahead is clearly too much for one of the limits.

        Each further node on the frontier multiplies the states by about as much as those before.
        """
        cdef int32_t width = step.width
        cdef double growth = min(pow(self.layer.count, 1.0 / width), MOST_GROWTH) / DOUBT
        cdef double factor, largest = 1, total = 0
        while step < end and step.width >= width - 1:
            factor = pow(growth, step.width - width)
            largest, total = max(largest, factor), total + factor
            step += 1
        return (
            largest * self.layer.size * sizeof(Word) > self.memory_limit
            or total / 2 * step_work(&self.layer) > self.work_limit - self.work
        )

    cdef bint run(self, int32_t block, const double* weight, int32_t top) noexcept nogil:
        cdef int32_t at, first = self.schedule.first_step[block]
        cdef int32_t end = self.schedule.first_step[block + 1]
        cdef const Step* steps = &self.schedule.steps[0]
        cdef int64_t next_forecast = FIRST_FORECAST
        cdef double later = 0
        self.top, self.depth = top, CHANCE if weight == NULL else WEIGHTS if top < 0 else MARKS
        if end - first > self.work_limit - self.work or not self.begin(block):
            return False
        for at in range(end - 1, first - 1, -1):
            self.later_weight[at] = later
            later += self.leaving_weight(steps + at, 0, weight)
            later += self.leaving_weight(steps + at, 1, weight)
        for at in range(first, end):
            if step_work(&self.layer) > self.work_limit - self.work:
                return False
            self.work += step_work(&self.layer)
            seat(&self.frontier, steps + at)
            self.follow_top(steps + at)
            self.leaving.weight[0] = self.leaving_weight(steps + at, 0, weight)
            self.leaving.weight[1] = self.leaving_weight(steps + at, 1, weight)
            self.leaving.later_weight = self.later_weight[at]
            if not (self.clear_table() and self.advance(steps + at)):
                return False
            if self.layer.count >= next_forecast:
                next_forecast = self.layer.count + self.layer.count // 16
                if self.is_hopeless(steps + at, steps + end):
                    return False
        return True
