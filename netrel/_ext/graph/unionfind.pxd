from libc.stdint cimport int32_t
from libc.string cimport memcpy

from netrel._ext.graph.graph cimport Graph


cdef struct Entry:
    int32_t link  # the parent; at a root, minus the component's size in the user's nodes
    int32_t terminals  # at a root, how many terminals the component holds


cdef class UnionFind:
    # The components of a graph as its links come up, with the counts that the criteria need.
    cdef char margin_before[64]  # keeps two threads' counters off one cache line
    cdef int32_t clusters  # components that hold a terminal
    cdef int32_t largest  # the size of the largest component
    cdef int32_t node_count, max_clusters, min_component, first_clusters, first_largest
    cdef Entry[::1] entries, singletons
    cdef char margin_after[64]


cdef inline void reset(UnionFind sets) noexcept nogil:
    """Make every node a component of its own again."""
    memcpy(&sets.entries[0], &sets.singletons[0], sets.node_count * sizeof(Entry))
    sets.clusters = sets.first_clusters
    sets.largest = sets.first_largest


cdef inline bint meets_criterion(UnionFind sets) noexcept nogil:
    """Return whether the network is up with the links joined so far."""
    if sets.min_component:
        return sets.largest >= sets.min_component
    return sets.clusters <= sets.max_clusters


cdef inline int32_t find(UnionFind sets, int32_t node) noexcept nogil:
    """Return the root of a node's component, and point the node straight at that root."""
    cdef int32_t root = node
    while sets.entries[root].link >= 0:
        root = sets.entries[root].link
    if root != node:
        sets.entries[node].link = root
    return root


cdef inline int32_t unite(UnionFind sets, int32_t one, int32_t other) noexcept nogil:
    """Merge the components of two different roots, by size. Return the root that remains."""
    cdef int32_t root = other if sets.entries[one].link > sets.entries[other].link else one
    cdef Entry* kept = &sets.entries[root]
    cdef Entry* gone = &sets.entries[one ^ other ^ root]
    sets.clusters -= (kept.terminals != 0) & (gone.terminals != 0)
    kept.terminals += gone.terminals
    kept.link += gone.link
    gone.link = root
    sets.largest = max(sets.largest, -kept.link)
    return root


cdef inline bint join_fast(UnionFind sets, int32_t a, int32_t b) noexcept nogil:
    """Merge the components of two nodes. Return False if they were one component already."""
    a, b = find(sets, a), find(sets, b)
    if a != b:
        unite(sets, a, b)
    return a != b
