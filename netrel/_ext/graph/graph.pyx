"""The undirected multigraph that every kernel reads, with its arcs in compressed sparse rows."""

import numpy as np


cdef class Graph:
    """A network as arrays, with the criterion that says when it is up.

    `ends` has shape (links, 2) and `link_failure` shape (links,). The other three arrays have shape
    (nodes,). graph.pxd describes each field.
    """

    def __init__(
        self, ends, link_failure, node_failure, is_terminal, node_size,
        max_clusters=1, min_component=0,
    ):
        ends = np.asarray(ends, np.int32).reshape(-1, 2)
        nodes = len(node_failure)
        if len(ends) != len(link_failure) or not nodes == len(is_terminal) == len(node_size):
            raise ValueError("the graph's arrays differ in length")
        if ends.size and not 0 <= ends.min() <= ends.max() < nodes:
            raise ValueError("a link's end is not a node")
        self.node_count = nodes
        self.link_count = len(ends)
        self.max_clusters = max_clusters
        self.min_component = min_component
        self.tail = ends[:, 0].copy()
        self.head = ends[:, 1].copy()
        self.link_failure = np.array(link_failure, np.float64)
        self.node_failure = np.array(node_failure, np.float64)
        self.has_node_failures = np.any(node_failure)
        self.is_terminal = np.array(is_terminal, bool).view(np.uint8)
        self.terminals = np.flatnonzero(is_terminal).astype(np.int32)
        self.terminal_count = self.terminals.shape[0]
        self.node_size = np.array(node_size, np.int32)

        degrees = np.bincount(ends[ends[:, 0] != ends[:, 1]].ravel(), minlength=nodes)
        first_arc = np.concatenate(([0], np.cumsum(degrees))).astype(np.int32)
        cdef int32_t[::1] free = first_arc.copy()  # by node: the place of its next arc
        cdef int32_t[:, ::1] arcs = np.empty((2, first_arc[nodes]), np.int32)
        cdef int32_t link, tail, head
        with nogil:
            for link in range(self.link_count):
                tail, head = self.tail[link], self.head[link]
                if tail != head:
                    arcs[0, free[tail]], arcs[1, free[tail]] = head, link
                    arcs[0, free[head]], arcs[1, free[head]] = tail, link
                    free[tail] += 1
                    free[head] += 1
        self.first_arc, self.arc_node, self.arc_link = first_arc, arcs.base[0], arcs.base[1]
