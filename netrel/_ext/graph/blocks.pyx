"""The blocks (biconnected parts) of a graph that lie between its terminals."""

cimport cython
from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop, is_stopped

import numpy as np


@cython.final
cdef class _Search:
    # A depth-first search from terminals. A block hangs from its top node, the one nearest to the
    # root, and it matters when there is a terminal below that node on the block's side.
    cdef Graph graph
    cdef int32_t reached, block_count, tree_count
    cdef int32_t[::1] visit, by_visit, lowest, parent, next_arc, block, top
    cdef uint8_t[::1] leads_to_terminal

    def __init__(self, Graph graph):
        nodes = graph.node_count
        self.graph = graph
        self.visit = np.full(nodes, -1, np.int32)
        self.block = np.full(nodes, -1, np.int32)
        self.by_visit, self.lowest, self.parent, self.top = np.zeros((4, nodes), np.int32)
        self.next_arc = np.array(graph.first_arc)
        self.leads_to_terminal = np.array(graph.is_terminal)

    cdef void reach(self, int32_t node, int32_t parent) noexcept nogil:
        self.visit[node] = self.lowest[node] = self.reached
        self.by_visit[self.reached] = node
        self.parent[node] = parent
        self.reached += 1

    cdef void explore(self, int32_t node, Stop stop) noexcept nogil:
        cdef int32_t other
        self.tree_count += 1
        self.reach(node, -1)
        while node >= 0 and not is_stopped(stop):
            if self.next_arc[node] < self.graph.first_arc[node + 1]:
                other = self.graph.arc_node[self.next_arc[node]]
                self.next_arc[node] += 1
                if self.visit[other] < 0:
                    self.reach(other, node)
                    node = other
                else:
                    self.lowest[node] = min(self.lowest[node], self.visit[other])
                continue
            other, node = node, self.parent[node]
            if node >= 0:
                self.lowest[node] = min(self.lowest[node], self.lowest[other])
                self.leads_to_terminal[node] |= self.leads_to_terminal[other]

    cdef void number_blocks(self) noexcept nogil:
        cdef int32_t at, node, parent
        for at in range(self.reached):
            node = self.by_visit[at]
            parent = self.parent[node]
            if parent < 0:
                continue
            if self.lowest[node] < self.visit[parent]:
                self.block[node] = self.block[parent]
            elif self.leads_to_terminal[node]:
                self.block[node] = self.block_count
                self.top[self.block_count] = parent
                self.block_count += 1


def find_blocks(Graph graph not None, Stop stop not None):
    """Return the blocks that some path between two terminals crosses.

    The result is each link's block, each node's block, each block's top node, and the number of
    components that hold a terminal. -1 stands for no block. A cut node is given to one of its
    blocks at most, and is the top node of the others.
    """
    cdef _Search search = _Search(graph)
    cdef int32_t at
    with nogil:
        for at in range(graph.terminal_count):
            if search.visit[graph.terminals[at]] < 0:
                search.explore(graph.terminals[at], stop)
        search.number_blocks()
    stop.check()
    tail, head = np.asarray(graph.tail), np.asarray(graph.head)
    visit, node_block = np.asarray(search.visit), np.asarray(search.block)
    link_block = node_block[np.where(visit[tail] > visit[head], tail, head)]
    link_block[tail == head] = -1
    return link_block, node_block, np.asarray(search.top)[:search.block_count], search.tree_count
