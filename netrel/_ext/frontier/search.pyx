"""The probability that terminals are disconnected, by the frontier method.

Each state is a partition of the frontier (partitions.pxd) with its probability, or *weight*. A
state is dropped as soon as the network is sure to work or to fail, and the weights of those that
fail add up to the answer. If all states are kept, that answer is exact. If their number is limited
(thinning.pyx), pruning gives bounds, and resampling gives an unbiased estimate.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t

from netrel._ext.sampling.random cimport seed_random
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.buffers cimport reserve
from netrel._ext.frontier.partitions cimport (
    ABSENT, FAILS, FIRST_NAME, MARKED, UNDECIDED, WORKS, Word, cells_unlike, closings_to_fail,
    lay_out, representative,
)
from netrel._ext.frontier.schedule cimport Schedule, Step
from netrel._ext.frontier.table cimport Table, hash_words, prefetch, probe
from netrel._ext.frontier.tape cimport Fork

import numpy as np

from netrel._ext.arrays import scratch


cdef enum:
    BATCH = 64  # parents whose children are looked up together, so that cache misses overlap
    MOST_STATES = 1 << 29  # positions in the table have 32 bits
    FIRST_FORECAST = 1 << 12  # with fewer states, going on costs too little to give up


# Two types for one thing, so that the hot functions are compiled apart for keys of a single word.
# That makes an 11 by 11 grid 1.35 times as fast.
cdef struct OneWord:
    Packing packing

cdef struct ManyWords:
    Packing packing

ctypedef fused Form:
    OneWord
    ManyWords


cdef struct Child:
    # A child state that waits to be looked up.
    Word* state
    uint64_t place  # in the table
    int32_t* result  # where the tape wants its position


cdef inline int32_t words_of(const Form* form) noexcept nogil:
    return 1 if Form is OneWord else form.packing.words


cdef inline Word* word_of(const Form* form, Word* state, int32_t slot) noexcept nogil:
    return state if Form is OneWord else state + form.packing.slots[slot].word


cdef inline uint64_t cell_of(const Form* form, Word* state, int32_t slot) noexcept nogil:
    return (word_of(form, state, slot).bits >> form.packing.slots[slot].shift) & form.packing.cell


cdef inline void flip(const Form* form, Word* state, int32_t slot, uint64_t bits) noexcept nogil:
    """Flip these bits of a slot's cell."""
    word_of(form, state, slot).bits ^= bits << form.packing.slots[slot].shift


cdef inline void copy(const Form* form, Word* target, const Word* state) noexcept nogil:
    cdef int32_t word
    for word in range(words_of(form)):
        target[word].bits = state[word].bits


cdef inline int32_t close_cluster(const Form* form, Word* state) noexcept nogil:
    """Count a cluster that leaves the frontier. Return FAILS if that takes the network down.

    An undecided state has more clusters than are allowed, so at least one more is still to close.
    """
    cdef Word* last = &state[words_of(form) - 1]
    if closings_to_fail(&form.packing, last.bits) == 1:
        return FAILS
    last.bits += form.packing.cell << form.packing.count_shift  # one more closed, one fewer marked
    return UNDECIDED


cdef inline int32_t vacate(const Form* form, Word* state, int32_t slot) noexcept nogil:
    """Free the slot of a node that leaves the frontier. Return FAILS or UNDECIDED."""
    cdef uint64_t cell = cell_of(form, state, slot)
    flip(form, state, slot, cell)
    return close_cluster(form, state) if cell == MARKED else UNDECIDED


cdef inline int32_t depart(const Form* form, Word* state, const Step* step) noexcept nogil:
    """Free the slots of the ends that leave with a step. Return FAILS or UNDECIDED."""
    if step.near.leaves and vacate(form, state, step.near.slot) == FAILS:
        return FAILS
    return vacate(form, state, step.far.slot) if step.far.leaves else UNDECIDED


cdef inline void enter(const Form* form, Word* state, const Step* step) noexcept nogil:
    """Mark and count the terminals that enter the frontier with a step."""
    cdef uint64_t terminals = step.near.is_new_terminal + step.far.is_new_terminal
    if terminals:
        flip(form, state, step.near.slot, step.near.is_new_terminal)
        flip(form, state, step.far.slot, step.far.is_new_terminal)
        state[words_of(form) - 1].bits += terminals << form.packing.count_shift


cdef inline int32_t merge(
    const Form* form, Word* merged, Word* state, int32_t a, int32_t b, const Step* step
) noexcept nogil:
    """Write to `merged` the child in which the link joins the representatives `a` and `b`.

    Returns WORKS, FAILS or UNDECIDED.
    """
    cdef const Packing* packing = &form.packing
    cdef bint a_stays = packing.slots[a].departure > packing.slots[b].departure
    cdef int32_t kept = a if a_stays else b, gone = a ^ b ^ kept, word, last = words_of(form) - 1
    cdef uint64_t old = gone + FIRST_NAME, new = kept + FIRST_NAME, members, counts
    cdef uint64_t gone_mark = cell_of(form, state, gone), kept_mark = cell_of(form, state, kept)
    for word in range(last + 1):
        members = ~cells_unlike(packing, state[word].bits, old)
        members &= packing.last_ones if word == last else packing.ones
        merged[word].bits = state[word].bits ^ members * (old ^ new)
    flip(form, merged, gone, gone_mark ^ new)
    flip(form, merged, kept, gone_mark & ~kept_mark)
    merged[last].bits -= (gone_mark & kept_mark) << packing.count_shift
    counts = merged[last].bits >> packing.count_shift
    counts = (counts & packing.cell) + (counts >> packing.bits) + step.terminals_left
    return WORKS if counts <= <uint64_t>packing.max_clusters else depart(form, merged, step)


cdef inline bint branch(
    const Form* form, const Step* step, Word* up, Word* down, Fork* fork
) noexcept nogil:
    """Turn the state in `down` into its children for a part that is up and down.

    `fork` gets the fate of each. Returns False if the part makes no difference; the one child is
    then left in `down`.
    """
    cdef int32_t near = step.near.slot, far = step.far.slot
    enter(form, down, step)
    cdef uint64_t near_cell = cell_of(form, down, near), far_cell = cell_of(form, down, far)
    if step.is_node:
        copy(form, up, down)
        flip(form, down, near, near_cell ^ <uint64_t>(near + FIRST_NAME))
        fork.up = UNDECIDED
        fork.down = close_cluster(form, down) if near_cell == MARKED else UNDECIDED
        return True
    cdef int32_t a = representative(near, near_cell), b = representative(far, far_cell)
    cdef bint matters = (
        (a != b)
        & (<int32_t>near_cell != near + FIRST_NAME)
        & (<int32_t>far_cell != far + FIRST_NAME)
    )
    if matters:
        fork.up = merge(form, up, down, a, b, step)
    fork.down = depart(form, down, step)
    return matters


cdef struct Children:
    # The next layer while it is collected, and the probability that this step has decided.
    Word* states
    Table table
    int32_t count
    double failed, worked


cdef inline int32_t insert(
    const Form* form, Children* layer, const Word* state, uint64_t place
) noexcept nogil:
    """Add a state, or its weight if its key is there already. Return its position in the layer."""
    cdef int64_t words = words_of(form)
    cdef uint32_t* cell = probe(&layer.table, place, layer.states, words + 1, state, words)
    if cell[0]:
        layer.states[(cell[0] - 1) * (words + 1) + words].weight += state[words].weight
        return cell[0] - 1
    cdef Word* held = layer.states + layer.count * (words + 1)
    copy(form, held, state)
    held[words].weight = state[words].weight
    layer.count += 1
    cell[0] = layer.count
    return layer.count - 1


cdef void advance_batch(
    const Form* shared_form, const Step* shared_step, Children* shared_layer,
    const Word* parents, int32_t count, Word* batch, Fork* forks, bint is_taped,
) noexcept nogil:
    """Put the children of `count` parents in the next layer, and their positions in `forks`.

    `count` is at most BATCH. On a tape, a state of weight 0 stands for what follows one impossible
    outcome, which the sensitivity of that link or node needs. Nothing needs what follows two.
    """
    cdef Form own_form = shared_form[0]  # copies that no store can alias
    cdef Step step = shared_step[0]
    cdef Children layer = shared_layer[0]
    cdef const Form* form = &own_form
    cdef int64_t words = words_of(form), stride = words + 1
    cdef Child[2 * BATCH] children
    cdef int32_t at, side, waiting = 0
    cdef bint[BATCH] is_split
    cdef double weight, share
    cdef Word* child
    cdef int32_t* result
    cdef uint64_t place
    for at in range(count):
        child = batch + 2 * at * stride
        copy(form, child, parents + at * stride)
        weight = parents[at * stride + words].weight
        is_split[at] = branch(form, &step, child + stride, child, &forks[at])
        for side in range(1 + is_split[at]):
            result = &forks[at].up if side else &forks[at].down
            share = 1 - step.weight if side else step.weight if is_split[at] else 1
            child[words].weight = weight * share
            if weight * share == 0 and not (is_taped and weight + share > 0):
                result[0] = ABSENT
            elif result[0] == UNDECIDED:
                place = hash_words(child, words) >> layer.table.shift
                children[waiting] = Child(child, place, result)
                prefetch(layer.table.cells + place)
                waiting += 1
            elif result[0] == FAILS:
                layer.failed += weight * share
            else:
                layer.worked += weight * share
            child += stride
    if layer.table.mask >> 16:  # the states are then unlikely to be in the cache
        for at in range(waiting):
            place = max(<int32_t>layer.table.cells[children[at].place] - 1, 0)
            prefetch(layer.states + place * stride)
    for at in range(waiting):
        children[at].result[0] = insert(form, &layer, children[at].state, children[at].place)
    if is_taped:
        for at in range(count):
            if not is_split[at]:
                forks[at].up = forks[at].down
    shared_layer[0] = layer


cdef bint thin(FrontierSearch search, const Step* step) noexcept nogil:
    """Cut the layer down to about `places` states. False if memory runs out."""
    cdef int64_t words = search.packing.words, stride = words + 1, word
    cdef Word* states = <Word*>search.layer.words.data
    cdef int32_t* moved_to = <int32_t*>search.table.cells  # the table is idle until the next step
    cdef int32_t at, kept = 0
    if not search.thinner.assess(&search.packing, step, states, search.layer.count):
        return False
    if search.random == NULL:
        search.thinner.prune(search.places)
    else:
        search.thinner.resample(search.places, search.random)
    cdef double* scale = search.thinner.scale
    for at in range(search.layer.count):
        moved_to[at] = kept if scale[at] else ABSENT
        if scale[at] == 0:
            search.dropped[search.block] += states[at * stride + words].weight
            continue
        for word in range(words):
            states[kept * stride + word].bits = states[at * stride + word].bits
        states[kept * stride + words].weight = states[at * stride + words].weight * scale[at]
        scale[kept] = scale[at]
        kept += 1
    search.layer.count, search.layer.size = kept, kept * stride
    search.endings[search.block] = THINNED
    return search.tape is None or search.tape.extend_thinned(kept, moved_to, scale)


@cython.final
cdef class FrontierSearch(LayerLoop):
    """Finds the failure probability of each block of a schedule. One instance serves one thread.

    `places` is the most states to keep after a step, or 0 to keep all. With `sensitivities`, the
    steps are recorded on a tape, from which the sensitivities follow. One unit of work is one
    state taken through one step.
    """

    def __init__(
        self, Schedule schedule not None, *, int32_t places=0, bint sensitivities=False,
        int64_t memory_limit=2**62, int64_t work_limit=2**62,
    ):
        LayerLoop.__init__(self, schedule, work_limit, memory_limit)
        self.places, self.first_forecast = places, INT64_MAX if places else FIRST_FORECAST
        self.thinner = Thinner(schedule.most_slots, self.memory) if places else None
        if sensitivities:
            self.tape = Tape(schedule.step_count, schedule.part_count, places, self.memory)
        self.packing.slots = &self.slots[0]
        lay_out(&self.packing, schedule.most_slots, schedule.max_clusters)
        self.batch = scratch(2 * BATCH * (self.packing.words + 2), np.float64)
        self.failed = scratch(schedule.block_count, np.float64)
        self.worked = scratch(schedule.block_count, np.float64)
        self.dropped = scratch(schedule.block_count, np.float64)
        self.endings = scratch(schedule.block_count, np.uint8)

    cdef bint expand(self, const Step* step) noexcept nogil:
        cdef int64_t done = 0, stride = self.packing.words + 1
        cdef OneWord one_word = OneWord(self.packing)
        cdef ManyWords many_words = ManyWords(self.packing)
        cdef Children layer = Children(NULL, self.table, 0, 0, 0)
        cdef Fork[BATCH] unused
        cdef Fork* forks = unused
        cdef Word* batch = <Word*>&self.batch[0]
        cdef const Word* parents
        cdef int32_t size
        cdef bint is_taped = self.tape is not None
        while done < self.layer.count:
            size = min(self.layer.count - done, <int64_t>BATCH)
            if is_stopped(self.stop) or layer.count > MOST_STATES or not reserve(
                self.memory, &self.next_layer.words, 8 * stride * (layer.count + 2 * size)
            ):
                return False
            layer.states = <Word*>self.next_layer.words.data
            parents = <Word*>self.layer.words.data + done * stride
            if is_taped:
                forks = self.tape.layer(self.tape.layers - 1) + done
            if stride == 2:
                advance_batch(&one_word, step, &layer, parents, size, batch, forks, is_taped)
            else:
                advance_batch(&many_words, step, &layer, parents, size, batch, forks, is_taped)
            done += size
        self.next_layer.count, self.next_layer.size = layer.count, layer.count * stride
        self.failed[self.block] += layer.failed
        self.worked[self.block] += layer.worked
        return True

    cdef bint finish_step(self, const Step* step) noexcept nogil:
        # A failed node shows its danger only with its first link, which is the next step.
        if 0 < self.places < self.layer.count and not step.is_node:
            return thin(self, step)
        return self.tape is None or self.tape.extend(self.layer.count)

    cdef Ending run_block(self, int32_t block, Random* random) noexcept nogil:
        cdef const Step* first = &self.schedule.steps[self.schedule.first_step[block]]
        lay_out(&self.packing, self.schedule.slot_count[block], self.schedule.max_clusters)
        self.block, self.random, self.endings[block] = block, random, SOLVED
        self.failed[block] = self.worked[block] = self.dropped[block] = 0
        cdef Word* root = self.begin(self.packing.words + 1)
        if root:
            root[self.packing.words].weight = 1
        if not (root and (self.tape is None or self.tape.begin()) and self.run_steps(block)):
            self.endings[block] = TOO_LARGE
        elif self.tape is not None:
            self.failed[block] = self.tape.differentiate(first, self.stop)
        if is_stopped(self.stop):
            self.endings[block] = UNFINISHED
        return <Ending>self.endings[block]

    def run(self, Stop stop not None, bit_generator=None, bint persist=False):
        """Solve every block. Return three arrays by block: its `Ending`, and two probabilities.

        Those are the probability that failed, and the probability that thinning dropped. Surplus
        states are resampled if there is a `bit_generator`, and pruned otherwise. A block that is
        too large ends the run, unless `persist` is set.
        """
        cdef Random random
        cdef Random* source = NULL
        cdef int32_t block
        if bit_generator is not None:
            seed_random(&random, bit_generator)
            source = &random
        self.stop = stop
        with nogil:
            for block in range(self.schedule.block_count):
                if self.run_block(block, source) == TOO_LARGE and not persist:
                    break
        stop.check()
        return np.array(self.endings), np.array(self.failed), np.array(self.dropped)

    @property
    def reliability(self):
        """The probability that every block works, after a run that kept all states."""
        return float(np.prod(self.worked))

    @property
    def sensitivities(self):
        """Two arrays by part, or None without a tape: Q given that the part is up, and dQ/dq.

        Q is the failure probability of the part's own block.
        """
        if self.tape is None:
            return None
        return np.asarray(self.tape.if_up), np.asarray(self.tape.sensitivity)
