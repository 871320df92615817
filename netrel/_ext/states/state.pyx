"""One state of a network: which parts are down, and the depth-first forest of what is up."""

cimport cython
from libc.stdint cimport INT32_MAX

from netrel._ext.graph.search cimport discover, search_depth_first

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.graph.search import VISIT


@cython.final
cdef class State:
    def __init__(self, Graph graph not None):
        parts = graph.link_count + graph.node_count
        self.graph = graph
        self.down = scratch(parts, np.uint8)
        self.failed = scratch(parts + 1, np.int32)
        self.visits = scratch(graph.node_count, VISIT)
        self.position = scratch(graph.node_count, np.int32)

    def settle(self, down):
        """Make the parts marked in `down`, of shape (links + nodes,), the permanent failures.

        All other parts are brought up.
        """
        if len(down) != self.down.shape[0]:
            raise ValueError("a state has one mark for each link and node")
        self.permanent = 0
        repair(self)
        cdef const int32_t[::1] parts = np.flatnonzero(down).astype(np.int32)
        for at in range(parts.shape[0]):
            fail(self, parts[at])
        self.permanent = self.count

    cdef void search(self) noexcept nogil:
        """Build the depth-first forest of the whole network."""
        cdef int32_t node, found = 0, nodes = self.graph.node_count
        # A node that is down looks as if it were found last, so no search enters or uses it.
        for node in range(nodes):
            self.position[node] = INT32_MAX if is_node_down(self, node) else -1
        for node in range(nodes):
            if self.position[node] < 0:
                found = self.grow_tree(node, found)
        node = 0
        while found < nodes:
            if is_node_down(self, node):
                discover(self.graph, &self.visits[found], node, -1, found, -1)
                self.position[node] = self.visits[found].low = found
                found += 1
            node += 1

    cdef int32_t grow_tree(self, int32_t node, int32_t root) noexcept nogil:
        """Search the component of `node` into `visits[root:]`. Return the next free position."""
        return search_depth_first(
            self.graph, &self.down[0], &self.visits[0], &self.position[0], node, root
        )
