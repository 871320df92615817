"""Finds the chains of degree-2 nodes between a graph's other nodes, by walking along each."""

from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph

import numpy as np


def find_chains(Graph graph not None, const uint8_t[::1] is_junction):
    """Return the paths between the nodes that `is_junction` marks.

    The result is the ends of each path, of shape (paths, 2), then each node's path, and its place
    along that path. A link between two junctions is a path too. A junction's own path is -1.

    Every other node must have two neighbours, and lie between two different junctions.
    """
    cdef int32_t[:, ::1] ends = np.zeros((graph.link_count, 2), np.int32)
    cdef int32_t[::1] path = np.full(graph.node_count, -1, np.int32)
    cdef int32_t[::1] place = np.zeros(graph.node_count, np.int32)
    cdef int32_t start, arc, onward, node, previous, count = 0
    with nogil:
        for start in range(graph.node_count):
            if not is_junction[start]:
                continue
            for arc in range(graph.first_arc[start], graph.first_arc[start + 1]):
                previous, node = start, graph.arc_node[arc]
                if path[node] >= 0 or (is_junction[node] and node < start):
                    continue
                while not is_junction[node]:
                    path[node], place[node] = count, place[previous] + 1
                    onward = graph.first_arc[node]
                    onward += graph.arc_node[onward] == previous
                    previous, node = node, graph.arc_node[onward]
                ends[count, 0], ends[count, 1] = start, node
                count += 1
    return np.asarray(ends)[:count], np.asarray(path), np.asarray(place)
