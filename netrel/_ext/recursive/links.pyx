"""Doubly linked adjacency lists that the recursion changes in place, with a journal for undoing.

The *star* of a terminal is the cutset of all its arcs. A tournament tree over the nodes keeps track
of the terminal whose star is likeliest to fail.
"""

from libc.string cimport memcpy

from netrel._ext.graph.graph cimport Graph
from netrel._ext.recursive.working_graph cimport Header

import numpy as np

from netrel._ext.arrays import scratch


cdef inline int32_t entrant(LinkLists graph, int32_t place) noexcept nogil:
    """Return the node that wins the tournament below `place`, which may be a leaf."""
    return place - graph.node_count if place >= graph.node_count else graph.nodes[place].winner


cdef inline int32_t match(LinkLists graph, int32_t place) noexcept nogil:
    """Return the winner between the two entrants below `place`."""
    cdef int32_t a = entrant(graph, 2 * place), b = entrant(graph, 2 * place + 1)
    return a if graph.nodes[a].star >= graph.nodes[b].star else b


cdef void set_star(LinkLists graph, int32_t node, double star) noexcept nogil:
    """Set the failure probability of a node's star, and replay the matches above it."""
    cdef int32_t winner, place = (node + graph.node_count) >> 1
    if graph.nodes[node].star == star:
        return
    edit_node(graph, node).star = star
    while place:
        winner = match(graph, place)
        if winner != graph.nodes[place].winner:
            edit_node(graph, place).winner = winner
        elif winner != node:
            break
        place >>= 1


cdef int32_t weakest_terminal(LinkLists graph) noexcept nogil:
    """Return the terminal whose star is likeliest to fail."""
    return entrant(graph, 1)


cdef void load(LinkLists lists, Graph graph) noexcept nogil:
    cdef int32_t node, link
    for node in range(graph.node_count):
        lists.nodes[node].failure = graph.node_failure[node]
        lists.nodes[node].is_terminal = graph.is_terminal[node]
        lists.nodes[node].first, lists.nodes[node].star = NONE, -1
    for node in range(graph.node_count - 1, 0, -1):
        lists.nodes[node].winner = match(lists, node)
    for link in range(graph.link_count - 1, -1, -1):
        if graph.tail[link] != graph.head[link]:
            lists.links[link].failure = graph.link_failure[link]
            hook(lists, 2 * link, graph.tail[link])
            hook(lists, 2 * link + 1, graph.head[link])
    lists.header.terminals = graph.terminal_count


cdef class LinkLists(WorkingGraph):
    def __init__(self, Graph graph not None):
        cdef Py_ssize_t cells = 1 + <Py_ssize_t>graph.node_count + graph.link_count
        if not graph.terminal_count:
            raise ValueError("a working graph needs a terminal")
        self.node_count = graph.node_count
        self.state = scratch(CELL * cells, np.float64)
        self.journal = scratch(cells // 2, np.int32)
        self.header = <Header*>&self.state[0]
        self.nodes = <Node*>&self.state[CELL]
        self.links = <Link*>(self.nodes + self.node_count)
        with nogil:
            load(self, graph)

    cdef void restart(self) noexcept nogil:
        cdef Py_ssize_t at, place
        if self.edits > self.journal.shape[0]:
            self.restore(&self.start[0])
        else:
            memcpy(&self.state[0], &self.start[0], CELL * sizeof(double))
            for at in range(self.edits):
                place = CELL * <Py_ssize_t>self.journal[at]
                memcpy(&self.state[place], &self.start[place], CELL * sizeof(double))
            self.work += 3 * self.edits
        self.edits = 0

    cdef void restore(self, const double* copy) noexcept nogil:
        WorkingGraph.restore(self, copy)
        self.edits = self.journal.shape[0] + 1

    def live_nodes(self):
        """Count the nodes that are terminals or have a link."""
        cdef int32_t node, count = 0
        for node in range(self.node_count):
            count += self.nodes[node].degree > 0 or self.nodes[node].is_terminal
        return count

    def remainder(self):
        """Return the reduced network, with its nodes numbered afresh.

        The result is the probability of failure that the reductions have factored out, and then
        lists of the links' ends, the links' q, the nodes' q and whether each node is a terminal.
        """
        cdef int32_t node, arc
        numbers, ends, link_failure, node_failure, is_terminal = {}, [], [], [], []
        for node in range(self.node_count):
            if self.nodes[node].degree or self.nodes[node].is_terminal:
                numbers[node] = len(numbers)
                node_failure.append(self.nodes[node].failure)
                is_terminal.append(self.nodes[node].is_terminal)
        for node in numbers:
            arc = self.nodes[node].first
            while arc != NONE:
                if node < far_end(self, arc):
                    ends.append((numbers[node], numbers[far_end(self, arc)]))
                    link_failure.append(self.links[arc >> 1].failure)
                arc = next_arc(self, arc)
        return self.header.lost, ends, link_failure, node_failure, is_terminal
