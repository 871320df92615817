# A state of the frontier method, packed into 64-bit words: how the frontier's nodes are connected.
#
# Each slot of the frontier has a cell. A component is represented by the member that leaves the
# frontier last. That makes the packing unique, and a node that leaves never forces a renaming.
# The representative's cell is PLAIN, or MARKED if the component holds a terminal. The other
# members' cells name its slot, and a failed node's cell names its own. A free slot is PLAIN.
# Above the cells of the last word lie two counts: the marked components on the frontier, and the
# clusters (components that hold a terminal) that have left it for good.

from libc.stdint cimport int32_t, uint64_t

cdef enum:
    PLAIN = 0
    MARKED = 1
    FIRST_NAME = 2  # the name of slot 0

cdef enum:
    # What becomes of a state. A value from 0 up is its position among the next states.
    UNDECIDED = 0
    FAILS = -1
    WORKS = -2
    ABSENT = -3  # impossible, or thinned out


cdef union Word:
    # A state is the words of its key, followed by the figures that it carries.
    uint64_t bits
    double weight


cdef struct Slot:
    int32_t word, shift  # where the slot's cell lies
    int32_t departure  # when the node that holds the slot leaves, or -1 if it is free
    double strength  # of that node; see `End` in schedule.pxd


cdef struct Packing:
    int32_t words, bits, cells_per_word, slot_count, count_shift, max_clusters
    uint64_t cell  # a mask for one cell
    uint64_t ones, last_ones  # the lowest bit of each cell of a full word, and of the last word
    Slot* slots


cdef inline int32_t bit_length(int32_t value) noexcept nogil:
    cdef int32_t bits = 0
    while value >> bits:
        bits += 1
    return bits


cdef inline void lay_out(Packing* packing, int32_t slot_count, int32_t max_clusters) noexcept nogil:
    """Place the cells of `slot_count` slots and the two counts in words, and free every slot."""
    cdef int32_t slot, bits = bit_length(slot_count - 1 + FIRST_NAME), per_word = 64 // bits
    packing.slot_count, packing.max_clusters = slot_count, max_clusters
    packing.bits, packing.cells_per_word = bits, per_word
    packing.cell = (<uint64_t>1 << bits) - 1
    packing.words = slot_count // per_word + 1
    packing.count_shift = slot_count % per_word * bits
    if packing.count_shift + bits + bit_length(max_clusters - 1) > 64:
        packing.words += 1
        packing.count_shift = 0
    packing.ones = 0
    for slot in range(per_word):
        packing.ones |= <uint64_t>1 << (slot * bits)
    packing.last_ones = packing.ones & ((<uint64_t>1 << packing.count_shift) - 1)
    for slot in range(slot_count):
        packing.slots[slot] = Slot(slot // per_word, slot % per_word * bits, -1, 0.0)


cdef inline uint64_t cells_unlike(
    const Packing* packing, uint64_t word, uint64_t value
) noexcept nogil:
    """Return a mask with the lowest bit of each cell of `word` that does not hold `value`."""
    cdef uint64_t low = packing.ones * (packing.cell >> 1)
    word ^= packing.ones * value
    return ((((word & low) + low) | word) >> (packing.bits - 1)) & packing.ones


cdef inline uint64_t read_cell(
    const Packing* packing, const uint64_t* state, int32_t slot
) noexcept nogil:
    return (state[packing.slots[slot].word] >> packing.slots[slot].shift) & packing.cell


cdef inline int32_t representative(int32_t slot, uint64_t cell) noexcept nogil:
    """Return the slot that represents a slot with this cell. A failed node gets its own slot."""
    return slot if cell < FIRST_NAME else <int32_t>cell - FIRST_NAME


cdef inline int32_t closings_to_fail(const Packing* packing, uint64_t last_word) noexcept nogil:
    """Return how many more clusters must leave the frontier for the network to be down."""
    return packing.max_clusters - <int32_t>(last_word >> packing.count_shift >> packing.bits)
