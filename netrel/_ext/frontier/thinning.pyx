"""Chooses the states that the frontier method keeps when there are too many.

Pruning keeps the most important states, and gives bounds. Threshold resampling keeps the heavy
states, draws among the light ones by systematic sampling, and scales up those that it draws, so the
estimate stays unbiased.

Weight alone would lose the light states that are about to fail, which carry a rare event. So up to
half of the places go by *urgency*: weight times *danger*, a rough probability that the state fails.
"""

cimport cython
from libc.math cimport INFINITY, ceil, exp, floor, log
from libc.stdint cimport int64_t

from netrel._ext.graph.bitset cimport lowest_position
from netrel._ext.frontier.buffers cimport reserve
from netrel._ext.frontier.partitions cimport (
    FIRST_NAME, MARKED, Slot, cells_unlike, closings_to_fail, read_cell, representative,
)
from netrel._ext.sampling.random cimport next_uniform

import numpy as np

from netrel._ext.arrays import scratch

# Draws by weight keep the weight of the light states exactly, and by urgency only on average. So a
# state is left to its urgency only if that multiplies its chance by 2, plus this times that weight.
cdef double URGENCY_MARGIN = 16
# Resampling keeps the total weight, so a danger that all states share adds no variance. This share
# of it still counts, for the differences between states that their dangers do not show.
cdef double HIDDEN_SHARE = 1e-3
cdef double NEGLIGIBLE = HIDDEN_SHARE / 10  # beside the danger of the terminals yet to enter
cdef double UNDERFLOWS = 745  # exp(-x) is 0 from here on


cdef struct Urgent:
    # The outcome of the draws by urgency. Only `deficit` depends on the random numbers.
    double places  # the sum of their chances
    double deficit  # the weight that they lost, which has mean 0
    double most_gain  # a bound on the weight that they could have gained
    double other_weight  # of the states that they did not put at risk


cdef inline double chance(double value, double threshold) noexcept nogil:
    """Return min(1, value / threshold), but 1 from a half up.

    A state that is dropped only seldom would add a variance that a few samples do not show.
    """
    if 2 * value >= threshold:
        return value > 0
    return value / threshold


cdef inline double draw_scale(double chance, double* gap) noexcept nogil:
    """Keep a state with this chance, by systematic sampling. Return 1 / chance if kept, or else 0.

    `gap` is the distance to the next of some points that lie 1 apart.
    """
    if chance >= 1:
        return 1
    gap[0] -= chance
    if gap[0] >= 0:
        return 0
    gap[0] += 1
    return 1 / chance


cdef inline int32_t move_to_front(
    double* values, int32_t count, double pivot, bint ties
) noexcept nogil:
    """Move first the values above the pivot, and with `ties` those equal to it. Count them."""
    cdef int32_t at, moved = 0
    cdef double value
    for at in range(count):
        value = values[at]
        values[at] = values[moved]
        values[moved] = value
        moved += (value >= pivot) if ties else (value > pivot)
    return moved


cdef double danger_of(
    Thinner self, const Packing* packing, const uint64_t* state, double total
) noexcept nogil:
    """Return roughly the chance that enough clusters are each cut off by their own later links.

    `total` is the strength of the whole frontier. As a rule most nodes are in one component, so
    only the slots outside the anchor's component are read.
    """
    cdef int32_t main = representative(self.anchor, read_cell(packing, state, self.anchor))
    cdef int32_t word, slot, root, at, found = 0
    cdef uint64_t others
    cdef int32_t clusters, needed = closings_to_fail(packing, state[packing.words - 1])
    cdef double cut_off
    cdef double[FORESIGHT + 1] danger  # by the number of clusters
    if needed > FORESIGHT:
        return 0
    for clusters in range(needed + 1):
        danger[clusters] = self.later[clusters]
    for word in range(packing.words):
        others = cells_unlike(packing, state[word], main + FIRST_NAME) & self.occupied[word]
        while others:
            slot = word * packing.cells_per_word + self.cell_at_bit[lowest_position(others)]
            others &= others - 1
            if slot != main:
                root = representative(slot, read_cell(packing, state, slot))
                self.strength[root] += packing.slots[slot].strength
                total -= packing.slots[slot].strength
                self.found[found] = slot
                found += root == slot
    self.strength[main], self.found[found] = total, main
    for at in range(found + 1):
        root = self.found[at]
        if read_cell(packing, state, root) == MARKED and self.strength[root] < UNDERFLOWS:
            cut_off = exp(-self.strength[root])
            for clusters in range(needed, 0, -1):
                danger[clusters] += danger[clusters - 1] * cut_off
        self.strength[root] = 0
    return danger[needed]


cdef inline bint is_safe(
    Thinner self, const Packing* packing, const uint64_t* state
) noexcept nogil:
    """Return whether the anchor's word alone shows a single cluster, in no danger of its own."""
    cdef int32_t word = packing.slots[self.anchor].word, slot
    cdef int32_t main = representative(self.anchor, read_cell(packing, state, self.anchor))
    cdef uint64_t counts = state[packing.words - 1] >> packing.count_shift
    if self.slack < 0 or counts != 1 or read_cell(packing, state, main) != MARKED:
        return False
    cdef uint64_t others = cells_unlike(packing, state[word], main + FIRST_NAME)
    cdef double slack = self.slack
    others &= self.occupied[word]
    while others:
        slot = word * packing.cells_per_word + self.cell_at_bit[lowest_position(others)]
        others &= others - 1
        if slot != main:
            slack -= packing.slots[slot].strength
    return slack >= 0


cdef double survey(Thinner self, const Packing* packing, const Step* step) noexcept nogil:
    """Note what all the states after a step share, and return the frontier's strength."""
    cdef int32_t at, anchor = -1, most = min(packing.max_clusters, <int32_t>FORESIGHT)
    cdef double total = 0
    cdef const Slot* slot
    for at in range(packing.cells_per_word):
        self.cell_at_bit[at * packing.bits] = at
    self.later[0] = 1
    for at in range(most):
        self.later[at + 1] = self.later[at] * step.later_danger / (at + 1) * (
            1 - <double>at / step.terminals_left if at < step.terminals_left else 0
        )
    for at in range(packing.words):
        self.occupied[at] = 0
    for at in range(packing.slot_count):
        slot = &packing.slots[at]
        if slot.departure >= 0:
            self.occupied[slot.word] |= <uint64_t>1 << slot.shift
            total += slot.strength
            if anchor < 0 or slot.departure < packing.slots[anchor].departure:
                anchor = at
    self.anchor = max(anchor, 0)  # the frontier is empty between two components
    self.slack = log(NEGLIGIBLE * self.later[1]) if most == 1 else -INFINITY
    for at in range(packing.slot_count):
        slot = &packing.slots[at]
        if slot.departure >= 0 and slot.word == packing.slots[self.anchor].word:
            self.slack += slot.strength
    return total


cdef double threshold_of(
    Thinner self, const double* values, int32_t places, bint shared
) noexcept nogil:
    """Return the largest value that is not among the `places` largest, by quickselect.

    With `shared`, return instead the threshold at which the sum of min(1, value / threshold) is
    `places`. Either is 0 if there are places for all the positive values.
    """
    cdef double* part = self.spare
    cdef int32_t at, above, equal, count = 0
    cdef double pivot, below, light = 0, largest_light = 0
    for at in range(self.count):
        part[count] = values[at]
        count += values[at] > 0
    if count <= places:
        return 0
    while count:
        pivot = part[count >> 1]
        above = move_to_front(part, count, pivot, False)
        equal = move_to_front(part + above, count - above, pivot, True)
        below = light
        for at in range(above + equal, count):
            below += part[at]
        # A shared place is always left for the light values, however little they weigh.
        if above + equal + (max(below / pivot, 1.0) if shared else 0) <= places:
            places -= above + equal
            part += above + equal
            count -= above + equal
        else:
            light, largest_light, count = below + equal * pivot, pivot, above
    return light / places if shared else largest_light


cdef int32_t keep_largest(Thinner self, const double* values, int32_t places) noexcept nogil:
    """Keep the states with the `places` largest positive values, and return how many were kept."""
    cdef double level = threshold_of(self, values, places, False)
    cdef int32_t at, kept = 0
    for at in range(self.count):
        if values[at] > level:
            self.scale[at] = 1
            kept += 1
    for at in range(self.count):
        if kept < places and values[at] == level > 0:
            self.scale[at] = 1
            kept += 1
    return kept


cdef Urgent draw_by_urgency(Thinner self, int32_t places, double gap) noexcept nogil:
    """Draw the states that urgency favours, and clear their weights, so they are not drawn again.

    Afterwards, only the states that this draw put at risk have an urgency.
    """
    cdef Urgent drawn = Urgent(0, 0, 0, 0)
    cdef double weight, urgent, shared = (1 - HIDDEN_SHARE) * self.least_danger
    cdef int32_t at
    for at in range(self.count):
        self.urgency[at] = self.weight[at] * (self.urgency[at] - shared)
    cdef double by_urgency = threshold_of(self, self.urgency, places // 2, True)
    cdef double by_weight = threshold_of(self, self.weight, places - places // 2, True)
    cdef double margin = 2 + URGENCY_MARGIN * by_weight * (places - places // 2)
    for at in range(self.count):
        weight, urgent = self.weight[at], chance(self.urgency[at], by_urgency)
        if urgent == 1 or urgent * by_weight > margin * weight:
            self.scale[at], self.weight[at] = draw_scale(urgent, &gap), 0
            drawn.places += urgent
        if urgent == 1 or self.weight[at] == weight:
            drawn.other_weight += weight
            self.urgency[at] = 0
        else:
            drawn.deficit += weight * (1 - self.scale[at])
            drawn.most_gain += weight / urgent
    return drawn


cdef void restore_weight(Thinner self, Urgent drawn) noexcept nogil:
    """Let the other states make up for the draws by urgency, so that the total weight stays.

    The factor has mean 1, and is independent of their own draws.
    """
    cdef double factor = 1 + drawn.deficit / drawn.other_weight
    cdef int32_t at
    for at in range(self.count):
        if self.urgency[at] == 0:
            self.scale[at] *= factor


cdef void draw_by_weight(Thinner self, double threshold, double gap) noexcept nogil:
    """Keep the heavy states, and draw among the light ones in proportion to their weights.

    The light states share a whole number of places, which keeps their total weight exactly.
    """
    cdef double light = 0
    cdef int32_t at
    for at in range(self.count):
        if 2 * self.weight[at] < threshold:
            light += self.weight[at]
        elif self.weight[at] > 0:
            self.scale[at] = 1
    if light == 0:
        return
    cdef double share = light / max(floor(light / threshold), 1.0)
    for at in range(self.count):
        if 0 < 2 * self.weight[at] < threshold:
            self.scale[at] = draw_scale(self.weight[at] / share, &gap)


@cython.final
cdef class Thinner:
    """Thins the layers of a frontier with up to `slot_count` slots."""

    def __init__(self, int32_t slot_count, Memory memory not None):
        self.memory = memory
        self.occupied = scratch(slot_count + 2, np.uint64)
        self.strength = scratch(slot_count, np.float64)
        self.found = scratch(slot_count, np.int32)

    cdef bint assess(
        self, const Packing* packing, const Step* step, const Word* states, int32_t count
    ) noexcept nogil:
        cdef int32_t at
        cdef double danger, least = INFINITY, most = 0, total = survey(self, packing, step)
        if not reserve(self.memory, &self.arrays, <int64_t>count * 4 * sizeof(double)):
            return False
        self.count = count
        self.weight = <double*>self.arrays.data
        self.urgency = self.weight + count
        self.spare = self.urgency + count
        self.scale = self.spare + count
        for at in range(count):
            if is_safe(self, packing, &states.bits):
                danger = self.later[1]
            else:
                danger = danger_of(self, packing, &states.bits, total)
            self.weight[at], self.urgency[at] = states[packing.words].weight, danger
            self.scale[at] = 0
            least, most = min(least, danger), max(most, danger)
            states += packing.words + 1
        self.least_danger, self.most_danger = least, most
        return True

    cdef void prune(self, int32_t places) noexcept nogil:
        cdef int32_t at
        for at in range(self.count):
            self.urgency[at] *= self.weight[at]
        places -= keep_largest(self, self.urgency, places // 2)
        for at in range(self.count):
            self.urgency[at] = 0 if self.scale[at] else self.weight[at]
        keep_largest(self, self.urgency, places)

    cdef void resample(self, int32_t places, Random* random) noexcept nogil:
        cdef Urgent drawn = Urgent(0, 0, 0, 0)
        # Urgencies that are nearly in proportion to the weights would single out no state.
        if self.most_danger - self.least_danger > HIDDEN_SHARE / 2 * self.least_danger:
            drawn = draw_by_urgency(self, places, next_uniform(random))
        # No chance may depend on another draw of the same step, or sensitivities would be biased.
        places = max(places - <int32_t>ceil(drawn.places), 1)
        draw_by_weight(self, threshold_of(self, self.weight, places, True), next_uniform(random))
        if 0 < drawn.most_gain < drawn.other_weight / 2:
            restore_weight(self, drawn)
