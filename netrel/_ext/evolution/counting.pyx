"""The merge process by counting, for the clusters of small networks whose links have one rate.

A stage's total rate then depends only on how many links wait. A component is labelled by its
highest node, and terminals are numbered last, so a label also tells whether it holds a terminal.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from netrel._ext.evolution.births cimport BirthOrder
from netrel._ext.evolution.processor cimport (
    NODE_RUN, add_row, bit_count, has_popcount, popcount, raise_labels,
)
from netrel._ext.evolution.trajectory cimport Trajectory
from netrel._ext.graph.bitset cimport bit_of, lowest_position
from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.random cimport Random, next_bits
from netrel._ext.sampling.stop cimport Stop

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    MOST_NODES = 128
    MOST_DEGREE = 255  # so there are fewer than 2 ** 14 links
    MOST_IN_A_SET = 63  # so that their number is a member of a word too
    MOST_SIGNED_LINKS = 40  # with more, a signature seldom comes up twice

_ENDS = np.dtype([("one", np.uint8), ("other", np.uint8)])


cdef struct Ends:
    uint8_t one, other


cdef struct Run:
    uint8_t lanes[NODE_RUN]


cdef Run[MOST_NODES] COPIES  # of each label
cdef uint8_t[MOST_NODES] FIRST_LABELS


cdef void fill_tables() noexcept:
    cdef int32_t label, lane
    for label in range(MOST_NODES):
        FIRST_LABELS[label] = label
        for lane in range(NODE_RUN):
            COPIES[label].lanes[lane] = label


fill_tables()


cdef struct Urn:
    # Draws links without replacement. One random number serves several draws, which use up its
    # leading bits. They must leave 32 of the `bits`, so that their bias is below 2 ** -32.
    Ends* links
    uint64_t size, fraction
    uint64_t draws  # from one number: a power of two
    int32_t bits  # of the fraction, whose product with `size` must fit a word


cdef inline Urn fill_urn(
    Ends* links, const Ends* all_links, uint64_t size, uint64_t draws, int32_t bits, Random* random
) noexcept nogil:
    memcpy(links, all_links, size * sizeof(Ends))
    return Urn(links, size, next_bits(random) >> (64 - bits), draws, bits)


cdef inline Ends take_link(Urn* urn, Random* random) noexcept nogil:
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
    """Merge two components, and return the number of links between them."""
    cdef size_t at = 0
    cdef int32_t between = 0
    while at < length:
        between += add_row(
            rows + high * length + at, rows + low * length + at, labels + at, COPIES[low].lanes
        )
        raise_labels(labels + at, COPIES[low].lanes, COPIES[high].lanes)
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
    """The graph must be simplified, down with no link born, and up with all of them born."""
    if not can_count(graph):
        raise ValueError("counting takes few nodes that never fail, and links of one rate")
    numbers = np.argsort(np.argsort(graph.is_terminal, kind="stable")).astype(np.uint8)
    ends = numbers[np.column_stack([graph.tail, graph.head])]
    if graph.node_count <= NODE_RUN and graph.link_count <= MOST_IN_A_SET:
        return _BySets(graph, ends)
    return _ByRows(graph, ends)


cdef class _Counting(Trajectory):
    cdef const Ends[::1] links
    cdef int32_t first_terminal
    cdef int32_t surplus  # of clusters, with no link born

    def __init__(self, Graph graph, ends):
        terminals = np.count_nonzero(graph.is_terminal)
        self.component_count = graph.link_count + graph.node_count
        self.most_stages = graph.node_count - 1
        self.first_terminal = graph.node_count - terminals
        self.surplus = terminals - graph.max_clusters
        self.links = ends.ravel().view(_ENDS)


@cython.final
cdef class _BySets(_Counting):
    """Each component keeps the links that leave it as a set in one word.

    The number of links that wait falls at each stage, so the set of those numbers is a signature.
    """

    cdef uint64_t[NODE_RUN] first_leaving
    cdef uint64_t signature

    def __init__(self, Graph graph, ends):
        super().__init__(graph, ends)
        self.has_signatures = graph.link_count <= MOST_SIGNED_LINKS
        for link, (one, other) in enumerate(ends):
            self.first_leaving[one] |= bit_of(link)
            self.first_leaving[other] |= bit_of(link)

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        self.adopt(self.draw_signature(random))
        return True

    cdef void adopt(self, uint64_t signature) noexcept nogil:
        self.signature, self.stages = signature, bit_count(signature)

    cdef uint64_t draw_signature(self, Random* random) noexcept nogil:
        cdef bint natively = has_popcount()
        cdef Ends[MOST_IN_A_SET] links
        cdef uint8_t[NODE_RUN] labels
        cdef uint64_t[NODE_RUN] leaving
        cdef Urn urn = fill_urn(links, &self.links[0], self.links.shape[0], 4, 56, random)
        cdef uint64_t between, signature = 0, waiting = urn.size, surplus = self.surplus
        cdef size_t one, other, low, high, first_terminal = self.first_terminal
        cdef Ends link
        memcpy(labels, FIRST_LABELS, sizeof(labels))
        memcpy(leaving, self.first_leaving, sizeof(leaving))
        while surplus:
            link = take_link(&urn, random)
            one, other = labels[link.one], labels[link.other]
            low, high = min(one, other), max(one, other)
            if one != other:
                signature |= bit_of(<int32_t>waiting)
                between, leaving[high] = leaving[high] & leaving[low], leaving[high] ^ leaving[low]
                waiting -= popcount(between) if natively else bit_count(between)
                raise_labels(labels, COPIES[low].lanes, COPIES[high].lanes)
                surplus -= low >= first_terminal
        return signature

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t stage
        cdef uint64_t counts = self.signature
        for stage in range(self.stages - 1, -1, -1):
            totals[stage] = lowest_position(counts) * rates[0]
            counts &= counts - 1


@cython.final
cdef class _ByRows(_Counting):
    """Each component keeps a row with its number of links to each node.

    A merge then costs the same however dense the network is.
    """

    cdef Ends[::1] unborn
    cdef uint8_t[::1] rows
    cdef const uint8_t[:, ::1] first_rows
    cdef int32_t[::1] waiting  # links, by stage

    def __init__(self, Graph graph, ends):
        super().__init__(graph, ends)
        nodes = graph.node_count
        rows = np.zeros((nodes, (nodes + NODE_RUN - 1) // NODE_RUN * NODE_RUN), np.uint8)
        np.add.at(rows, (ends, ends[:, ::-1]), 1)
        self.first_rows, self.rows = rows, scratch(rows.size, np.uint8)
        self.unborn = scratch(graph.link_count, _ENDS)
        self.waiting = scratch(nodes, np.int32)
        self.waiting[0] = graph.link_count

    cdef bint grow(self, BirthOrder order, Random* random, Stop stop) noexcept nogil:
        memcpy(&self.rows[0], &self.first_rows[0, 0], self.rows.shape[0])
        if self.first_rows.shape[1] == NODE_RUN:  # the loop is compiled once more for this length
            self.stages = self.count_waiting(random, NODE_RUN)
        else:
            self.stages = self.count_waiting(random, self.first_rows.shape[1])
        return True

    cdef inline int32_t count_waiting(self, Random* random, size_t length) noexcept nogil:
        cdef uint8_t[MOST_NODES] labels
        cdef uint8_t* rows = &self.rows[0]
        cdef int32_t* waiting = &self.waiting[0]
        cdef size_t size = self.links.shape[0], surplus = self.surplus
        cdef size_t one, other, low, high, first_terminal = self.first_terminal
        cdef Urn urn = fill_urn(
            &self.unborn[0], &self.links[0], size, 2 if size <= 512 else 1, 50, random
        )
        cdef Ends link
        memcpy(labels, FIRST_LABELS, length)
        while surplus:
            link = take_link(&urn, random)
            one, other = labels[link.one], labels[link.other]
            low, high = min(one, other), max(one, other)
            if one != other:
                waiting[1] = waiting[0] - merge_rows(labels, rows, length, low, high)
                waiting += 1
                surplus -= low >= first_terminal
        return <int32_t>(waiting - &self.waiting[0])

    cdef void total_rates(self, const double* rates, double* totals) noexcept nogil:
        cdef int32_t stage
        cdef double rate = rates[0]
        for stage in range(self.stages):
            totals[stage] = self.waiting[stage] * rate
