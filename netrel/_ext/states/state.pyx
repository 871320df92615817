"""One state of a network, and the depth-first forest of what is up in it."""

cimport cython
from libc.stdint cimport INT32_MAX

import numpy as np

from netrel._ext.arrays import scratch

VISIT = np.dtype([
    (name, np.int32)
    for name in ("node", "parent", "root", "link", "low", "arc", "size", "terminals")
])


@cython.final
cdef class State:
    def __init__(self, Graph graph not None):
        components = graph.link_count + graph.node_count
        self.graph = graph
        self.down = scratch(components, np.uint8)
        self.failed = scratch(components + 1, np.int32)
        self.visits = scratch(graph.node_count, VISIT)
        self.position = scratch(graph.node_count, np.int32)

    def settle(self, down):
        """Keep down for good the components marked in `down`, and bring the rest up."""
        if len(down) != self.down.shape[0]:
            raise ValueError("a state has one mark for each link and node")
        self.permanent = 0
        repair(self)
        cdef const int32_t[::1] components = np.flatnonzero(down).astype(np.int32)
        for at in range(components.shape[0]):
            fail(self, components[at])
        self.permanent = self.count

    cdef void search(self) noexcept nogil:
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
        """Search the component of `node` into the positions from `root`. Return the next free."""
        cdef Visit* visit = &self.visits[root]
        cdef Visit* child
        cdef int32_t at = root, low = root, found = root + 1, link, seen
        cdef int32_t arc = self.graph.first_arc[node], end = self.graph.first_arc[node + 1]
        discover(self.graph, visit, node, -1, root, -1)
        self.position[node] = root
        while True:
            while arc < end:
                link, node = self.graph.arc_link[arc], self.graph.arc_node[arc]
                arc += 1
                seen = self.position[node]
                seen = INT32_MAX if self.down[link] | (link == visit.link) else seen
                if seen >= 0:
                    low = min(low, seen)
                    continue
                visit.arc, visit.low = arc, low
                visit = &self.visits[found]
                discover(self.graph, visit, node, at, root, link)
                self.position[node] = at = low = found
                found += 1
                arc, end = self.graph.first_arc[node], self.graph.first_arc[node + 1]
            visit.low = low
            if at == root:
                return found
            child, at = visit, visit.parent
            visit = &self.visits[at]
            visit.size += child.size
            visit.terminals += child.terminals
            low = min(low, visit.low)
            arc, end = visit.arc, self.graph.first_arc[visit.node + 1]
