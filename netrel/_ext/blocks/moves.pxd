# What one step of the frontier method does to a partition, whatever figures the partition carries.
#
# A state is one word, packed as in frontier/partitions.pxd, without marks or counts. Its classes
# are its components of nodes that are up, numbered by the slots of their representatives.

from libc.stdint cimport int32_t, uint64_t

from netrel._ext.frontier.partitions cimport FIRST_NAME, Packing, cells_unlike, representative
from netrel._ext.frontier.schedule cimport Step

cdef enum:
    CELL_BITS = 4
    MOST_SLOTS = 14  # as many as a cell can name


cdef struct Frontier:
    Packing packing
    uint64_t before, after  # the lowest bit of each cell that is held, on either side of the step
    int32_t slot_count


cdef struct Move:
    # One outcome of a step. A group is a class after it. Those below `classes` are the classes of
    # the next state, and the two numbers from there on are for groups that close with the step.
    double chance
    uint64_t decided, state  # before and after the step's ends have left
    int32_t classes, closed
    int32_t group[MOST_SLOTS]  # by class before the step
    int32_t end_group[2]  # of the near and the far end; a failed node is a group of its own


cdef inline uint64_t slot_bit(int32_t slot) noexcept nogil:
    return <uint64_t>1 << (CELL_BITS * slot)


cdef inline int32_t cell_at(uint64_t word, int32_t slot) noexcept nogil:
    return (word >> (CELL_BITS * slot)) & ((1 << CELL_BITS) - 1)


cdef inline bint has_failed(uint64_t state, int32_t slot) noexcept nogil:
    return cell_at(state, slot) == slot + FIRST_NAME


cdef inline uint64_t representatives(
    const Frontier* frontier, uint64_t state, uint64_t held
) noexcept nogil:
    """Return the lowest bit of each cell, among those in `held`, that represents a class."""
    return held & ~cells_unlike(&frontier.packing, state, 0)


cdef inline void seat(Frontier* frontier, const Step* step) noexcept nogil:
    """Move the masks of the held slots on to this step."""
    cdef uint64_t near = slot_bit(step.near.slot), far = slot_bit(step.far.slot)
    frontier.before = frontier.after
    frontier.after |= near | far
    frontier.after &= ~(near * step.near.leaves | far * step.far.leaves)


cdef inline int32_t list_classes(
    const Frontier* frontier, uint64_t state, int32_t* slots
) noexcept nogil:
    """Count a state's classes before the step, and give the slot that represents each."""
    cdef uint64_t found = representatives(frontier, state, frontier.before)
    cdef int32_t slot, count = 0
    for slot in range(frontier.slot_count):
        slots[count] = slot
        count += cell_at(found, slot)
    return count


cdef inline uint64_t joined(
    const Frontier* frontier, uint64_t state, int32_t a, int32_t b
) noexcept nogil:
    """Return the state in which the classes of the representatives `a` and `b` are one."""
    cdef const Packing* packing = &frontier.packing
    cdef int32_t kept = a if packing.slots[a].departure > packing.slots[b].departure else b
    cdef int32_t gone = a ^ b ^ kept
    cdef uint64_t old = gone + FIRST_NAME, new = kept + FIRST_NAME
    cdef uint64_t members = packing.ones & ~cells_unlike(packing, state, old)
    return state ^ members * (old ^ new) ^ slot_bit(gone) * new


cdef inline int32_t branch(
    const Frontier* frontier, const Step* step, uint64_t state, Move* moves
) noexcept nogil:
    """Set `chance` and `decided` of the step's one or two outcomes, and return their number."""
    cdef int32_t near = step.near.slot, far = step.far.slot
    cdef int32_t a = representative(near, cell_at(state, near))
    cdef int32_t b = representative(far, cell_at(state, far))
    moves[0].chance, moves[1].chance = step.failure, 1 - step.failure
    moves[0].decided = moves[1].decided = state
    if step.is_node:
        moves[0].decided |= slot_bit(near) * (near + FIRST_NAME)
    elif a == b or has_failed(state, near) or has_failed(state, far):
        moves[0].chance = 1
        return 1
    else:
        moves[1].decided = joined(frontier, state, a, b)
    return 2


cdef inline void settle(
    const Frontier* frontier, const Step* step, const int32_t* slots, int32_t count, Move* move
) noexcept nogil:
    """Fill in what follows from `move.decided`: the next state, and the group of each class.

    `slots` has the representatives of the `count` classes before the step.
    """
    cdef uint64_t decided = move.decided, ones = frontier.packing.ones
    cdef uint64_t staying = representatives(frontier, decided, frontier.after)
    cdef uint64_t groups = (staying * ones) << CELL_BITS  # each cell counts the classes below it
    cdef int32_t at, slot
    cdef int32_t[2] ends = [step.near.slot, step.far.slot]
    move.state = decided & frontier.after * frontier.packing.cell
    move.classes, move.closed = cell_at(groups, MOST_SLOTS), 0
    for at in range(2):
        slot = ends[at]
        if cell_at(frontier.after, slot) or representative(slot, cell_at(decided, slot)) != slot:
            continue
        groups ^= slot_bit(slot) * (cell_at(groups, slot) ^ (move.classes + move.closed))
        move.closed += 1
    for at in range(2):
        move.end_group[at] = cell_at(groups, representative(ends[at], cell_at(decided, ends[at])))
    for at in range(count):
        move.group[at] = cell_at(groups, representative(slots[at], cell_at(decided, slots[at])))
