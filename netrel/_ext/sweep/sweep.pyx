"""The frontier sweep: exact, pruned for bounds, or resampled for an unbiased estimate."""

cimport cython
from libc.math cimport pow
from libc.stdlib cimport free
from libc.string cimport memset

from netrel._ext.sweep.buffers cimport reserve
from netrel._ext.sweep.partitions cimport (
    ABSENT, FAILS, FIRST_NAME, MARKED, UNDECIDED, WORKS, cells_unlike, closings_to_fail, lay_out,
    representative,
)
from netrel._ext.sampling.random cimport seed_random
from netrel._ext.sweep.schedule cimport End
from netrel._ext.sampling.stop cimport is_stopped
from netrel._ext.sweep.tape cimport Fork
from netrel._ext.sweep.thinning cimport Word

import numpy as np

from netrel._ext.arrays import scratch


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define NETREL_PREFETCH(place) __builtin_prefetch(place)
    #else
    #define NETREL_PREFETCH(place) ((void)0)
    #endif
    """
    void prefetch "NETREL_PREFETCH" (const void* place) nogil


cdef enum:
    BATCH = 64  # parents whose children are looked up together, so that cache misses overlap
    MOST_STATES = 1 << 29  # positions in the table have 32 bits

# A forecast of the states errs on the low side: its growth per node is capped and marked down.
cdef double MOST_GROWTH = 3.5, DOUBT = 1.05

_SLOT = np.dtype([("word", "i4"), ("shift", "i4"), ("departure", "i4"), ("strength", "f8")], True)


# Two names for one thing, so that the hot functions are compiled once for states of a single word.
cdef struct Narrow:
    Packing packing

cdef struct Wide:
    Packing packing

ctypedef fused Form:
    Narrow
    Wide


cdef struct Child:
    Word* state
    uint64_t place  # in the table
    int32_t* result  # where the tape wants its position


cdef inline int32_t words_of(const Form* form) noexcept nogil:
    return 1 if Form is Narrow else form.packing.words


cdef inline Word* word_of(const Form* form, Word* state, int32_t slot) noexcept nogil:
    return state if Form is Narrow else state + form.packing.slots[slot].word


cdef inline uint64_t cell_of(const Form* form, Word* state, int32_t slot) noexcept nogil:
    return (word_of(form, state, slot).bits >> form.packing.slots[slot].shift) & form.packing.cell


cdef inline void flip(const Form* form, Word* state, int32_t slot, uint64_t bits) noexcept nogil:
    word_of(form, state, slot).bits ^= bits << form.packing.slots[slot].shift


cdef inline void copy(const Form* form, Word* target, const Word* state) noexcept nogil:
    cdef int32_t word
    for word in range(words_of(form)):
        target[word].bits = state[word].bits


cdef inline int32_t close_cluster(const Form* form, Word* state) noexcept nogil:
    """An undecided state has more clusters than allowed, so not all of those may be closed."""
    cdef Word* last = &state[words_of(form) - 1]
    if closings_to_fail(&form.packing, last.bits) == 1:
        return FAILS
    last.bits += form.packing.cell << form.packing.count_shift  # one more closed, one fewer marked
    return UNDECIDED


cdef inline int32_t vacate(const Form* form, Word* state, int32_t slot) noexcept nogil:
    cdef uint64_t cell = cell_of(form, state, slot)
    flip(form, state, slot, cell)
    return close_cluster(form, state) if cell == MARKED else UNDECIDED


cdef inline int32_t depart(const Form* form, Word* state, const Step* step) noexcept nogil:
    if step.near.leaves and vacate(form, state, step.near.slot) == FAILS:
        return FAILS
    return vacate(form, state, step.far.slot) if step.far.leaves else UNDECIDED


cdef inline void enter(const Form* form, Word* state, const Step* step) noexcept nogil:
    cdef uint64_t terminals = step.near.is_new_terminal + step.far.is_new_terminal
    if terminals:
        flip(form, state, step.near.slot, step.near.is_new_terminal)
        flip(form, state, step.far.slot, step.far.is_new_terminal)
        state[words_of(form) - 1].bits += terminals << form.packing.count_shift


cdef inline int32_t merge(
    const Form* form, Word* merged, Word* state, int32_t a, int32_t b, const Step* step
) noexcept nogil:
    """Copy a state, with the components of two representatives joined."""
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
    """Turn the state in `down` into its two children. False if they are one, left in `down`."""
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


cdef inline uint64_t hash_of(const Form* form, const Word* state) noexcept nogil:
    cdef uint64_t total = 0, factor = 0x9E3779B97F4A7C15ULL
    cdef int32_t word
    for word in range(words_of(form)):
        total += (state[word].bits ^ (state[word].bits >> 29)) * factor
        factor += 0x632BE59BD9B4E01AULL
    return (total ^ (total >> 32)) * 0xD6E8FEB86659FD93ULL


cdef inline bint is_same(const Form* form, const Word* a, const Word* b) noexcept nogil:
    cdef int32_t word
    for word in range(words_of(form)):
        if a[word].bits != b[word].bits:
            return False
    return True


cdef struct Layer:
    # The states after a step, while they are collected.
    Word* states
    int32_t* table
    uint64_t mask
    int32_t shift, count
    double failed


cdef inline int32_t insert(
    const Form* form, Layer* layer, const Word* state, uint64_t place
) noexcept nogil:
    cdef int64_t words = words_of(form)
    cdef Word* held
    while layer.table[place]:
        held = layer.states + (layer.table[place] - 1) * (words + 1)
        if is_same(form, held, state):
            held[words].weight += state[words].weight
            return layer.table[place] - 1
        place = (place + 1) & layer.mask
    held = layer.states + layer.count * (words + 1)
    copy(form, held, state)
    held[words].weight = state[words].weight
    layer.count += 1
    layer.table[place] = layer.count
    return layer.count - 1


cdef void advance_batch(
    const Form* shared_form, const Step* shared_step, Layer* shared_layer,
    const Word* parents, int32_t count, Word* batch, Fork* forks, bint is_taped,
) noexcept nogil:
    """Put the children of at most BATCH states in the next layer, and their places in `forks`.

    On a tape, a state of weight 0 stands for what follows one impossible outcome, which the
    derivative of that link or node needs. Nothing needs what follows two of them.
    """
    cdef Form own_form = shared_form[0]  # copies that no store can alias
    cdef Step step = shared_step[0]
    cdef Layer layer = shared_layer[0]
    cdef const Form* form = &own_form
    cdef int64_t words = words_of(form), stride = words + 1
    cdef Child[2 * BATCH] children
    cdef int32_t at, side, waiting = 0
    cdef bint[BATCH] is_split
    cdef double weight, share
    cdef Word* child
    cdef int32_t* result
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
                children[waiting] = Child(child, hash_of(form, child) >> layer.shift, result)
                prefetch(layer.table + children[waiting].place)
                waiting += 1
            elif result[0] == FAILS:
                layer.failed += weight * share
            child += stride
    if layer.mask >> 16:
        for at in range(waiting):
            prefetch(layer.states + max(layer.table[children[at].place] - 1, 0) * stride)
    for at in range(waiting):
        children[at].result[0] = insert(form, &layer, children[at].state, children[at].place)
    if is_taped:
        for at in range(count):
            if not is_split[at]:
                forks[at].up = forks[at].down
    shared_layer[0] = layer


cdef bint advance(Sweep sweep, const Step* step, double* failed) noexcept nogil:
    """Take all states through one step. False if memory runs out or the sweep is stopped."""
    cdef int64_t stride = sweep.packing.words + 1
    cdef Narrow narrow = Narrow(sweep.packing)
    cdef Wide wide = Wide(sweep.packing)
    cdef Layer layer = Layer(NULL, NULL, 15, 60, 0, 0)
    cdef Fork[BATCH] unused
    cdef Fork* forks = unused
    cdef Word* batch = <Word*>&sweep.batch[0]
    cdef const Word* parents
    cdef int32_t size, done = 0
    cdef bint is_taped = sweep.tape is not None
    # A state has two children at most. Small tables are kept sparser, which costs nothing.
    while layer.mask < <uint64_t>sweep.count * (3 if layer.mask >> 18 else 6):
        layer.mask, layer.shift = 2 * layer.mask + 1, layer.shift - 1
    if not reserve(&sweep.table, (layer.mask + 1) * sizeof(int32_t), &sweep.allowance):
        return False
    layer.table = <int32_t*>memset(sweep.table.data, 0, (layer.mask + 1) * sizeof(int32_t))
    while done < sweep.count:
        size = min(sweep.count - done, <int32_t>BATCH)
        if is_stopped(sweep.stop) or layer.count > MOST_STATES or not reserve(
            &sweep.next_states, (layer.count + 2 * size) * stride * sizeof(Word), &sweep.allowance
        ):
            return False
        layer.states = <Word*>sweep.next_states.data
        parents = <Word*>sweep.states.data + done * stride
        if is_taped:
            forks = sweep.tape.layer(sweep.tape.layers - 1) + done
        if stride == 2:
            advance_batch(&narrow, step, &layer, parents, size, batch, forks, is_taped)
        else:
            advance_batch(&wide, step, &layer, parents, size, batch, forks, is_taped)
        done += size
    sweep.states, sweep.next_states = sweep.next_states, sweep.states
    sweep.work += sweep.count
    sweep.count = layer.count
    failed[0] += layer.failed
    return True


cdef inline void seat(Slot* slots, End end, bint is_after) noexcept nogil:
    slots[end.slot].departure = -1 if is_after and end.leaves else end.departure
    slots[end.slot].strength = end.strength


@cython.final
cdef class Sweep:
    """`places` is the most states to keep after a step, or 0 for all."""

    def __init__(
        self, Schedule schedule not None, *, int32_t places=0, bint derivatives=False,
        int64_t memory_limit=2**62, int64_t work_limit=2**62,
    ):
        self.schedule, self.places, self.work_limit = schedule, places, work_limit
        self.memory_limit = self.allowance = memory_limit
        self.thinner = Thinner(schedule.most_slots) if places else None
        self.tape = Tape(schedule.step_count, schedule.part_count, places) if derivatives else None
        self.slots = scratch(schedule.most_slots + 1, _SLOT)
        self.packing.slots = &self.slots[0]
        lay_out(&self.packing, schedule.most_slots, schedule.max_clusters)
        self.batch = scratch(2 * BATCH * (self.packing.words + 2), np.uint64)
        self.failed = scratch(schedule.block_count, np.float64)
        self.dropped = scratch(schedule.block_count, np.float64)
        self.endings = scratch(schedule.block_count, np.uint8)

    def __dealloc__(self):
        free(self.states.data)
        free(self.next_states.data)
        free(self.table.data)

    cdef bint begin(self, int32_t block) noexcept nogil:
        lay_out(&self.packing, self.schedule.slot_count[block], self.schedule.max_clusters)
        cdef int64_t size = (self.packing.words + 1) * sizeof(Word)
        self.failed[block] = self.dropped[block] = 0
        if not reserve(&self.states, size, &self.allowance):
            return False
        (<Word*>memset(self.states.data, 0, size))[self.packing.words].weight = 1
        self.count = 1
        if self.tape is None:
            return True
        self.tape.rewind()
        return self.tape.extend(1, &self.allowance)

    cdef bint is_hopeless(self, const Step* step, const Step* end) noexcept nogil:
        """Whether the stretch that lies just ahead is clearly too much for one of the limits.

        Each further node on the frontier multiplies the states by about as much as those before.
        """
        cdef int32_t width = step.width, widest = width
        cdef int64_t as_wide = 0
        while step < end and step.width >= width - 1:
            widest = max(widest, step.width)
            as_wide += step.width > width
            step += 1
        cdef double growth = min(pow(self.count, 1.0 / width), MOST_GROWTH) / DOUBT
        cdef double states = self.count * pow(growth, widest - width)
        return (
            states * (2 * (self.packing.words + 1) + 1) * sizeof(Word) > self.memory_limit
            or as_wide * self.count > self.work_limit - self.work
        )

    cdef bint thin(self, int32_t block, const Step* step, Random* random) noexcept nogil:
        cdef int64_t words = self.packing.words, stride = words + 1, word
        cdef Word* states = <Word*>self.states.data
        cdef int32_t* moved_to = <int32_t*>self.table.data  # which has done its work
        cdef int32_t at, kept = 0
        if not self.thinner.assess(&self.packing, step, states, self.count, &self.allowance):
            return False
        if random == NULL:
            self.thinner.prune(self.places)
        else:
            self.thinner.resample(self.places, random)
        cdef double* scale = self.thinner.scale
        for at in range(self.count):
            moved_to[at] = kept if scale[at] else ABSENT
            if scale[at] == 0:
                self.dropped[block] += states[at * stride + words].weight
                continue
            for word in range(words):
                states[kept * stride + word].bits = states[at * stride + word].bits
            states[kept * stride + words].weight = states[at * stride + words].weight * scale[at]
            scale[kept] = scale[at]
            kept += 1
        self.count = kept
        return self.tape is None or self.tape.extend_thinned(kept, moved_to, scale, &self.allowance)

    cdef Ending go_through(self, int32_t block, Random* random) noexcept nogil:
        cdef const Step* step = &self.schedule.steps[self.schedule.first_step[block]]
        cdef const Step* first = step
        cdef const Step* end = &self.schedule.steps[0] + self.schedule.first_step[block + 1]
        cdef Ending ending = SOLVED
        cdef int64_t next_forecast = 1 << 12
        if not self.begin(block):
            return TOO_LARGE
        while step < end:
            seat(self.packing.slots, step.near, False)
            seat(self.packing.slots, step.far, False)
            if self.work > self.work_limit or not advance(self, step, &self.failed[block]):
                return TOO_LARGE
            seat(self.packing.slots, step.near, True)
            seat(self.packing.slots, step.far, True)
            # A failed node shows its danger only with its first link, which comes next.
            if 0 < self.places < self.count and not step.is_node:
                ending = THINNED
                if not self.thin(block, step, random):
                    return TOO_LARGE
            elif self.tape is not None and not self.tape.extend(self.count, &self.allowance):
                return TOO_LARGE
            self.most_states = max(self.most_states, self.count)
            if self.count >= next_forecast and not self.places:
                next_forecast = self.count + self.count // 16
                if self.is_hopeless(step, end):
                    return TOO_LARGE
            step += 1
        if self.tape is not None:
            self.failed[block] = self.tape.differentiate(first, self.stop)
        return ending

    cdef Ending run_block(self, int32_t block, Random* random) noexcept nogil:
        cdef Ending ending = self.go_through(block, random)
        self.endings[block] = UNFINISHED if is_stopped(self.stop) else ending
        return <Ending>self.endings[block]

    def run(self, Stop stop not None, bit_generator=None, bint persist=False):
        """Sweep every block, and return each one's ending, failed mass and dropped mass.

        A block that is too large ends the run, unless it is to `persist`.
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
    def derivatives(self):
        """By part, for its block alone: the failure probability given that it is up, and dQ/dq."""
        if self.tape is None:
            return None
        return np.asarray(self.tape.if_up), np.asarray(self.tape.slope)
