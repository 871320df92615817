from libc.stdint cimport int32_t, uint8_t


cdef struct End:
    # A node that a step touches. It holds one slot of the frontier from its first step to its last.
    int32_t node, slot
    int32_t departure  # orders the nodes by when they leave
    uint8_t is_new_terminal, leaves  # whether it enters here as a terminal, and leaves here
    float strength  # minus the log of the probability that its later links cut it off


cdef struct Step:
    # Decides one link, or one node, which is then both ends.
    End near, far
    int32_t part  # numbered as in reductions.pxd
    int32_t terminals_left  # of the block, yet to enter after this step
    int32_t width  # nodes on the frontier after this step
    uint8_t is_node
    double failure
    double weight  # the failure probability with which states are weighed, as a rule the same
    double later_danger  # the sum, over the terminals left, of the chance of being cut off


cdef class Schedule:
    # The steps of the frontier method, block after block. Threads share it, as it never changes.
    cdef readonly int32_t block_count, part_count, max_clusters, most_slots, step_count
    cdef Step[::1] steps
    cdef int32_t[::1] first_step  # by block, with one more at the end
    cdef int32_t[::1] slot_count  # by block
