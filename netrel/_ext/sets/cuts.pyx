"""The likeliest cut between two nodes among the parts that are down, as a minimum cut.

Each part that is down has the capacity -log q. All that the state joins is merged first, so the
maximum flows run on a small graph. A node that is down is two vertices, with an edge from its way
in to its way out. With one-way links, the flow runs against them, from a terminal to the root, and
all that the root reaches is one vertex.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from netrel._ext.graph.reach cimport reach
from netrel._ext.sets.finder cimport FORCED, UP, Finder
from netrel._ext.sets.flows cimport Flows
from netrel._ext.states.parts cimport Parts
from netrel._ext.states.state cimport State

import numpy as np

from netrel._ext.arrays import scratch


@cython.final
cdef class _Prices(Flows):
    """Flows in which an edge costs the weight of the cheapest part that takes it down.

    That is the edge's own link or node, or one of its risk groups.
    """

    cdef const uint8_t[::1] status
    cdef const double[::1] weight
    cdef const int32_t[::1] first_group, groups  # by part
    cdef double[::1] shares  # by group: among how many edges its weight is split
    cdef int32_t cause  # the part that the last price was of

    cdef double price(self, int32_t part) noexcept nogil:
        cdef double price, least = self.own_price(part)
        cdef int32_t at
        self.cause = part
        for at in range(self.first_group[part], self.first_group[part + 1]):
            price = self.own_price(self.groups[at]) / max(self.shares[self.groups[at]], 1.0)
            if price < least:
                least, self.cause = price, self.groups[at]
        return least

    cdef inline double own_price(self, int32_t part) noexcept nogil:
        if self.status[part] == UP:
            return INFINITY
        return 0 if self.status[part] == FORCED else self.weight[part]


@cython.final
cdef class CutFinder(Finder):
    """A finder for connectivity. Without a table, the one row is lost if terminals are apart.

    Turn i of a search cuts node i + 1 of `order` from those before it. With `splits_groups`, each
    edge of a risk group bears only a share of its weight, which makes `least_weight` a true lower
    bound.
    """

    cdef _Prices flows
    cdef State state
    cdef Parts components
    cdef const int32_t[:, ::1] rows  # None for the one row
    cdef const int32_t[::1] order, first_member, members, group_parts
    cdef int32_t[::1] way_in, way_out, vertex_at, cut, apart
    cdef uint8_t[::1] is_marked
    cdef int32_t apart_count, turn_node, vertex_count
    cdef bint splits_groups, is_laid_out
    cdef bint is_whole  # the root reaches every terminal, so there are no vertices
    cdef const uint8_t[::1] is_one_way  # None if no link is

    def __init__(self, problem, order=(), splits_groups=True):
        Finder.__init__(self, problem)
        links, nodes = problem.link_count, problem.node_count
        self.order, self.turn_count = np.array(order, np.int32), max(len(order) - 1, 0)
        self.rows, self.splits_groups = None, splits_groups
        if problem.rows is not None:
            self.rows, self.row_count = problem.rows.ends, len(problem.rows.ends)
        self.is_one_way = None if problem.one_way is None else problem.one_way.view(np.uint8)
        self.state = State(self.graph)
        self.components = Parts(self.state)
        self.first_member, self.members = problem.members_by_part
        self.group_parts = np.flatnonzero(np.diff(self.first_member)).astype(np.int32)
        twice = 1 + problem.has_node_failures
        self.flows = _Prices(twice * nodes, twice * links + nodes)
        self.flows.status, self.flows.weight = self.status, self.weight
        self.flows.first_group, self.flows.groups = problem.groups_by_part
        self.flows.shares = scratch(links, np.float64)
        self.way_in, self.way_out, self.vertex_at, self.apart = [
            scratch(nodes, np.int32) for _ in range(4)
        ]
        self.cut = scratch(twice * links + nodes, np.int32)
        self.is_marked = scratch(links + 2 * nodes, np.uint8)

    cdef void load(self) noexcept nogil:
        cdef int32_t at, place, group
        cdef const uint8_t* status = &self.status[0]
        cdef uint8_t* down = &self.state.down[0]
        for at in range(self.status.shape[0]):
            down[at] = status[at] != UP
        for at in range(self.group_parts.shape[0]):
            group = self.group_parts[at]
            self.flows.shares[group] = 0
            if self.status[group] != UP:
                for place in range(self.first_member[group], self.first_member[group + 1]):
                    self.state.down[self.members[place]] = True
        self.is_whole = self.is_one_way is not None and self.reaches_all()
        self.turn_node, self.is_laid_out = -1, False
        if not self.is_whole:
            self.vertex_count = self.add_vertices()
            if self.rows is None:
                self.list_apart()
        self.work = self.flows.work

    cdef void lay_out(self) noexcept nogil:
        """Build the flow network, which is left until a cut is asked for."""
        if not self.is_laid_out:
            self.add_links()
            self.flows.lay_out(self.vertex_count)
            self.flows.work += 2 * self.graph.link_count
        self.is_laid_out = True

    cdef bint reaches_all(self) noexcept nogil:
        """Return whether the root reaches every terminal.

        If not, mark the nodes that it does reach, and take the one-way links down. They must not
        join any other components, since they work in one direction only.
        """
        cdef int32_t at, terminals = 0, found = reach(
            self.graph, self.graph.node_count - 1, &self.state.down[0], &self.is_one_way[0],
            &self.is_marked[0], &self.apart[0],
        )
        self.flows.work += 25 * found
        for at in range(self.graph.terminal_count):
            terminals += self.is_marked[self.graph.terminals[at]]
        if terminals == self.graph.terminal_count:
            memset(&self.is_marked[0], 0, self.graph.node_count)
            return True
        for at in range(self.graph.link_count):
            self.state.down[at] |= self.is_one_way[at]
        return False

    cdef int32_t add_vertices(self) noexcept nogil:
        """Give each component a vertex, and each node that is down a second. Return how many."""
        cdef int32_t at, node, count = self.is_one_way is not None, links = self.graph.link_count
        self.flows.edge_count, self.flows.work = 0, self.flows.work + 7 * self.status.shape[0]
        self.components.connect()
        for at in range(self.graph.node_count):
            node = self.components.node_at[at]
            if self.is_marked[node]:
                self.vertex_at[at], self.is_marked[node] = 0, False
            elif self.components.leader[at] == at:
                self.vertex_at[at], count = count, count + 1
            else:
                self.vertex_at[at] = self.vertex_at[self.components.leader[at]]
            self.way_in[node] = self.way_out[node] = self.vertex_at[at]
            if self.status[links + node] != UP:
                self.way_out[node], count = count, count + 1
                self.flows.add_edge(self.way_in[node], self.way_out[node], links + node, False)
        return count

    cdef void add_links(self) noexcept nogil:
        """Add the edges for the links between different components."""
        cdef int32_t link, at, tail, head
        for link in range(self.graph.link_count):
            tail, head = self.graph.tail[link], self.graph.head[link]
            if self.way_in[tail] == self.way_in[head]:
                continue
            if self.is_one_way is not None and self.is_one_way[link]:
                self.flows.add_edge(self.way_out[head], self.way_in[tail], link, False)
            elif (
                self.way_in[tail] == self.way_out[tail] and self.way_in[head] == self.way_out[head]
            ):
                self.flows.add_edge(self.way_out[tail], self.way_in[head], link, True)
            else:
                self.flows.add_edge(self.way_out[tail], self.way_in[head], link, False)
                self.flows.add_edge(self.way_out[head], self.way_in[tail], link, False)
            for at in range(self.flows.first_group[link], self.flows.first_group[link + 1]):
                self.flows.shares[self.flows.groups[at]] += self.splits_groups

    cdef void list_apart(self) noexcept nogil:
        """List in `apart` one terminal of each component, starting with the last terminal."""
        cdef int32_t at, node
        self.apart_count = 0
        for at in range(self.graph.terminal_count - 1, -1, -1):
            node = self.graph.terminals[at]
            if not self.is_marked[self.way_in[node]]:
                self.is_marked[self.way_in[node]], self.apart[self.apart_count] = True, node
                self.apart_count += 1
        for at in range(self.apart_count):
            self.is_marked[self.way_in[self.apart[at]]] = False

    cdef int64_t key_of(self, int32_t row) noexcept nogil:
        if self.is_whole:
            return -1
        if self.rows is None:
            return 0 if self.apart_count > 1 else -1
        cdef int64_t one = self.way_in[self.rows[row, 0]], other = self.way_in[self.rows[row, 1]]
        return -1 if one == other else min(one, other) << 32 | max(one, other)

    cdef void begin_turn(self, int32_t turn) noexcept nogil:
        if not self.is_whole:
            self.lay_out()
            self.flows.is_sink[self.way_out[self.order[turn]]] = True
            self.turn_node = self.order[turn + 1]

    cdef int32_t find(self, int32_t row) noexcept nogil:
        cdef int32_t at, count = -1
        self.least_weight = INFINITY
        if self.is_whole:
            return -1
        self.lay_out()
        if self.turn_node >= 0:
            count = self.separate(self.turn_node, -1, count)
        elif self.rows is not None:
            count = self.separate(self.rows[row, 0], self.rows[row, 1], count)
        else:
            for at in range(1, self.apart_count):
                count = self.separate(self.apart[at], self.apart[0], count)
        self.work = self.flows.work
        return count

    cdef int32_t separate(self, int32_t one, int32_t other, int32_t count) noexcept nogil:
        """Find a minimum cut between two nodes, and put it in `parts` if it is the lightest so far.

        `other` is -1 for the sinks of a turn. `count` is the size of the set in hand, and the size
        of the lighter set is returned.
        """
        cdef int32_t sink = self.way_out[other] if other >= 0 else -1
        self.flows.begin()
        cdef double weight = self.flows.send(self.way_in[one], sink, INFINITY)
        if weight >= self.least_weight:
            return count
        self.least_weight, self.near_end = weight, other if self.flows.closed_side else one
        return self.causes(self.flows.list_cut(&self.cut[0]))

    cdef int32_t causes(self, int32_t edges) noexcept nogil:
        """Put in `parts` those that take the `edges` of `cut` down, and return how many.

        Risk groups come first, as one of them may serve for several edges.
        """
        cdef int32_t turn, at, place, part, count = 0
        cdef bint is_served
        for turn in range(self.group_parts.shape[0] == 0, 2):
            for at in range(edges):
                part = self.flows.edges[self.cut[at]].part
                is_served = self.is_marked[part]
                for place in range(self.flows.first_group[part], self.flows.first_group[part + 1]):
                    is_served |= self.is_marked[self.flows.groups[place]]
                self.flows.price(part)
                if not is_served and (turn or self.flows.cause != part):
                    self.is_marked[self.flows.cause], self.parts[count] = True, self.flows.cause
                    count += 1
        for at in range(count):
            self.is_marked[self.parts[at]] = False
        return count
