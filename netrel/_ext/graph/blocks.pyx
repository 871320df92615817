"""The blocks (biconnected components) that lie between a graph's terminals.

They follow from the low points of a depth-first search from the terminals (Hopcroft and Tarjan). A
block hangs from its *top* node, the one nearest to the root. Some path between two terminals
crosses the block exactly if there is a terminal below the top node on the block's side.
"""

from libc.stdint cimport int32_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.search cimport Visit, search_depth_first
from netrel._ext.sampling.stop cimport Stop

import numpy as np

from netrel._ext.graph.search import VISIT


def find_blocks(Graph graph not None, Stop stop not None):
    """Return the blocks that some path between two terminals crosses.

    The result is each link's block, of shape (links,), each node's block, of shape (nodes,), each
    block's top node, and the number of components that hold a terminal. -1 stands for no block. A
    cut node is given to at most one of its blocks, and is the top node of the others.
    """
    cdef Visit[::1] visits = np.zeros(graph.node_count, VISIT)
    cdef const uint8_t[::1] down = np.zeros(graph.link_count + 1, np.uint8)
    positions, node_block, tops = np.full((3, graph.node_count), -1, np.int32)
    cdef int32_t[::1] position = positions, block = node_block, top = tops
    cdef int32_t at, node, found = 0, blocks = 0, trees = 0
    with nogil:
        for at in range(graph.terminal_count):
            node = graph.terminals[at]
            if position[node] < 0:
                found = search_depth_first(graph, &down[0], &visits[0], &position[0], node, found)
                trees += 1
        for at in range(found):
            if visits[at].parent < 0:
                continue
            node = visits[visits[at].parent].node
            if visits[at].low < visits[at].parent:
                block[visits[at].node] = block[node]
            elif visits[at].terminals:
                block[visits[at].node], top[blocks] = blocks, node
                blocks += 1
    stop.check()
    tail, head = np.asarray(graph.tail), np.asarray(graph.head)
    link_block = node_block[np.where(positions[tail] > positions[head], tail, head)]
    link_block[tail == head] = -1
    return link_block, node_block, tops[:blocks], trees
