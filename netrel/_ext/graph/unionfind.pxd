from libc.stdint cimport int32_t
from libc.string cimport memcpy

from netrel._ext.graph.graph cimport Graph


cdef struct Part:
    int32_t link  # the parent; at a root, minus the component's size in the user's nodes
    int32_t terminals  # at a root, how many terminals the component holds


cdef struct Union:
    int32_t child  # the root that was put under another
    int32_t size  # its size then
    int32_t largest  # the largest component before


cdef class UnionFind:
    # The components of a graph as its links come up, with the counts that the criteria need.
    # `find` and `join` can be rolled back. `find_fast` and `join_fast` shorten paths and keep
    # no log, so only `reset` may follow them.
    cdef char margin_before[64]  # keeps two threads' counters off one cache line
    cdef readonly int32_t clusters  # components that hold a terminal
    cdef readonly int32_t largest
    cdef readonly int32_t depth  # logged unions; a mark to roll back to
    cdef int32_t node_count, max_clusters, min_component, first_clusters, first_largest
    cdef Part[::1] parts, singletons
    cdef Union[::1] log
    cdef char margin_after[64]


cdef inline void reset(UnionFind sets) noexcept nogil:
    memcpy(&sets.parts[0], &sets.singletons[0], sets.node_count * sizeof(Part))
    sets.clusters = sets.first_clusters
    sets.largest = sets.first_largest
    sets.depth = 0


cdef inline bint meets_criterion(UnionFind sets) noexcept nogil:
    if sets.min_component:
        return sets.largest >= sets.min_component
    return sets.clusters <= sets.max_clusters


cdef inline int32_t find(UnionFind sets, int32_t node) noexcept nogil:
    while sets.parts[node].link >= 0:
        node = sets.parts[node].link
    return node


cdef inline int32_t find_fast(UnionFind sets, int32_t node) noexcept nogil:
    cdef int32_t root = find(sets, node)
    if root != node:
        sets.parts[node].link = root
    return root


cdef inline void attach(UnionFind sets, int32_t root, int32_t child) noexcept nogil:
    """Put one root under another, without a log entry."""
    cdef Part* kept = &sets.parts[root]
    cdef Part* gone = &sets.parts[child]
    sets.clusters -= (kept.terminals != 0) & (gone.terminals != 0)
    kept.terminals += gone.terminals
    kept.link += gone.link
    gone.link = root
    sets.largest = max(sets.largest, -kept.link)


cdef inline bint join(UnionFind sets, int32_t a, int32_t b) noexcept nogil:
    """Merge the components of two nodes. False if they were one already."""
    a, b = find(sets, a), find(sets, b)
    if a == b:
        return False
    if sets.parts[a].link > sets.parts[b].link:
        a, b = b, a
    sets.log[sets.depth].child = b
    sets.log[sets.depth].size = -sets.parts[b].link
    sets.log[sets.depth].largest = sets.largest
    sets.depth += 1
    attach(sets, a, b)
    return True


cdef inline bint join_fast(UnionFind sets, int32_t a, int32_t b) noexcept nogil:
    a, b = find_fast(sets, a), find_fast(sets, b)
    if a == b:
        return False
    if sets.parts[a].link > sets.parts[b].link:
        a, b = b, a
    attach(sets, a, b)
    return True


cdef inline void rollback(UnionFind sets, int32_t depth) noexcept nogil:
    """Undo every `join` since `sets.depth` had this value."""
    cdef Union* last
    cdef Part* kept
    cdef Part* gone
    while sets.depth > depth:
        sets.depth -= 1
        last = &sets.log[sets.depth]
        gone = &sets.parts[last.child]
        kept = &sets.parts[gone.link]
        gone.link = -last.size
        kept.link += last.size
        kept.terminals -= gone.terminals
        sets.clusters += (kept.terminals != 0) & (gone.terminals != 0)
        sets.largest = last.largest
