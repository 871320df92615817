"""Work on a family of cuts: the chance that each is the first to fail, and cuts for any criterion.

A component is numbered as a link, or as the number of links plus its number as a node.
"""

cimport cython
from libc.math cimport exp, expm1, log, log1p
from libc.stdint cimport int32_t, int64_t, uint8_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.graph.unionfind cimport UnionFind, join, meets_criterion, rollback

import numpy as np


cdef inline double log_survival(double log_failure) noexcept nogil:
    if log_failure > -1e-9:  # rounding must not leave a chance where there is none
        return -1e300
    return log(-expm1(log_failure)) if log_failure > -1 else log1p(-exp(log_failure))


@cython.final
cdef class Overlaps:
    # The earlier cuts that hold each component, as lists linked through their memberships.
    cdef const int32_t[::1] starts, members
    cdef const double[::1] log_failure
    cdef double[::1] log_whole  # of each cut's failure
    cdef double[::1] log_shared  # of the failure of what each has in common with the latest
    cdef int32_t[::1] latest, earlier, owner, touched
    cdef int64_t work

    def __init__(self, starts, members, log_failure):
        self.starts, self.members, self.log_failure = starts, members, log_failure
        self.log_whole = np.add.reduceat(log_failure[members], starts[:len(starts) - 1])
        self.log_shared = np.zeros(len(starts))
        self.touched = np.zeros(len(starts), np.int32)
        self.latest = np.full(len(log_failure), -1, np.int32)
        self.earlier = np.zeros(len(members), np.int32)
        self.owner = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))

    cdef double enter(self, int32_t cut) noexcept nogil:
        """Add a cut. Return how its failure changes the log-survivals of the earlier ones."""
        cdef int32_t at, place, other, component, count = 0
        cdef double change = 0
        for at in range(self.starts[cut], self.starts[cut + 1]):
            component = self.members[at]
            place = self.earlier[at] = self.latest[component]
            self.latest[component] = at
            while place >= 0:
                other = self.owner[place]
                if self.log_shared[other] == 0:
                    self.touched[count] = other
                    count += 1
                self.log_shared[other] += self.log_failure[component]
                place = self.earlier[place]
                self.work += 1
        for at in range(count):
            other = self.touched[at]
            change += log_survival(self.log_whole[other] - self.log_shared[other])
            change -= log_survival(self.log_whole[other])
            self.log_shared[other] = 0
        self.work += 10 * count
        return change


def first_failure_logs(starts, members, failure, int64_t budget, Stop stop not None):
    """For each cut, a lower bound on the log-probability that it fails and no earlier cut does.

    Given that a cut is down, the survivals of the others are increasing events, so by Harris's
    inequality they hold together at least as often as if they were independent. Every member must
    have 0 < q < 1. The cuts that `budget` does not reach get minus infinity.
    """
    logs = np.full(len(starts) - 1, -np.inf)
    with np.errstate(divide="ignore"):
        log_failure = np.log(failure)
    if not np.all(log_failure[members] < 0):
        raise ValueError("a cut holds a component that is always down")
    cdef Overlaps overlaps = Overlaps(starts, members, log_failure)
    cdef double[::1] first = logs
    cdef double survival = 0
    cdef int32_t cut
    with nogil:
        for cut in range(first.shape[0]):
            first[cut] = overlaps.log_whole[cut] + survival + overlaps.enter(cut)
            survival += log_survival(overlaps.log_whole[cut])
            if overlaps.work > budget or survival < -50 or is_stopped(stop):
                break
    stop.check()
    return logs


cdef void bring_up(Graph graph, UnionFind sets, uint8_t[::1] is_up, int32_t part) noexcept nogil:
    cdef int32_t arc, node = part - graph.link_count, links = graph.link_count
    is_up[part] = True
    if node < 0:
        if is_up[links + graph.tail[part]] and is_up[links + graph.head[part]]:
            join(sets, graph.tail[part], graph.head[part])
        return
    for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
        if is_up[graph.arc_link[arc]] and is_up[links + graph.arc_node[arc]]:
            join(sets, node, graph.arc_node[arc])


def minimal_cuts(Graph graph not None, const int32_t[:, ::1] orders, Stop stop not None):
    """Bring components up in each order, and mark those that would bring the network up.

    Every row of `orders` holds the same components, and all others are up from the start. The
    marked ones of a row are a minimal cut by the graph's criterion. None is marked if the network
    is up without them all.
    """
    marks = np.zeros((orders.shape[0], orders.shape[1]), np.uint8)
    start = np.ones(graph.link_count + graph.node_count, np.uint8)
    if np.min(orders, initial=0) < 0:
        raise IndexError("a component's number is negative")
    start[np.asarray(orders)] = 0
    cdef uint8_t[::1] is_up = start
    cdef uint8_t[:, ::1] is_member = marks
    cdef UnionFind sets = UnionFind(graph)
    cdef int32_t link, row, at, base, depth
    with nogil:
        for link in range(graph.link_count):
            if is_up[link]:
                bring_up(graph, sets, is_up, link)
        base = sets.depth
        for row in range(0 if meets_criterion(sets) else orders.shape[0]):
            for at in range(orders.shape[1]):
                depth = sets.depth
                bring_up(graph, sets, is_up, orders[row, at])
                if meets_criterion(sets):
                    rollback(sets, depth)
                    is_up[orders[row, at]] = False
                    is_member[row, at] = True
            rollback(sets, base)
            for at in range(orders.shape[1]):
                is_up[orders[row, at]] = False
            if is_stopped(stop):
                break
    stop.check()
    return marks.view(bool)
