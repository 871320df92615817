"""Node closure (Gertsbakh, Shpungin and Vaisman 2014, section 2.3).

A connected group of unborn nodes can no longer matter if it holds no terminal and borders on only
one born component. Dropping it lowers the variance. Only the groups beside the last births and
merges are searched.
"""

cimport cython

from netrel._ext.graph.unionfind cimport find

import numpy as np

from netrel._ext.arrays import scratch


cdef inline bint is_unborn(NodeClosure self, int32_t node) noexcept nogil:
    return self.lifetime[self.graph.link_count + node] == WAITING


cdef int32_t closed_group(NodeClosure self, int32_t start, int32_t stage) noexcept nogil:
    """Put the group of unborn nodes around `start` into `group`, and return its size.

    Returns 0 as soon as the group is seen to hold a terminal or to border on two components.
    """
    cdef int32_t node, arc, other, root, border = -1, done = 0, size = 1
    self.group[0] = start
    self.searched_at[start], self.searched_from[start] = stage, start
    while done < size:
        node = self.group[done]
        done += 1
        if self.graph.is_terminal[node]:
            return 0
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            other = self.graph.arc_node[arc]
            if not is_unborn(self, other):
                root = find(self.sets, other)
                if border >= 0 and root != border:
                    return 0
                border = root
            elif self.searched_at[other] != stage:
                self.searched_at[other], self.searched_from[other] = stage, start
                self.group[size] = other
                size += 1
            elif self.searched_from[other] != start:
                return 0  # an earlier search of this stage left the group open
    return size


cdef void drop_if_closed(NodeClosure self, int32_t start, int32_t stage) noexcept nogil:
    """Drop the group around `start`, with its links, if it can no longer matter."""
    cdef int32_t at, node, arc, link
    if not is_unborn(self, start) or self.searched_at[start] == stage:
        return
    for at in range(closed_group(self, start, stage)):
        node = self.group[at]
        self.lifetime[self.graph.link_count + node] = stage
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            link = self.graph.arc_link[arc]
            self.lifetime[link] = min(self.lifetime[link], stage)


@cython.final
cdef class NodeClosure:
    def __init__(self, Graph graph not None, UnionFind sets not None, lifetime):
        self.graph, self.sets, self.lifetime = graph, sets, lifetime
        self.next_member = scratch(graph.node_count, np.int32)
        self.changed = scratch(graph.node_count, np.int32)
        self.listed_at = scratch(graph.node_count, np.int32)
        self.group = scratch(graph.node_count, np.int32)
        self.searched_at = scratch(graph.node_count, np.int32)
        self.searched_from = scratch(graph.node_count, np.int32)

    cdef void begin(self) noexcept nogil:
        cdef int32_t node
        self.changed_count = 0
        for node in range(self.graph.node_count):
            self.next_member[node] = node
            self.listed_at[node] = self.searched_at[node] = -1
        for node in range(self.graph.node_count):
            drop_if_closed(self, node, 0)

    cdef void note_birth(self, int32_t node, int32_t stage) noexcept nogil:
        if self.listed_at[node] != stage:
            self.listed_at[node] = stage
            self.changed[self.changed_count] = node
            self.changed_count += 1

    cdef void note_merge(self, int32_t root, int32_t child, int32_t stage) noexcept nogil:
        # A group that this merge closes borders on both sides, so the smaller side finds it.
        cdef int32_t node = child
        while True:
            self.note_birth(node, stage)
            node = self.next_member[node]
            if node == child:
                break
        node = self.next_member[root]
        self.next_member[root] = self.next_member[child]
        self.next_member[child] = node

    cdef void settle(self, int32_t stage) noexcept nogil:
        cdef int32_t at, node, arc
        for at in range(self.changed_count):
            node = self.changed[at]
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                drop_if_closed(self, self.graph.arc_node[arc], stage)
        self.changed_count = 0
