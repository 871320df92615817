from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph


cdef struct Front:
    # One of two breadth-first searches that run towards each other.
    int32_t* queue
    int32_t done, found
    int64_t mark, work
    # Places on the first detour. No node strictly between these two separates its ends.
    int32_t anchor, reach
    int32_t step  # towards the other end


cdef class Detours:
    # Takes links out of a *core*, a set of nodes that no single node separates, and with them the
    # nodes that then hang on the others by one node. What is left is a core again.
    cdef char margin_before[64]
    cdef Graph graph
    cdef uint8_t[::1] is_out  # by part
    cdef int32_t[::1] taken  # the parts taken out since `restore`
    cdef int32_t taken_count
    cdef int32_t size, full_size  # in nodes
    cdef int64_t work, work_limit  # arcs looked at

    # The proof: the links of the detours found since `restore`, and the nodes that they join. While
    # none of these is out, the same removals from a smaller core take out nothing more. If
    # `proof_count` is above the array's length, the proof is incomplete.
    cdef int32_t[::1] proof
    cdef int64_t proof_count

    cdef int32_t[::1] path, place  # the first detour's nodes, and by node its place there or -1
    cdef int64_t[::1] mark  # by node: of the front that last reached it
    cdef int32_t[::1] reached_by, queues
    cdef Front fronts[2]
    cdef int32_t meeting[2]  # where each front was when they met
    cdef char margin_after[64]

    # Take a part out of the core. Return False if the work passed its limit or the core fell apart,
    # after which only `restore` may be called.
    cdef bint remove(self, int32_t part) noexcept nogil
    cdef void restore(self) noexcept nogil

    cdef bint remove_link(self, int32_t link) noexcept nogil
    cdef int32_t find_path(self, int32_t link) noexcept nogil
    cdef bint bypass_path(self, int32_t length) noexcept nogil
    cdef bint expand(self, Front* front) noexcept nogil


cdef inline bint is_in_core(Detours core, int32_t node) noexcept nogil:
    return not core.is_out[core.graph.link_count + node]


cdef inline bint joins_core(Detours core, int32_t link) noexcept nogil:
    return is_in_core(core, core.graph.tail[link]) and is_in_core(core, core.graph.head[link])


cdef inline bint holds(Detours core, int32_t part) noexcept nogil:
    """Return whether a part is in the core."""
    if core.is_out[part]:
        return False
    return part >= core.graph.link_count or joins_core(core, part)


cdef inline bint is_whole(Detours core) noexcept nogil:
    """Return whether what is left still serves as a core.

    Two nodes may be joined by a bridge, and a core of under half its full size saves nothing.
    """
    return core.size >= 3 and core.size >= core.full_size - core.size


cdef inline void take_out(Detours core, int32_t part) noexcept nogil:
    core.is_out[part] = True
    core.taken[core.taken_count] = part
    core.taken_count += 1
    core.size -= part >= core.graph.link_count
