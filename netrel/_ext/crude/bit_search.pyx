"""Bit-parallel search: the loss of 256 states at once, with one bit (a *lane*) for each state.

Each node has a bit vector of the states in which the search has reached it. The nodes are scanned
forwards and backwards in breadth-first order, each passing its lanes on over the links that are up,
until nothing changes. That settles terminal connectivity. For the other questions, this search
finds the giant component, and a breadth-first search finds each smaller one.

If the root turns out to lie in a small component, another root is tried. For the components of a
grid at q = 0.3, that is 1.5 times faster than keeping the first root.
"""

cimport cython
from libc.string cimport memset

from netrel._ext.crude.lanes cimport (
    WORDS,
    aligned_rows,
    both,
    either,
    has_any,
    has_lane,
    has_wide,
    list_lanes,
    spread,
    wide,
    without,
)
from netrel._ext.graph.bitset cimport insert
from netrel._ext.sampling.stop cimport is_stopped

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.graph.search import breadth_first
from netrel._ext.graph.unionfind import component_labels

cdef enum:
    HORIZON = 128  # a search that gets past this many nodes is taken to be in the giant component
    ROOTS = 8  # the most that are tried
    # In nanoseconds.
    ARC_COST = 3
    VISIT_COST = 10
    QUEUE_COST = 30
    LANE_COST = 3
    WEIGHT_COST = 2

GOALS = {
    "clusters": CLUSTERS,
    "largest-component": LARGEST_COMPONENT,
    "pairs": PAIRS,
    "components": COMPONENTS,
}


cdef inline bint scan(
    BitSearch self, int32_t node, int32_t end, int32_t step, const Lanes* wanted
) noexcept nogil:
    """Let the nodes from `node` up to `end` pass their new lanes on to their neighbours.

    `step` is 1 or -1, and only the `wanted` lanes are passed on. Returns False if no node had any.
    """
    cdef const int32_t* first_arc = &self.first_arc[0]
    cdef const Arc* arcs = <const Arc*>&self.arcs[0, 0]
    cdef const Lanes* closed = self.closed
    cdef Lanes* reached = self.reached
    cdef uint8_t* is_dirty = &self.is_dirty[0]
    cdef Lanes offered, fresh, live = wanted[0]
    cdef int64_t work = 0, length = (end - node) * step
    cdef int32_t at
    cdef Arc arc
    while node != end:
        if is_dirty[node]:
            is_dirty[node] = False
            offered = both(reached[node], live)
            work += VISIT_COST + ARC_COST * (first_arc[node + 1] - first_arc[node])
            for at in range(first_arc[node], first_arc[node + 1]):
                arc = arcs[at]
                fresh = without(without(offered, closed[arc.row]), reached[arc.node])
                reached[arc.node] = either(reached[arc.node], fresh)
                is_dirty[arc.node] |= has_any(fresh)
        node += step
    self.work += work + length // 4
    return work != 0


cdef inline void settle(
    BitSearch self, int32_t first, int32_t end, const Lanes* wanted, Stop stop
) noexcept nogil:
    """Scan the nodes from `first` up to `end` in both directions until nothing changes."""
    while scan(self, first, end, 1, wanted) and scan(self, end - 1, first - 1, -1, wanted):
        if is_stopped(stop):
            return


cdef inline void add_root(BitSearch self, int32_t node, const Lanes* lanes) noexcept nogil:
    self.reached[node] = either(self.reached[node], lanes[0])
    self.is_dirty[node] = True


cdef inline void drop_connected(BitSearch self, Lanes* lanes) noexcept nogil:
    """Clear the `lanes` in which every terminal has been reached."""
    cdef Lanes connected = lanes[0]
    cdef Py_ssize_t at = self.terminals.shape[0]
    while at > 0 and has_any(connected):
        at -= 1
        connected = both(connected, self.reached[self.terminals[at]])
    self.work += self.terminals.shape[0] - at
    lanes[0] = without(lanes[0], connected)


cdef inline void connect_terminals(BitSearch self, Stop stop) noexcept nogil:
    """Search from node 0, a terminal, and leave in `lossy` the lanes that miss a terminal."""
    cdef int32_t end = self.region_start[1]
    add_root(self, 0, &self.lossy)
    while has_any(self.lossy) and not is_stopped(stop) and scan(self, 0, end, 1, &self.lossy):
        drop_connected(self, &self.lossy)
        scan(self, end - 1, -1, -1, &self.lossy)
        drop_connected(self, &self.lossy)


cdef inline void search_giant(BitSearch self, int32_t first, int32_t end, Stop stop) noexcept nogil:
    """Mark in `reached` one component of a region for each lane, if possible the giant one.

    Where the search stays among the region's first nodes, it starts again from another root.
    """
    cdef int32_t near = min(HORIZON, (end - first) // 4), rim = first + near, node, at, attempt
    cdef Lanes enclosed = self.lossy
    for at in range(self.first_arc[first], self.first_arc[first + near]):
        rim = max(rim, self.arcs[at, 0] + 1)
    add_root(self, first, &enclosed)
    for attempt in range(1, ROOTS if near >= ROOTS else 0):
        settle(self, first, first + near, &enclosed, stop)
        for node in range(first + near, rim):
            enclosed = without(enclosed, self.reached[node])
        if not has_any(enclosed):
            break
        for node in range(first, first + near):
            self.reached[node] = without(self.reached[node], enclosed)
        add_root(self, first + attempt * near // ROOTS, &enclosed)
    settle(self, first, end, &self.lossy, stop)


cdef inline void weigh(BitSearch self, int32_t node, const Lanes* lanes) noexcept nogil:
    """Add a node's weight to `size` in these lanes."""
    cdef int32_t[LANES] listed
    cdef int32_t at, count = list_lanes(lanes, listed)
    for at in range(count):
        self.size[listed[at]] += self.weight[node]
    self.work += QUEUE_COST // 2 + WEIGHT_COST * count


cdef inline void search_piece(
    BitSearch self, int32_t root, const Lanes* lanes, Stop stop
) noexcept nogil:
    """Mark the root's component as taken in these lanes, by breadth-first search.

    If sizes are needed, all its nodes but the root are added to `size`. A node is in the circular
    queue exactly while it has pending lanes.
    """
    cdef const Arc* arcs = <const Arc*>&self.arcs[0, 0]
    cdef int32_t* queue = &self.queue[0]
    cdef Lanes* taken = self.taken
    cdef Lanes* pending = self.pending
    cdef int32_t at, node = root, head = 0, tail = 0, wrap = self.queue.shape[0] - 1
    cdef Lanes fresh, offered = lanes[0]
    cdef Arc arc
    taken[root] = either(taken[root], offered)
    while True:
        self.work += QUEUE_COST + ARC_COST * (self.first_arc[node + 1] - self.first_arc[node])
        for at in range(self.first_arc[node], self.first_arc[node + 1]):
            arc = arcs[at]
            fresh = without(without(offered, self.closed[arc.row]), taken[arc.node])
            if has_any(fresh):
                queue[tail] = arc.node
                tail = (tail + (not has_any(pending[arc.node]))) & wrap
                taken[arc.node] = either(taken[arc.node], fresh)
                pending[arc.node] = either(pending[arc.node], fresh)
        if head == tail or is_stopped(stop):
            return
        node, head = queue[head], (head + 1) & wrap
        offered = pending[node]
        pending[node] = spread(0)
        if is_weighed(self):
            weigh(self, node, &offered)


cdef inline bint is_weighed(BitSearch self) noexcept nogil:
    return self.goal == PAIRS or self.goal == LARGEST_COMPONENT


cdef inline void record(BitSearch self, int32_t lane, double size) noexcept nogil:
    """Count a component of this size towards a lane's lost pairs or largest size."""
    if self.goal == PAIRS:
        self.amount[lane] += size * self.seen[lane]
    else:
        self.amount[lane] = max(self.amount[lane], size)
    self.seen[lane] += size


cdef inline void count_pieces(BitSearch self, int32_t first, int32_t end, Stop stop) noexcept nogil:
    """Find and record the components of a region that `search_giant` has not reached."""
    cdef int32_t[LANES] listed
    cdef int32_t node, at, lane, count
    cdef Lanes left
    for node in range(first, end):
        left = without(self.lossy, either(self.reached[node], self.taken[node]))
        if not has_any(left) or (self.goal == CLUSTERS and not self.is_terminal[node]):
            continue
        if is_stopped(stop):
            return
        search_piece(self, node, &left, stop)
        count = list_lanes(&left, listed)
        self.work += QUEUE_COST // 2 + LANE_COST * count
        for at in range(count):
            self.splits[listed[at]] += 1
        for at in range(count if is_weighed(self) else 0):
            lane = listed[at]
            record(self, lane, self.size[lane] + self.weight[node])
            self.size[lane] = 0


cdef inline void weigh_giant(BitSearch self, int32_t region) noexcept nogil:
    """Record the size of a region's giant component in every lane.

    That is the region's weight less the other components', unless the subtraction would cancel.
    """
    cdef double total = self.region_weight[region]
    cdef int32_t lane, node
    cdef Lanes light = spread(0), lanes
    for lane in range(LANES):
        if 16 * (total - self.seen[lane]) < total:
            insert(<uint64_t*>&light, lane)
        else:
            self.size[lane] = total - self.seen[lane]
    if has_any(light):
        for node in range(self.region_start[region], self.region_start[region + 1]):
            lanes = both(light, self.reached[node])
            if has_any(lanes):
                weigh(self, node, &lanes)
    for lane in range(LANES):
        record(self, lane, self.size[lane])
        self.size[lane] = self.seen[lane] = 0
    self.work += LANE_COST * LANES


cdef inline void count_giant(BitSearch self, int32_t first, int32_t end) noexcept nogil:
    """Count a region's giant component as a cluster in the lanes where it holds a terminal."""
    cdef Lanes holding = spread(0)
    cdef int32_t node, lane
    for node in range(first, end):
        if self.is_terminal[node]:
            holding = either(holding, self.reached[node])
    for lane in range(LANES):
        self.splits[lane] += has_lane(&holding, lane)
    self.work += LANES + end - first


cdef inline bint has_loss(BitSearch self, int32_t lane) noexcept nogil:
    if self.goal == LARGEST_COMPONENT:
        return self.amount[lane] < self.limit
    return self.splits[lane] > self.limit


cdef inline void count_components(BitSearch self, Stop stop) noexcept nogil:
    """Find all components, and from them `splits`, `amount` and `lossy`."""
    cdef int32_t region, first, end, lane
    cdef Lanes lossy = spread(0)
    for lane in range(LANES):
        self.splits[lane] = 0
        self.amount[lane] = self.size[lane] = self.seen[lane] = 0
    memset(self.taken, 0, self.node_count * sizeof(Lanes))
    memset(self.pending, 0, self.node_count * sizeof(Lanes))
    for region in range(self.region_start.shape[0] - 1):
        first, end = self.region_start[region], self.region_start[region + 1]
        if is_stopped(stop):
            return
        if end - first == 1 and (self.goal == PAIRS or self.goal == COMPONENTS):
            continue
        search_giant(self, first, end, stop)
        count_pieces(self, first, end, stop)
        if is_weighed(self):
            weigh_giant(self, region)
        elif self.goal == CLUSTERS:
            count_giant(self, first, end)
    for lane in range(LANES):
        if has_loss(self, lane):
            insert(<uint64_t*>&lossy, lane)
    self.lossy = both(self.lossy, lossy)
    self.work += LANE_COST * (LANES + <int64_t>self.node_count)


cdef inline void search_all(BitSearch self, const Lanes* down, Stop stop) noexcept nogil:
    cdef Py_ssize_t link, links = self.link_rows.shape[0]
    cdef const int32_t* rows
    for link in range(links):
        rows = &self.link_rows[link, 0]
        self.gathered[link] = either(down[rows[0]], either(down[rows[1]], down[rows[2]]))
    self.closed = <const Lanes*>self.gathered if links else down
    memset(self.reached, 0, self.node_count * sizeof(Lanes))
    memset(&self.is_dirty[0], 0, self.node_count)
    self.work += LANE_COST * links + self.node_count
    if self.goal == CONNECTIVITY:
        connect_terminals(self, stop)
    else:
        count_components(self, stop)


cdef wide search_all_wide(BitSearch self, const Lanes* down, Stop stop) noexcept nogil:
    search_all(self, down, stop)


@cython.final
cdef class BitSearch:
    """A search of `problem` in which only the parts marked in `can_fail` are ever down.

    `can_fail` has shape (links + nodes,). Call `read_from` before the first evaluation.
    """

    def __init__(self, problem, can_fail, bint is_portable):
        self.is_wide = has_wide() and not is_portable
        self._choose_goal(problem)
        node_fails = can_fail[problem.link_count:]
        is_sure = ~(can_fail[:problem.link_count] | node_fails[problem.ends].any(axis=1))
        label = component_labels(problem.node_count, problem.ends[is_sure])
        self.node_count = count = label.max() + 1
        ends = label[problem.ends]
        links = np.flatnonzero(ends[:, 0] != ends[:, 1])
        is_terminal = np.bincount(label, problem.is_terminal) > 0
        plain = np.zeros(count), is_terminal, np.ones(count)
        # The best root is the least likely to be cut off.
        merit = np.bincount(
            ends[links].ravel(), np.repeat(1 - problem.link_failure[links], 2), count
        ) * (1 - np.bincount(label, problem.node_failure * node_fails))
        if self.goal == CONNECTIVITY:
            merit = np.where(is_terminal, merit, -1)
        graph = Graph(ends[links], problem.link_failure[links], *plain)
        order, hops = breadth_first(graph, np.argsort(-merit, kind="stable"))
        self.region_start = np.append(np.flatnonzero(hops[order] == 0), count).astype(np.int32)
        ends = np.argsort(order)[ends]
        self.links = links = links[np.argsort(ends[links].min(axis=1), kind="stable")]
        self.graph = Graph(ends[links], problem.link_failure[links], *plain)
        self.first_arc = self.graph.first_arc
        self.link_ends = problem.ends[self.links] + problem.link_count
        self.is_terminal = is_terminal[order].view(np.uint8)
        self.terminals = np.flatnonzero(self.is_terminal).astype(np.int32)
        weights = problem.weights if self.goal == PAIRS else problem.node_size
        self.weight = np.bincount(label, weights)[order]
        self.region_weight = np.add.reduceat(self.weight, np.delete(self.region_start, -1))

    def _choose_goal(self, problem):
        self.goal = GOALS[problem.question.rule]
        if self.goal == LARGEST_COMPONENT:
            self.limit = problem.graph.min_component
        elif self.goal == CLUSTERS:
            self.limit = problem.graph.max_clusters
            self.goal = CONNECTIVITY if self.limit == 1 else CLUSTERS

    def read_from(self, row_of, never_down):
        """Set where the failures are read: part k has the bit vector number `row_of[k]`.

        The bit vector number `never_down` must always be 0.
        """
        cdef Py_ssize_t nodes = self.node_count
        rows = np.column_stack((row_of[self.links], row_of[self.link_ends])).astype(np.int32)
        nodes_fail = (rows[:, 1:] != never_down).any()
        arc_link = np.asarray(self.graph.arc_link)
        arcs = np.column_stack((self.graph.arc_node, arc_link if nodes_fail else rows[arc_link, 0]))
        self.arcs = np.pad(arcs, ((0, 1), (0, 0)))  # never empty, so that it has an address
        self.link_rows = rows if nodes_fail else rows[:0]
        self.room = scratch(WORDS * (3 * nodes + len(self.link_rows) + 1), np.uint64)
        self.reached = aligned_rows(self.room)
        self.taken, self.pending = self.reached + nodes, self.reached + 2 * nodes
        self.gathered = self.reached + 3 * nodes
        self.is_dirty = scratch(nodes, np.uint8)
        self.queue = scratch(2 ** int(nodes).bit_length(), np.int32)

    cdef void evaluate(self, const Lanes* down, const Lanes* wanted, Stop stop) noexcept nogil:
        self.lossy = wanted[0]
        if self.is_wide:
            search_all_wide(self, down, stop)
        else:
            search_all(self, down, stop)
