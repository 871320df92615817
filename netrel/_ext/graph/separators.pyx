"""Finds the nodes that two others separate from all the anchors, by Menger's theorem.

A node lies behind such a pair exactly if it has no three paths to different anchors that share no
other node. The paths are sought by augmentation. A node that has them can serve as an anchor from
then on, so in a random order the searches soon become short.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np


@cython.final
cdef class _Paths:
    """Paths from one source. Each node has an *entry* and an *exit*, and carries one path."""

    cdef Graph graph
    cdef uint8_t[::1] is_anchor
    cdef int32_t[::1] before, source_of  # a node's predecessor on a path, and that path's source
    cdef int32_t[::1] entered_from  # by entry: the exit from which the search came
    cdef int32_t[::1] left_from  # by exit: the entry from which it came
    cdef int32_t[::1] exits  # in the order in which the last search reached them
    cdef int64_t[::1] seen  # by entry: the last search that reached it
    cdef int64_t searches, work
    cdef int32_t exit_count

    def __init__(self, Graph graph, is_anchor):
        self.graph, self.is_anchor = graph, np.array(is_anchor, np.uint8)
        self.before, self.source_of, self.entered_from, self.left_from, self.exits = np.full(
            (5, graph.node_count), -1, np.int32
        )
        self.seen = np.zeros(graph.node_count, np.int64)

    cdef bint add(self, int32_t source) noexcept nogil:
        """Add a path by breadth-first search, and return whether there was one."""
        cdef int32_t at = 0, arc, node
        self.searches += 1
        self.seen[source], self.exits[0], self.exit_count = self.searches, source, 1
        while at < self.exit_count:
            node, at = self.exits[at], at + 1
            if self.source_of[node] == source:  # its path may go another way
                self.enter(source, node, node)
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                self.work += 1
                if self.enter(source, node, self.graph.arc_node[arc]):
                    self.reroute(source, self.graph.arc_node[arc])
                    return True
        return False

    cdef inline bint enter(self, int32_t source, int32_t origin, int32_t node) noexcept nogil:
        """Reach a node's entry, and return whether it is an anchor that no path ends at yet."""
        cdef int32_t onward = node
        if self.seen[node] == self.searches:
            return False
        self.seen[node], self.entered_from[node] = self.searches, origin
        if self.source_of[node] == source:
            onward = self.before[node]
        elif self.is_anchor[node]:
            return True
        if onward != source:
            self.left_from[onward], self.exits[self.exit_count] = node, onward
            self.exit_count += 1
        return False

    cdef void reroute(self, int32_t source, int32_t node) noexcept nogil:
        """Change the paths along the way by which the search came to this anchor."""
        cdef int32_t origin = -1
        while origin != source:
            origin = self.entered_from[node]
            self.before[node], self.source_of[node] = origin, -1 if origin == node else source
            node = self.left_from[origin]


def separated_nodes(
    Graph graph not None, is_anchor, const int32_t[::1] order, int64_t work, Stop stop not None
):
    """Mark the nodes that at most two others separate from the anchors, of shape (nodes,).

    The nodes are tried in this `order`, until `work` arcs have been looked at. Each connected set
    of marked nodes has at most two neighbours, unless some anchor is out of its reach.
    """
    cdef _Paths paths = _Paths(graph, is_anchor)
    cdef uint8_t[::1] is_behind = np.zeros(graph.node_count, np.uint8)
    cdef int32_t at, place, node
    with nogil:
        for at in range(order.shape[0]):
            node = order[at]
            if paths.work > work or is_stopped(stop):
                break
            if paths.is_anchor[node] or is_behind[node]:
                continue
            paths.is_anchor[node] = paths.add(node) and paths.add(node) and paths.add(node)
            for place in range(0 if paths.is_anchor[node] else paths.exit_count):
                is_behind[paths.exits[place]] = True
    stop.check()
    return np.asarray(is_behind).view(np.bool_)
