"""A union-find (disjoint sets) with union by size. Its operations are inline, in unionfind.pxd."""

import numpy as np

from netrel._ext.arrays import scratch

ENTRY = np.dtype([("link", np.int32), ("terminals", np.int32)])


cdef class UnionFind:
    def __init__(self, Graph graph not None):
        singletons = np.zeros(graph.node_count + 1, ENTRY)
        singletons["link"][:graph.node_count] = -np.asarray(graph.node_size)
        singletons["terminals"][:graph.node_count] = graph.is_terminal
        self.singletons = singletons
        self.entries = scratch(graph.node_count + 1, ENTRY)
        self.node_count = graph.node_count
        self.max_clusters = graph.max_clusters
        self.min_component = graph.min_component
        self.first_clusters = graph.terminal_count
        self.first_largest = np.max(graph.node_size, initial=0)
        reset(self)


def component_labels(int32_t node_count, ends):
    """Return each node's component, for the links whose ends are the rows of `ends`.

    Components are numbered from 0, in the order of their first nodes.
    """
    ends = np.ascontiguousarray(ends, np.int32).reshape(-1, 2)
    if ends.size and not 0 <= ends.min() <= ends.max() < node_count:
        raise ValueError("a link's end is not a node")
    nothing = np.zeros(node_count)
    cdef UnionFind sets = UnionFind(Graph((), (), nothing, nothing, nothing + 1))
    cdef const int32_t[:, ::1] pairs = ends
    labels = np.full(node_count, -1, np.int32)
    cdef int32_t[::1] label = labels
    cdef int32_t link, node, root, count = 0
    with nogil:
        for link in range(pairs.shape[0]):
            join_fast(sets, pairs[link, 0], pairs[link, 1])
        for node in range(node_count):
            root = find(sets, node)
            if label[root] < 0:
                label[root] = count
                count += 1
            label[node] = label[root]
    return labels
