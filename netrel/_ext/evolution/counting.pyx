"""The turnip's merge process by counting, for up to 128 nodes that do not fail and links of one q.

A stage's total rate then depends only on how many links wait. A component is labelled by its
highest node, and terminals are numbered last, so a label also tells whether it holds a terminal. On
complete:30 at q = 0.55, this is 3.6 times faster than `BitsetTrajectory` and 12 times faster than
`GeneralTrajectory`.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.graph.bitset cimport bit_of
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random, next_bits
from netrel._ext.sampling.stop cimport Stop

import numpy as np

from netrel._ext.arrays import scratch


# These two loops are in C because compilers vectorise them only with `restrict`.
cdef extern from *:
    """
    #include <stdlib.h>
    #define NETREL_NODE_RUN 32

    static inline void netrel_raise_labels(
        unsigned char* __restrict labels, unsigned char low, unsigned char high
    ) {
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            unsigned char raised = high & -(labels[at] == low);
            labels[at] = labels[at] > raised ? labels[at] : raised;
        }
    }

    static inline int netrel_add_row(
        unsigned char* __restrict kept, const unsigned char* gone,
        const unsigned char* labels, unsigned char label
    ) {
        int total = 0;
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            unsigned char elsewhere = kept[at] & ~-(labels[at] == label);
            total += abs(kept[at] - elsewhere);  /* a sum of distances is one instruction */
            kept[at] += gone[at];
        }
        return total;
    }
    """
    enum: NODE_RUN "NETREL_NODE_RUN"  # the number of nodes that each function handles in one call
    # Replace the label `low` by the higher label `high`.
    void raise_labels "netrel_raise_labels" (uint8_t* labels, uint8_t low, uint8_t high) nogil
    # Add the row `gone` to `kept`. Return the earlier sum of `kept` over the nodes with `label`.
    int32_t add_row "netrel_add_row" (
        uint8_t* kept, const uint8_t* gone, const uint8_t* labels, uint8_t label
    ) nogil


cdef enum:
    MOST_NODES = 128
    MOST_DEGREE = 255  # so there are fewer than 2 ** 14 links
    MOST_SIGNED_LINKS = 40  # with more, a signature seldom comes up twice

_ENDS = np.dtype([("one", np.uint8), ("other", np.uint8)])


cdef struct Ends:
    uint8_t one, other


cdef struct Urn:
    # Draws links without replacement. One random number serves several draws, which use up its
    # leading bits. They must leave 32 of the `bits`, so that their bias is below 2 ** -32.
    Ends* links
    uint64_t size, fraction
    uint64_t draws  # how many draws one random number serves: a power of two
    int32_t bits  # of the fraction, whose product with `size` must fit a word


cdef inline Ends take_link(Urn* urn, Random* random) noexcept nogil:
    """Draw one of the links left in the urn, uniformly, and return its ends."""
    cdef uint64_t product = urn.fraction * urn.size, place = product >> urn.bits
    cdef Ends link = urn.links[place]
    urn.size -= 1
    urn.links[place] = urn.links[urn.size]
    if urn.size & (urn.draws - 1):
        urn.fraction = product & ((<uint64_t>1 << urn.bits) - 1)
    else:
        urn.fraction = next_bits(random) >> (64 - urn.bits)
    return link


cdef inline int32_t merge_rows(
    uint8_t* labels, uint8_t* rows, size_t length, size_t low, size_t high
) noexcept nogil:
    """Merge the component labelled `low` into `high`. Return the number of links between them."""
    cdef size_t at = 0
    cdef int32_t between = 0
    while at < length:
        between += add_row(rows + high * length + at, rows + low * length + at, labels + at, low)
        raise_labels(labels + at, low, high)
        at += NODE_RUN
    return between


def can_count(Graph graph not None):
    """Whether `counting_trajectory` takes this graph."""
    return bool(
        graph.node_count <= MOST_NODES
        and not (graph.has_node_failures or graph.min_component)
        and np.ptp(graph.link_failure) == 0
        and np.diff(graph.first_arc).max() <= MOST_DEGREE
    )


def counting_trajectory(Graph graph not None):
    """Return the trajectory of a graph for which `can_count` holds.

    The graph must be simplified, down with no link born, and up with all of them born.
    """
    if not can_count(graph):
        raise ValueError("counting takes few nodes that never fail, and links of one rate")
    return _Counting(graph)


@cython.final
cdef class _Counting(Trajectory):
    """Each component keeps a row with its number of links to each node.

    A merge then costs the same however dense the network is. The number of waiting links falls at
    each stage, so the set of those numbers determines the trajectory's rates, and is its signature.
    """

    cdef const Ends[::1] links
    cdef Ends[::1] unborn
    cdef Urn full_urn
    cdef const uint8_t[::1] first_labels
    cdef uint8_t[::1] rows
    cdef const uint8_t[:, ::1] first_rows
    cdef int32_t[::1] waiting  # the number of waiting links, by stage
    cdef int32_t first_terminal
    cdef int32_t surplus  # the merges of two clusters that the network needs to be up

    def __init__(self, Graph graph):
        nodes, links = graph.node_count, graph.link_count
        numbers = np.argsort(np.argsort(graph.is_terminal, kind="stable")).astype(np.uint8)
        ends = numbers[np.column_stack([graph.tail, graph.head])]
        self.part_count, self.most_stages = links + nodes, nodes - 1
        self.has_signatures = nodes <= NODE_RUN and links <= MOST_SIGNED_LINKS
        self.first_terminal = nodes - graph.terminal_count
        self.surplus = graph.terminal_count - graph.max_clusters
        self.links, self.unborn = ends.ravel().view(_ENDS), scratch(links, _ENDS)
        if nodes <= NODE_RUN and links < 64:
            self.full_urn = Urn(&self.unborn[0], links, 0, 4, 56)
        else:
            self.full_urn = Urn(&self.unborn[0], links, 0, 2 if links <= 512 else 1, 50)
        rows = np.zeros((nodes, (nodes + NODE_RUN - 1) // NODE_RUN * NODE_RUN), np.uint8)
        np.add.at(rows, (ends, ends[:, ::-1]), 1)
        self.first_rows, self.rows = rows, scratch(rows.size, np.uint8)
        self.first_labels = np.arange(MOST_NODES, dtype=np.uint8)
        self.waiting = scratch(nodes, np.int32)
        self.waiting[0] = links

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        if self.first_rows.shape[1] == NODE_RUN:  # a constant length lets the loop unroll
            self.count_waiting(random, NODE_RUN)
        else:
            self.count_waiting(random, self.first_rows.shape[1])
        return True

    cdef inline void count_waiting(self, Random* random, size_t length) noexcept nogil:
        """Draw a trajectory, and note how many links wait at each stage. Rows have this length."""
        cdef uint8_t[MOST_NODES] labels
        cdef uint8_t* rows = &self.rows[0]
        cdef int32_t* waiting = &self.waiting[0]
        cdef size_t surplus = self.surplus
        cdef size_t one, other, low, high, first_terminal = self.first_terminal
        cdef uint64_t signature = 0
        cdef Urn urn = self.full_urn
        cdef Ends link
        urn.fraction = next_bits(random) >> (64 - urn.bits)
        memcpy(urn.links, &self.links[0], urn.size * sizeof(Ends))
        memcpy(rows, &self.first_rows[0, 0], self.rows.shape[0])
        memcpy(labels, &self.first_labels[0], length)
        while surplus:
            link = take_link(&urn, random)
            one, other = labels[link.one], labels[link.other]
            low, high = min(one, other), max(one, other)
            if one != other:
                signature |= bit_of(waiting[0])
                waiting[1] = waiting[0] - merge_rows(labels, rows, length, low, high)
                waiting += 1
                surplus -= low >= first_terminal
        self.stages, self.signature = <int32_t>(waiting - &self.waiting[0]), signature

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t stage
        cdef double rate = rates[0]
        for stage in range(self.stages):
            totals[stage] = self.waiting[stage] * rate
