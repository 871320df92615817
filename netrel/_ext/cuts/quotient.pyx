"""The loss of a state, and of the states to which repairs lead from it, on its quotient graph.

The vertices of the quotient graph are the state's connected components or, for two-path pairs, its
2-edge-connected components. Its edges are the links between them. It is small, so after a repair in
`state.down`, a union-find or a depth-first search for bridges gives the new loss quickly.
"""

cimport cython

from netrel._ext.states.loss cimport (
    CLUSTERS, COMPONENTS, LARGEST_COMPONENT, TWO_PATH_PAIRS, Evaluator,
)
from netrel._ext.states.state cimport Visit, fail, is_node_down, repair

import numpy as np

from netrel._ext.arrays import scratch

VERTEX = np.dtype(
    [("weight", "f8"), ("size", "i4"), ("terminals", "i4"), ("node", "i4")], align=True
)
EDGE = np.dtype([(name, np.int32) for name in ("one", "other", "link")])
MARK = np.dtype([(name, np.int32) for name in ("place", "low", "parent", "edge", "arc")])

cdef enum:
    # A search around the failures gives way to a pass over the whole network if the network has
    # fewer links than this for each failure, or for each arc searched.
    LINKS_PER_REMOVAL = 12
    LINKS_PER_ARC = 3


cdef inline void clear(Vertex* vertex, int32_t node) noexcept nogil:
    vertex.weight, vertex.size, vertex.terminals, vertex.node = 0, 0, 0, node


cdef inline void absorb(Vertex* vertex, const Vertex* other, int32_t sign) noexcept nogil:
    vertex.weight += sign * other.weight
    vertex.size += sign * other.size
    vertex.terminals += sign * other.terminals


cdef inline void take_node(Quotient self, Vertex* vertex, int32_t node) noexcept nogil:
    vertex.weight += self.node_weight[node]
    vertex.size += self.graph.node_size[node]
    vertex.terminals += self.graph.is_terminal[node]


cdef inline bint counts_as_down(Quotient self, int32_t part, const uint8_t* mask) noexcept nogil:
    return self.state.down[part] and (mask == NULL or mask[part])


cdef inline bint joins(Quotient self, const Edge* edge, const uint8_t* mask) noexcept nogil:
    """Return whether an edge is up, if only the parts in `mask` can be down."""
    cdef int32_t links = self.graph.link_count
    return not counts_as_down(self, edge.link, mask) and not (
        self.graph.has_node_failures and (
            counts_as_down(self, links + self.vertices[edge.one].node, mask)
            or counts_as_down(self, links + self.vertices[edge.other].node, mask)
        )
    )


cdef inline int32_t vertex_of(Quotient self, int32_t node) noexcept nogil:
    if self.rule.kind == TWO_PATH_PAIRS:
        return self.vertex_at[self.state.position[node]]
    return self.vertex_at[self.parts.leader[self.position[node]]]


cdef inline void add_edge(Quotient self, int32_t link, bint is_pinned) noexcept nogil:
    cdef Edge* edge = &self.edges[self.edge_count]
    edge.one = vertex_of(self, self.graph.tail[link])
    edge.other = vertex_of(self, self.graph.head[link])
    edge.link = link
    self.edge_count += edge.one != edge.other or is_pinned


cdef double loss_of(Quotient self, const Vertex* vertices, int32_t count) noexcept nogil:
    """Return the loss of a state with these vertices, and set `score`."""
    cdef int32_t at, home
    cdef double lost = 0
    self.score = 0
    if self.rule.kind == COMPONENTS:
        return count - self.homes.shape[0]
    if self.rule.kind == CLUSTERS:
        for at in range(count):
            self.score += vertices[at].terminals > 0
        return self.score > self.graph.max_clusters
    if self.rule.kind == LARGEST_COMPONENT:
        for at in range(count):
            self.score -= max(vertices[at].size - self.graph.min_component + 1, 0)
        return self.score == 0
    for at in range(count):
        home = self.home[vertices[at].node]
        lost += vertices[at].weight * self.home_sum[home]
        self.home_sum[home] += vertices[at].weight
    for at in range(count):
        self.home_sum[self.home[vertices[at].node]] = 0
    return lost


cdef double local_loss(Quotient self) noexcept nogil:
    """Return the loss by searches around the failures, or -1 if those would take too long."""
    cdef int32_t at, node, part, homes = self.homes.shape[0]
    cdef int64_t before = self.local.work
    cdef double loss = -1
    if not self.local.start(LINKS_PER_REMOVAL, LINKS_PER_ARC):
        return loss
    if self.local.remove_failures():
        for at in range(homes):  # both number the intact components in the order of a search
            self.merged[at] = self.homes[at]
        for at in range(homes, self.local.part_count):
            clear(&self.merged[at], -1)
        for at in range(self.local.moved_count):
            node = self.local.moved[at]
            part = self.local.part_of[node]
            take_node(self, &self.merged[part], node)
            self.merged[part].node = node
        for at in range(homes, self.local.part_count):
            absorb(&self.merged[self.home[self.merged[at].node]], &self.merged[at], -1)
        loss = loss_of(self, &self.merged[0], self.local.part_count)
    self.work += 40 + 4 * homes + 30 * self.local.removed_count + 7 * (self.local.work - before)
    self.local.restore()
    return loss


cdef void gather_components(Quotient self) noexcept nogil:
    """Make a vertex of each component that `parts` has found.

    The component at the middle rank is as a rule the giant one. Its totals are found by
    subtraction.
    """
    cdef int32_t* leader = &self.parts.leader[0]
    cdef int32_t rank, first, at, nodes = self.graph.node_count, count = 1
    cdef int32_t giant = nodes >> 1
    while leader[giant] != giant:
        giant = leader[giant]
    for rank in range(nodes):
        first = leader[rank] = leader[leader[rank]]
        if first == giant:
            continue
        if first == rank:
            self.vertex_at[rank] = count
            clear(&self.vertices[count], self.parts.node_at[rank])
            count += 1
        take_node(self, &self.vertices[self.vertex_at[first]], self.parts.node_at[rank])
    cdef int32_t home = self.home[self.parts.node_at[giant]]
    self.vertex_at[giant], self.vertex_count = 0, count
    self.vertices[0] = self.homes[home]
    self.vertices[0].node = self.parts.node_at[giant]
    for at in range(1, count):
        if self.home[self.vertices[at].node] == home:
            absorb(&self.vertices[0], &self.vertices[at], -1)


cdef void gather_two_path_classes(Quotient self) noexcept nogil:
    """Make the vertices from the state's depth-first search.

    They are the 2-edge-connected components for two-path pairs, and otherwise the components.
    """
    cdef int32_t at
    cdef Visit* visit
    self.vertex_count = 0
    for at in range(self.graph.node_count):
        visit = &self.state.visits[at]
        if visit.parent < 0 or (visit.low == at and self.rule.kind == TWO_PATH_PAIRS):
            self.vertex_at[at] = self.vertex_count
            clear(&self.vertices[self.vertex_count], visit.node)
            self.vertex_count += 1
        else:
            self.vertex_at[at] = self.vertex_at[visit.parent]
        take_node(self, &self.vertices[self.vertex_at[at]], visit.node)


cdef void lay_out(Quotient self, bint all_edges, const uint8_t* mask) noexcept nogil:
    """List the edges at each vertex, all or those that are up, and mark it as not yet found."""
    cdef int32_t* first = &self.first_arc[0]
    cdef int32_t at
    cdef Edge* edge
    self.work += 15 * self.vertex_count + 15 * self.edge_count
    for at in range(self.vertex_count + 2):
        first[at] = 0
    for at in range(self.edge_count):
        edge = &self.edges[at]
        if all_edges or joins(self, edge, mask):
            first[edge.one + 2] += 1
            first[edge.other + 2] += 1
    for at in range(self.vertex_count):
        first[at + 2] += first[at + 1]
        self.marks[at].place = -1
    for at in range(self.edge_count):
        edge = &self.edges[at]
        if all_edges or joins(self, edge, mask):
            self.arcs[first[edge.one + 1]] = at
            first[edge.one + 1] += 1
            self.arcs[first[edge.other + 1]] = at
            first[edge.other + 1] += 1


cdef int32_t search(Quotient self, int32_t root, int32_t found) noexcept nogil:
    """Search depth first from `root`, numbering vertices from `found`. Return the next number."""
    cdef Mark* marks = &self.marks[0]
    cdef Mark* mark
    cdef int32_t vertex = -1, other = root, edge = -1
    while True:
        if other >= 0:
            mark = &marks[other]
            mark.place = mark.low = found
            mark.parent, mark.edge, mark.arc = vertex, edge, self.first_arc[other]
            self.order[found] = vertex = other
            found += 1
        mark, other = &marks[vertex], -1
        while other < 0 and mark.arc < self.first_arc[vertex + 1]:
            edge = self.arcs[mark.arc]
            mark.arc += 1
            other = vertex ^ self.edges[edge].one ^ self.edges[edge].other
            if marks[other].place >= 0:
                mark.low = mark.low if edge == mark.edge else min(mark.low, marks[other].place)
                other = -1
        if other < 0:
            if vertex == root:
                return found
            vertex = mark.parent
            marks[vertex].low = min(marks[vertex].low, mark.low)


cdef void label_by_unions(Quotient self, const uint8_t* mask) noexcept nogil:
    """Set `label` to the component of each vertex, by a union-find with path halving."""
    cdef int32_t* label = &self.label[0]
    cdef int32_t at, one, other
    for at in range(self.vertex_count):
        label[at] = at
    for at in range(self.edge_count):
        if joins(self, &self.edges[at], mask):
            one, other = self.edges[at].one, self.edges[at].other
            while label[one] != one:
                label[one] = label[label[one]]
                one = label[one]
            while label[other] != other:
                label[other] = label[label[other]]
                other = label[other]
            label[max(one, other)] = min(one, other)
    self.merged_count = 0
    for at in range(self.vertex_count):
        if label[at] == at:
            label[at] = self.merged_count
            self.merged_count += 1
        else:
            label[at] = label[label[at]]


cdef int32_t label_by_bridges(Quotient self, const uint8_t* mask) noexcept nogil:
    """Set `label` to the 2-edge-connected component of each vertex. Count the components."""
    cdef int32_t at, vertex, found = 0, trees = 0
    lay_out(self, False, mask)
    for vertex in range(self.vertex_count):
        if self.marks[vertex].place < 0:
            found, trees = search(self, vertex, found), trees + 1
    self.merged_count = 0
    for at in range(found):
        vertex = self.order[at]
        if self.marks[vertex].low == at:
            self.label[vertex] = self.merged_count
            self.merged_count += 1
        else:
            self.label[vertex] = self.label[self.marks[vertex].parent]
    return trees


@cython.final
cdef class Quotient:
    """Evaluates the states of a problem. One instance serves one thread.

    The problem must lose nothing when nothing is down, and have no part with q = 1.
    """

    def __init__(self, problem):
        cdef Evaluator evaluator = Evaluator(problem)
        self.evaluator = evaluator
        self.graph, self.state, self.rule = evaluator.graph, evaluator.state, evaluator.rule
        nodes, links = self.graph.node_count, self.graph.link_count
        self.parts = evaluator.parts if evaluator.parts is not None else Parts(self.state)
        position = np.empty(nodes, np.int32)
        position[self.parts.node_at] = np.arange(nodes)
        self.position, self.node_weight = position, problem.weights
        self.needs_split = problem.question.is_conditional
        self.has_dead_ends = self.graph.terminal_count < nodes
        self.vertices, self.merged = scratch(nodes + 1, VERTEX), scratch(nodes + 1, VERTEX)
        self.edges, self.marks = scratch(links + 1, EDGE), scratch(nodes, MARK)
        self.arcs, self.first_arc = scratch(2 * links, np.int32), scratch(nodes + 2, np.int32)
        self.vertex_at, self.label = scratch(nodes, np.int32), scratch(nodes, np.int32)
        self.order, self.home_sum = scratch(nodes, np.int32), scratch(nodes, np.float64)
        self.state.search()
        gather_two_path_classes(self)
        self.home = np.asarray(self.vertex_at)[self.state.position]
        self.homes = self.vertices.base[:self.vertex_count].copy()

    def search_locally(self):
        """Prepare for states with few failures, before any is evaluated."""
        if self.local is None and self.rule.kind != TWO_PATH_PAIRS:
            self.local = LocalLoss(self.evaluator)

    def gains(self, const int32_t[::1] starts, const int32_t[::1] parts):
        """Return how much nearer each set of parts takes the network to failing, as its `score`.

        Set i is `parts[starts[i]:starts[i + 1]]`.
        """
        self.search_locally()
        gains = np.zeros(starts.shape[0] - 1, np.int32)
        cdef int32_t[::1] found = gains
        cdef int32_t at, intact
        with nogil:
            loss_of(self, &self.homes[0], self.homes.shape[0])
            intact = self.score
            for at in range(found.shape[0]):
                self.score = intact
                self.loss_with(&parts[starts[at]], starts[at + 1] - starts[at])
                found[at] = self.score - intact
        return gains

    def losses(self, const int32_t[::1] starts, const int32_t[::1] parts):
        """Return the loss with each set of parts down, for sets given as in `gains`."""
        self.search_locally()
        return np.array([
            self.loss_with(&parts[starts[at]], starts[at + 1] - starts[at])
            for at in range(starts.shape[0] - 1)
        ])

    cdef double loss_with(self, const int32_t* parts, int32_t count) noexcept nogil:
        cdef int32_t at
        repair(self.state)
        for at in range(count):
            if not self.state.down[parts[at]]:
                fail(self.state, parts[at])
        cdef double loss = -1 if self.local is None else local_loss(self)
        return self.build() if loss < 0 else loss

    cdef double build(self) noexcept nogil:
        cdef int32_t nodes = self.graph.node_count
        if self.rule.kind == TWO_PATH_PAIRS:
            self.work += 12 * nodes + 12 * self.graph.link_count
            self.state.search()
            if self.needs_split and self.state.visits[nodes - 1].root == 0:
                return 0
            gather_two_path_classes(self)
            return loss_of(self, &self.vertices[0], self.vertex_count)
        self.work += 2 * nodes + 2 * self.graph.link_count + 25 * self.state.count
        if self.parts.connect() == self.homes.shape[0]:
            return 0
        if self.has_dead_ends:
            self.score = self.parts.count_clusters()
            if self.score <= self.graph.max_clusters:
                return 0
        self.work += 2 * nodes
        gather_components(self)
        return loss_of(self, &self.vertices[0], self.vertex_count)

    cdef void connect(self, const uint8_t* is_pinned) noexcept nogil:
        cdef int32_t at, part, node, arc, other, links = self.graph.link_count
        self.edge_count = 0
        self.work += 8 * self.state.count
        for at in range(self.state.count):
            part = self.state.failed[at]
            node = part - links
            if node < 0:
                add_edge(self, part, is_pinned[part])
                continue
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                part, other = self.graph.arc_link[arc], self.graph.arc_node[arc]
                if other < node and is_node_down(self.state, other):
                    continue
                if not self.state.down[part]:
                    add_edge(self, part, False)
        for at in range(self.vertex_count if self.rule.kind == TWO_PATH_PAIRS else 0):
            part = self.state.visits[self.state.position[self.vertices[at].node]].link
            if part >= 0:  # a bridge
                add_edge(self, part, False)

    cdef double loss(self, const uint8_t* mask) noexcept nogil:
        cdef int32_t at, trees = 0
        self.work += 30 + 10 * self.vertex_count + 6 * self.edge_count
        if self.rule.kind == TWO_PATH_PAIRS:
            trees = label_by_bridges(self, mask)
        else:
            label_by_unions(self, mask)
        for at in range(self.merged_count):
            clear(&self.merged[at], -1)
        for at in range(self.vertex_count):
            absorb(&self.merged[self.label[at]], &self.vertices[at], 1)
            self.merged[self.label[at]].node = self.vertices[at].node
        if self.needs_split and trees == 1:
            return 0
        return loss_of(self, &self.merged[0], self.merged_count)

    cdef void contract(self, const uint8_t* is_pinned) noexcept nogil:
        cdef int32_t at, count = 0
        cdef Edge edge
        for at in range(self.edge_count):
            edge = self.edges[at]
            edge.one, edge.other = self.label[edge.one], self.label[edge.other]
            self.edges[count] = edge
            count += edge.one != edge.other or is_pinned[edge.link] != 0
        for at in range(self.merged_count):
            self.vertices[at] = self.merged[at]
        self.edge_count, self.vertex_count = count, self.merged_count

    cdef void prune(self, const uint8_t* is_pinned) noexcept nogil:
        cdef int32_t* matters = &self.label[0]
        cdef int32_t at, vertex, parent, found = 0, count = 0
        cdef Edge edge
        lay_out(self, True, NULL)
        for vertex in range(self.vertex_count):
            matters[vertex] = self.vertices[vertex].terminals > 0
            if matters[vertex] and self.marks[vertex].place < 0:
                found = search(self, vertex, found)
        for at in range(found - 1, 0, -1):  # first, those with a terminal in their subtree
            if self.marks[self.order[at]].parent >= 0:
                matters[self.marks[self.order[at]].parent] |= matters[self.order[at]]
        for at in range(found):  # then those that share a block with one of them
            vertex = self.order[at]
            parent = self.marks[vertex].parent
            if parent >= 0 and self.marks[vertex].low < self.marks[parent].place:
                matters[vertex] |= matters[parent]
        for at in range(self.edge_count):
            edge = self.edges[at]
            self.edges[count] = edge
            count += matters[edge.one] & matters[edge.other] | is_pinned[edge.link]
        self.edge_count, self.merged_count = count, 0
        for at in range(count):
            matters[self.edges[at].one] = matters[self.edges[at].other] = True
        for vertex in range(self.vertex_count):
            if matters[vertex] or is_pinned[self.graph.link_count + self.vertices[vertex].node]:
                self.merged[self.merged_count] = self.vertices[vertex]
                self.label[vertex] = self.merged_count
                self.merged_count += 1
        self.contract(is_pinned)

    cdef int32_t list_down(self, int32_t* parts) noexcept nogil:
        cdef int32_t at, count = 0
        for at in range(self.edge_count):
            parts[count] = self.edges[at].link
            count += self.state.down[parts[count]]
        for at in range(self.vertex_count if self.graph.has_node_failures else 0):
            parts[count] = self.graph.link_count + self.vertices[at].node
            count += self.state.down[parts[count]]
        return count
