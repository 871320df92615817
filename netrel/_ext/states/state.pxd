from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.search cimport Visit


cdef class State:
    cdef char margin_before[64]
    cdef Graph graph
    cdef uint8_t[::1] down  # by part
    cdef int32_t[::1] failed  # the first `count` are the parts that are down
    cdef int32_t count
    cdef int32_t permanent  # how many of them `repair` leaves down
    # The depth-first forest of what is up, as `search` last left it. A node that is down is a
    # tree of its own.
    cdef Visit[::1] visits  # in the order of discovery
    cdef int32_t[::1] position  # of each node in `visits`
    cdef char margin_after[64]

    cdef void search(self) noexcept nogil
    cdef int32_t grow_tree(self, int32_t node, int32_t root) noexcept nogil


cdef inline void fail(State state, int32_t part) noexcept nogil:
    """Take down a part that is up."""
    state.down[part] = 1
    state.failed[state.count] = part
    state.count += 1


cdef inline void fail_if_up(State state, int32_t part) noexcept nogil:
    if not state.down[part]:
        fail(state, part)


cdef inline void repair(State state) noexcept nogil:
    """Bring up all parts but the permanent failures."""
    cdef int32_t at
    for at in range(state.permanent, state.count):
        state.down[state.failed[at]] = 0
    state.count = state.permanent


cdef inline bint is_node_down(State state, int32_t node) noexcept nogil:
    return state.down[state.graph.link_count + node]
