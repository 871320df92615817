"""Series, parallel and degree-2 reductions of a network, in linear time.

They leave the failure probability unchanged. Each is recorded in a `History`, so that
chain_rule.pyx can carry sensitivities back to the original links and nodes.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from netrel._ext.graph.graph cimport either_fails
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.buffers cimport Memory
from netrel._ext.frontier.table cimport Table, clear_table, find_cell

import numpy as np

cdef double LIKELIEST = 0.999  # as in _core/tuning.py

_REWRITE = np.dtype(
    [(name, np.int32) for name in ("rule", "first", "second", "middle")] + [("factor", np.float64)]
)


@cython.final
cdef class History:
    """The record of the rewrites of a network with these failure probabilities."""

    def __init__(self, link_failure, node_failure):
        # Each rewrite consumes an original part or leaves one link fewer.
        self.original_count = len(link_failure) + len(node_failure)
        self.rewrites = np.zeros(self.original_count, _REWRITE)
        self.failure = np.concatenate((link_failure, node_failure, np.zeros(self.original_count)))

    @property
    def part_failure(self):
        return np.asarray(self.failure)[:self.original_count + self.length]

    @property
    def factors(self):
        return np.asarray(self.rewrites)["factor"][:self.length]

    def take_out(self, const int32_t[::1] parts):
        """Record that the network is down whenever one of these parts is."""
        cdef Py_ssize_t at
        for at in range(parts.shape[0]):
            record(self, Rewrite(ESSENTIAL, parts[at], -1, -1, self.failure[parts[at]]), 0)

    def rule_out(self):
        """Record that the network is down whatever its parts do."""
        record(self, Rewrite(ESSENTIAL, -1, -1, -1, 1), 0)


cdef inline int32_t record(History history, Rewrite rewrite, double failure) noexcept nogil:
    """Add a rewrite, and return the number of the part that it makes, whose q is `failure`."""
    cdef int32_t part = history.original_count + history.length
    history.rewrites[history.length] = rewrite
    history.failure[part] = min(failure, 1.0)
    history.length += 1
    return part


@cython.final
cdef class _Reducer:
    # A link is two arcs, one at each end. An arc never leaves its node: a rewrite pairs the outer
    # arcs of two links with each other, and retires the inner ones.
    cdef History history
    cdef int32_t first_node_part, waiting_count
    cdef bint factors_allowed
    cdef const uint8_t[::1] is_terminal
    cdef const int32_t[::1] owner  # by arc
    cdef int32_t[::1] twin, part, next_arc  # by arc; a retired one has part -1
    cdef int32_t[::1] first_arc, degree, arcs_xor, waiting  # by node
    cdef uint8_t[::1] is_waiting
    cdef Memory memory
    cdef Table table  # finds the link between two nodes, in `pairs`
    cdef int64_t[:, ::1] pairs  # for each link ever made: its two ends in one word, and an arc
    cdef int32_t pair_count

    def __init__(self, history, ends, links, is_terminal, first_node_part, factors_allowed):
        nodes = len(is_terminal)
        self.history, self.is_terminal = history, is_terminal
        self.first_node_part, self.factors_allowed = first_node_part, factors_allowed
        self.owner = np.ascontiguousarray(ends, np.int32).ravel()
        self.part = np.repeat(links, 2).astype(np.int32)
        self.twin, self.next_arc = np.zeros((2, 2 * len(links)), np.int32)
        self.first_arc = np.full(nodes, -1, np.int32)
        self.degree, self.arcs_xor, self.waiting = np.zeros((3, nodes), np.int32)
        self.is_waiting = np.zeros(nodes, np.uint8)
        # Every link enters the table once, and so does the link that replaces a node.
        self.pairs, self.memory = np.empty((2 * len(links), 2), np.int64), Memory()
        if not clear_table(self.memory, &self.table, 3 * len(links)):
            raise MemoryError

    cdef void revisit(self, int32_t node) noexcept nogil:
        if not self.is_waiting[node]:
            self.is_waiting[node] = True
            self.waiting[self.waiting_count] = node
            self.waiting_count += 1

    cdef void attach(self, int32_t arc) noexcept nogil:
        cdef int32_t node = self.owner[arc]
        self.next_arc[arc] = self.first_arc[node]
        self.first_arc[node] = arc
        self.degree[node] += 1
        self.arcs_xor[node] ^= arc

    cdef void retire(self, int32_t arc) noexcept nogil:
        self.part[arc] = -1
        self.degree[self.owner[arc]] -= 1
        self.arcs_xor[self.owner[arc]] ^= arc

    cdef void connect(self, int32_t arc, int32_t other, int32_t part) noexcept nogil:
        """Make two arcs a link, or fold it into the one that joins their nodes already."""
        cdef int32_t u = self.owner[arc], v = self.owner[other], first
        cdef int64_t pair = (<int64_t>max(u, v) << 32) | min(u, v)
        cdef uint32_t* cell = find_cell(&self.table, &self.pairs[0, 0], 2, &pair, 1)
        if not cell[0]:
            self.pairs[self.pair_count, 0], self.pairs[self.pair_count, 1] = pair, arc
            self.pair_count = cell[0] = self.pair_count + 1
            self.twin[arc], self.twin[other] = other, arc
        else:
            self.retire(arc)
            self.retire(other)
            arc = self.pairs[cell[0] - 1, 1]
            other, first = self.twin[arc], self.part[arc]
            part = record(
                self.history,
                Rewrite(PARALLEL, first, part, -1, 0),
                self.history.failure[first] * self.history.failure[part],
            )
        self.part[arc] = self.part[other] = part
        self.revisit(u)
        self.revisit(v)

    cdef void bypass(self, int32_t node, int32_t arc, int32_t other) noexcept nogil:
        """Replace a node that has these two arcs by a link, if a rule allows it."""
        cdef Rewrite rewrite = Rewrite(SERIES, self.part[arc], self.part[other], -1, 0)
        cdef double a = self.history.failure[rewrite.first]
        cdef double b = self.history.failure[rewrite.second]
        cdef double failure, one_down
        if not self.is_terminal[node]:
            rewrite.middle = self.first_node_part + node
            failure = either_fails(either_fails(a, b), self.history.failure[rewrite.middle])
            if failure > LIKELIEST and max(a, b, self.history.failure[rewrite.middle]) < 1:
                return
        elif (
            self.factors_allowed
            and self.is_terminal[self.owner[self.twin[arc]]]
            and self.is_terminal[self.owner[self.twin[other]]]
        ):
            # With both links down the node is lost. Otherwise it is attached, and it passes
            # traffic on unless one of them is down.
            rewrite.rule, rewrite.factor = CHAIN, a * b
            one_down = a * (1 - b) + b * (1 - a)
            failure = one_down / (one_down + (1 - a) * (1 - b)) if min(a, b) < 1 else 1
        else:
            return
        self.retire(arc)
        self.retire(other)
        self.connect(self.twin[arc], self.twin[other], record(self.history, rewrite, failure))

    cdef void examine(self, int32_t node) noexcept nogil:
        """Apply a rule to a node that has one or two links, if one fits."""
        cdef int32_t arc = self.arcs_xor[node], part
        if self.degree[node] == 2:
            while self.part[self.first_arc[node]] < 0:
                self.first_arc[node] = self.next_arc[self.first_arc[node]]
            self.bypass(node, self.first_arc[node], self.first_arc[node] ^ arc)
        elif self.degree[node] == 1 and self.factors_allowed:
            part = self.part[arc]  # all that is left of its block
            record(self.history, Rewrite(ESSENTIAL, part, -1, -1, self.history.failure[part]), 0)
            self.retire(arc)
            self.retire(self.twin[arc])

    cdef void run(self, Stop stop) noexcept nogil:
        cdef int32_t link, node
        for link in range(self.owner.shape[0] // 2):
            if is_stopped(stop):
                return
            self.attach(2 * link)
            self.attach(2 * link + 1)
            self.connect(2 * link, 2 * link + 1, self.part[2 * link])
        while self.waiting_count and not is_stopped(stop):
            self.waiting_count -= 1
            node = self.waiting[self.waiting_count]
            self.is_waiting[node] = False
            self.examine(node)


def reduce_links(
    History history not None, ends, links, is_terminal, first_node_part, factors_allowed,
    Stop stop not None,
):
    """Apply the rules until none fits. Return the ends and the parts of the links that are left.

    `ends` has shape (links, 2), and `links` has their numbers as parts. Node v is the part
    `first_node_part + v`. Every link must lie on a path between two terminals.

    `factors_allowed` adds the rules that take out a factor. Each component must then be one block,
    whose terminals never fail and all have to be connected.
    """
    cdef _Reducer reducer = _Reducer(
        history, ends, links, is_terminal, first_node_part, factors_allowed
    )
    with nogil:
        reducer.run(stop)
    stop.check()
    owner, twin = np.asarray(reducer.owner), np.asarray(reducer.twin)
    part = np.asarray(reducer.part)
    arcs = np.flatnonzero((part >= 0) & (np.arange(len(twin)) < twin))
    return np.column_stack((owner[arcs], owner[twin[arcs]])), part[arcs]
