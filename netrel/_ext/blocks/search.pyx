"""The expected lost pairs, or extra components, of a block, by the frontier method.

A state is a partition of the frontier (moves.pxd). It carries its probability and, for pairs, the
first and mixed second moments of the weights that its classes have gathered (moments.pxd).
"""

cimport cython
from libc.stdint cimport int64_t

from netrel._ext.blocks.moments cimport (
    CHANCE, MARKS, WEIGHTS, carry_marks, carry_weights, record_size,
)
from netrel._ext.blocks.moves cimport (
    MOST_SLOTS, Move, branch, has_failed, list_classes, seat, settle,
)
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.layers cimport child_state
from netrel._ext.frontier.partitions cimport Word, lay_out
from netrel._ext.frontier.schedule cimport End, Schedule, Step

import numpy as np

# A step holds both ends of its link, so it needs one slot more than the frontier between steps.
MOST_WIDTH = MOST_SLOTS - 1

cdef enum:
    # Work is counted in the time that `FrontierSearch` takes for one state. A state here takes
    # WORK_PER_STATE units, and one more for every WORDS_PER_WORK words that it carries.
    WORK_PER_STATE = 2
    WORDS_PER_WORK = 3
    FIRST_FORECAST = 1 << 8  # with fewer states, going on costs too little to give up


cdef inline double leaving_weight(BlockSearch search, End end) noexcept nogil:
    """Return the weight that joins its class at this end of a step."""
    cdef int32_t node = search.nodes[end.node]
    return search.weight[node] if search.weight != NULL and end.leaves and node != search.top else 0


cdef void prepare_step(BlockSearch search, const Step* step) noexcept nogil:
    """Note which weights leave the frontier in a step, and where the top node is."""
    cdef int32_t side
    cdef End end
    seat(&search.frontier, step)
    search.leaving.later_weight = search.later_weight[step - &search.schedule.steps[0]]
    if search.top_end >= 0:
        search.top_slot = search.top_end = -1
    for side in range(2):
        end = step.far if side else step.near
        search.leaving.weight[side], search.leaving.mark[side] = leaving_weight(search, end), 0
        if search.nodes[end.node] != search.top:
            continue
        search.top_slot = end.slot
        if step.is_node:
            search.top_mark = 1 / (1 - step.failure)
        elif end.leaves:
            search.top_end, search.leaving.later_mark = side, 0


cdef inline void carry(
    BlockSearch search, const Move* move, const double* record, int32_t classes, double* target,
    Losses* losses,
) noexcept nogil:
    """Add a parent's `record` of so many `classes` to its child's, and what is lost to `losses`."""
    cdef double mark, chance = record[0] * move.chance
    target[0] += chance
    if search.depth == CHANCE:
        # The last step closes the one component that is not extra.
        losses.apart += chance * (move.closed - (search.frontier.after == 0))
        return
    losses.apart += carry_weights(move, &search.leaving, record, classes, target)
    if search.depth != MARKS:
        return
    if search.top_slot >= 0:
        mark = 0 if has_failed(move.decided, search.top_slot) else search.top_mark
        if search.top_end >= 0:
            search.leaving.mark[search.top_end] = mark
        else:
            search.leaving.later_mark = mark
    losses.cut_off += carry_marks(move, &search.leaving, record, classes, target)


@cython.final
cdef class BlockSearch(LayerLoop):
    """Solves the blocks of a schedule, one at a time. Node i of the schedule is `nodes[i]`."""

    def __init__(
        self, Schedule schedule not None, nodes, Stop stop not None, *, work_limit, memory_limit
    ):
        LayerLoop.__init__(self, schedule, work_limit, memory_limit)
        self.nodes, self.stop, self.first_forecast = nodes, stop, FIRST_FORECAST
        self.later_weight = np.zeros(schedule.step_count)
        self.slots = np.zeros(MOST_SLOTS, self.slots.base.dtype)
        self.frontier.packing.slots = &self.slots[0]
        lay_out(&self.frontier.packing, MOST_SLOTS, 1)

    cdef int64_t step_work(self) noexcept nogil:
        return WORK_PER_STATE * self.layer.count + self.layer.size // WORDS_PER_WORK

    cdef bint expand(self, const Step* step) noexcept nogil:
        cdef Word* parent = <Word*>self.layer.words.data
        cdef Word* end = parent + self.layer.size
        cdef Word* child
        cdef int32_t[MOST_SLOTS] slots
        cdef Move[2] moves
        cdef Move* move
        cdef Losses losses = Losses(0, 0)
        cdef int32_t classes, outcome
        prepare_step(self, step)
        while parent < end:
            classes = list_classes(&self.frontier, parent.bits, slots)
            for outcome in range(branch(&self.frontier, step, parent.bits, moves)):
                move = &moves[outcome]
                if parent[1].weight * move.chance == 0:
                    continue
                settle(&self.frontier, step, slots, classes, move)
                child = child_state(self, &move.state, 1, 1 + record_size(self.depth, move.classes))
                if child == NULL or is_stopped(self.stop):
                    return False
                carry(self, move, &parent[1].weight, classes, &child[1].weight, &losses)
            parent += 1 + record_size(self.depth, classes)
        self.losses.apart += losses.apart
        self.losses.cut_off += losses.cut_off
        return True

    cdef bint run(self, int32_t block, const double* weight, int32_t top) noexcept nogil:
        cdef int32_t at, first = self.schedule.first_step[block]
        cdef int32_t end = self.schedule.first_step[block + 1]
        cdef double later = 0
        self.weight, self.top, self.losses = weight, top, Losses(0, 0)
        self.depth = CHANCE if weight == NULL else WEIGHTS if top < 0 else MARKS
        self.frontier.slot_count, self.frontier.after = self.schedule.slot_count[block], 0
        self.top_slot, self.top_end, self.top_mark, self.leaving.later_mark = -1, -1, 1, 1
        cdef Word* root = self.begin(2)
        if not root or end - first > self.work_limit - self.work:
            return False
        root[1].weight = 1
        for at in range(end - 1, first - 1, -1):
            self.later_weight[at] = later
            later += leaving_weight(self, self.schedule.steps[at].near)
            later += leaving_weight(self, self.schedule.steps[at].far)
        return self.frontier.slot_count <= MOST_SLOTS and self.run_steps(block)
