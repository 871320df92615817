"""The loss of 256 states at once, by flooding a network with one bit for each."""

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
    HORIZON = 128  # a flood that gets past this many nodes is taken for the giant component
    ROOTS = 8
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


cdef inline bint sweep(
    Flood flood, int32_t node, int32_t end, int32_t step, const Lanes* wanted
) noexcept nogil:
    """Pass on the lanes of the dirty nodes from `node` up to `end`. False if there were none."""
    cdef const int32_t* first_arc = &flood.first_arc[0]
    cdef const Arc* arcs = <const Arc*>&flood.arcs[0, 0]
    cdef const Lanes* closed = flood.closed
    cdef Lanes* reached = flood.reached
    cdef uint8_t* is_dirty = &flood.is_dirty[0]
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
    flood.work += work + length // 4
    return work != 0


cdef inline void settle(
    Flood flood, int32_t first, int32_t end, const Lanes* wanted, Stop stop
) noexcept nogil:
    while sweep(flood, first, end, 1, wanted) and sweep(flood, end - 1, first - 1, -1, wanted):
        if is_stopped(stop):
            return


cdef inline void plant(Flood flood, int32_t node, const Lanes* lanes) noexcept nogil:
    flood.reached[node] = either(flood.reached[node], lanes[0])
    flood.is_dirty[node] = True


cdef inline void drop_connected(Flood flood, Lanes* lanes) noexcept nogil:
    cdef Lanes connected = lanes[0]
    cdef Py_ssize_t at = flood.terminals.shape[0]
    while at > 0 and has_any(connected):
        at -= 1
        connected = both(connected, flood.reached[flood.terminals[at]])
    flood.work += flood.terminals.shape[0] - at
    lanes[0] = without(lanes[0], connected)


cdef inline void connect_terminals(Flood flood, Stop stop) noexcept nogil:
    """Node 0 is a terminal. A lane is flooded no further once it has reached them all."""
    cdef int32_t end = flood.region_start[1]
    plant(flood, 0, &flood.lossy)
    while has_any(flood.lossy) and not is_stopped(stop) and sweep(flood, 0, end, 1, &flood.lossy):
        drop_connected(flood, &flood.lossy)
        sweep(flood, end - 1, -1, -1, &flood.lossy)
        drop_connected(flood, &flood.lossy)


cdef inline void flood_giant(Flood flood, int32_t first, int32_t end, Stop stop) noexcept nogil:
    """Flood one component in each lane, from another root where the last was soon enclosed."""
    cdef int32_t near = min(HORIZON, (end - first) // 4), rim = first + near, node, at, attempt
    cdef Lanes enclosed = flood.lossy
    for at in range(flood.first_arc[first], flood.first_arc[first + near]):
        rim = max(rim, flood.arcs[at, 0] + 1)
    plant(flood, first, &enclosed)
    for attempt in range(1, ROOTS if near >= ROOTS else 0):
        settle(flood, first, first + near, &enclosed, stop)
        for node in range(first + near, rim):
            enclosed = without(enclosed, flood.reached[node])
        if not has_any(enclosed):
            break
        for node in range(first, first + near):
            flood.reached[node] = without(flood.reached[node], enclosed)
        plant(flood, first + attempt * near // ROOTS, &enclosed)
    settle(flood, first, end, &flood.lossy, stop)


cdef inline void weigh(Flood flood, int32_t node, const Lanes* lanes) noexcept nogil:
    cdef int32_t[LANES] listed
    cdef int32_t at, count = list_lanes(lanes, listed)
    for at in range(count):
        flood.size[listed[at]] += flood.weight[node]
    flood.work += QUEUE_COST // 2 + WEIGHT_COST * count


cdef inline void flood_piece(
    Flood flood, int32_t root, const Lanes* lanes, Stop stop
) noexcept nogil:
    """Take the root's component in these lanes, and add all of it but the root to `size`.

    A node is in the circular queue exactly while it has pending lanes.
    """
    cdef const Arc* arcs = <const Arc*>&flood.arcs[0, 0]
    cdef int32_t* queue = &flood.queue[0]
    cdef Lanes* taken = flood.taken
    cdef Lanes* pending = flood.pending
    cdef int32_t at, node = root, head = 0, tail = 0, wrap = flood.queue.shape[0] - 1
    cdef Lanes fresh, offered = lanes[0]
    cdef Arc arc
    taken[root] = either(taken[root], offered)
    while True:
        flood.work += QUEUE_COST + ARC_COST * (flood.first_arc[node + 1] - flood.first_arc[node])
        for at in range(flood.first_arc[node], flood.first_arc[node + 1]):
            arc = arcs[at]
            fresh = without(without(offered, flood.closed[arc.row]), taken[arc.node])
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
        if is_weighed(flood):
            weigh(flood, node, &offered)


cdef inline bint is_weighed(Flood flood) noexcept nogil:
    return flood.goal == PAIRS or flood.goal == LARGEST_COMPONENT


cdef inline void record(Flood flood, int32_t lane, double size) noexcept nogil:
    if flood.goal == PAIRS:
        flood.amount[lane] += size * flood.seen[lane]
    else:
        flood.amount[lane] = max(flood.amount[lane], size)
    flood.seen[lane] += size


cdef inline void count_pieces(Flood flood, int32_t first, int32_t end, Stop stop) noexcept nogil:
    """Record the components that the main flood has left."""
    cdef int32_t[LANES] listed
    cdef int32_t node, at, lane, count
    cdef Lanes left
    for node in range(first, end):
        left = without(flood.lossy, either(flood.reached[node], flood.taken[node]))
        if not has_any(left) or (flood.goal == CLUSTERS and not flood.is_terminal[node]):
            continue
        if is_stopped(stop):
            return
        flood_piece(flood, node, &left, stop)
        count = list_lanes(&left, listed)
        flood.work += QUEUE_COST // 2 + LANE_COST * count
        for at in range(count):
            flood.splits[listed[at]] += 1
        for at in range(count if is_weighed(flood) else 0):
            lane = listed[at]
            record(flood, lane, flood.size[lane] + flood.weight[node])
            flood.size[lane] = 0


cdef inline void weigh_giant(Flood flood, int32_t region) noexcept nogil:
    """Its weight is what the pieces leave, unless that subtraction would cancel."""
    cdef double total = flood.region_weight[region]
    cdef int32_t lane, node
    cdef Lanes light = spread(0), lanes
    for lane in range(LANES):
        if 16 * (total - flood.seen[lane]) < total:
            insert(<uint64_t*>&light, lane)
        else:
            flood.size[lane] = total - flood.seen[lane]
    if has_any(light):
        for node in range(flood.region_start[region], flood.region_start[region + 1]):
            lanes = both(light, flood.reached[node])
            if has_any(lanes):
                weigh(flood, node, &lanes)
    for lane in range(LANES):
        record(flood, lane, flood.size[lane])
        flood.size[lane] = flood.seen[lane] = 0
    flood.work += LANE_COST * LANES


cdef inline void count_giant(Flood flood, int32_t first, int32_t end) noexcept nogil:
    """It is a cluster where it holds a terminal."""
    cdef Lanes holding = spread(0)
    cdef int32_t node, lane
    for node in range(first, end):
        if flood.is_terminal[node]:
            holding = either(holding, flood.reached[node])
    for lane in range(LANES):
        flood.splits[lane] += has_lane(&holding, lane)
    flood.work += LANES + end - first


cdef inline bint has_loss(Flood flood, int32_t lane) noexcept nogil:
    if flood.goal == LARGEST_COMPONENT:
        return flood.amount[lane] < flood.limit
    return flood.splits[lane] > flood.limit


cdef inline void count_components(Flood flood, Stop stop) noexcept nogil:
    cdef int32_t region, first, end, lane
    cdef Lanes lossy = spread(0)
    for lane in range(LANES):
        flood.splits[lane] = 0
        flood.amount[lane] = flood.size[lane] = flood.seen[lane] = 0
    memset(flood.taken, 0, flood.node_count * sizeof(Lanes))
    memset(flood.pending, 0, flood.node_count * sizeof(Lanes))
    for region in range(flood.region_start.shape[0] - 1):
        first, end = flood.region_start[region], flood.region_start[region + 1]
        if is_stopped(stop):
            return
        if end - first == 1 and (flood.goal == PAIRS or flood.goal == COMPONENTS):
            continue
        flood_giant(flood, first, end, stop)
        count_pieces(flood, first, end, stop)
        if is_weighed(flood):
            weigh_giant(flood, region)
        elif flood.goal == CLUSTERS:
            count_giant(flood, first, end)
    for lane in range(LANES):
        if has_loss(flood, lane):
            insert(<uint64_t*>&lossy, lane)
    flood.lossy = both(flood.lossy, lossy)
    flood.work += LANE_COST * (LANES + <int64_t>flood.node_count)


cdef inline void flood_all(Flood flood, const Lanes* down, Stop stop) noexcept nogil:
    cdef Py_ssize_t link, links = flood.link_rows.shape[0]
    cdef const int32_t* rows
    for link in range(links):
        rows = &flood.link_rows[link, 0]
        flood.gathered[link] = either(down[rows[0]], either(down[rows[1]], down[rows[2]]))
    flood.closed = <const Lanes*>flood.gathered if links else down
    memset(flood.reached, 0, flood.node_count * sizeof(Lanes))
    memset(&flood.is_dirty[0], 0, flood.node_count)
    flood.work += LANE_COST * links + flood.node_count
    if flood.goal == CONNECTIVITY:
        connect_terminals(flood, stop)
    else:
        count_components(flood, stop)


cdef wide flood_all_wide(Flood flood, const Lanes* down, Stop stop) noexcept nogil:
    flood_all(flood, down, stop)


@cython.final
cdef class Flood:
    """Only the parts marked in `can_fail` are ever down. `read_from` completes it."""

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
        """Find each part in the row `row_of[part]`. The row `never_down` is always 0."""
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
            flood_all_wide(self, down, stop)
        else:
            flood_all(self, down, stop)
