"""Algebraic decision diagrams: whole numbers as functions of which parts are down.

The diagrams are reduced and ordered, and are combined by Bryant's apply algorithm, with a table of
unique nodes and a cache of results. Numbers run from 0 to NEVER, which stands for infinity.
"""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.frontier.buffers cimport Buffer, Memory, reserve
from netrel._ext.frontier.long cimport Long, add, minus, times
from netrel._ext.frontier.table cimport Table, clear_table, enter_records, find_cell

import numpy as np

MOST_VARIABLES = 1000  # which bounds the depth of the recursion
LONG = np.dtype([("high", "f8"), ("low", "f8")])

cdef enum:
    LEAF = 1 << 30  # in place of a variable

cdef enum Operation:
    LEAST, MOST, SUM

cdef int64_t FAR = <int64_t>1 << 50
NEVER = FAR
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL  # 2 ** 64 over the golden ratio, for the cache's hash


class TooLarge(Exception):
    """The work or the memory allowed has run out."""


cdef struct Node:
    # A node comes after its children. In a leaf, `up` and `down` are the two halves of its number.
    int64_t variable
    int32_t up, down


cdef struct Result:
    # An entry of the cache of operations.
    int32_t one, other, result, call


@cython.final
cdef class Diagrams:
    """A store of diagrams that share their nodes. A diagram is the number of its top node.

    Smaller variables are nearer the top. One unit of work is one step of an operation that is not
    found in the cache. A method raises `TooLarge` when the work or the memory runs out.
    """

    cdef Memory memory
    cdef Buffer nodes, cache  # each has room for half as many entries as the table has cells
    cdef Table table
    cdef Stop stop
    cdef readonly int32_t count
    cdef int32_t call  # stands for the operation in hand and its limit
    cdef int64_t work_left, limit
    cdef Operation operation
    cdef dict calls

    def __init__(self, int64_t work_limit, int64_t memory_limit, Stop stop not None):
        self.work_left, self.memory, self.stop = work_limit, Memory(memory_limit), stop
        self.calls = {}
        if not self.grow(256):
            raise TooLarge

    cdef bint grow(self, int64_t size) noexcept nogil:
        """Make room for `size` nodes, a power of two, and empty the cache."""
        if not (
            reserve(self.memory, &self.nodes, size * sizeof(Node))
            and reserve(self.memory, &self.cache, size * sizeof(Result))
            and clear_table(self.memory, &self.table, 2 * size)
        ):
            return False
        memset(self.cache.data, 0, size * sizeof(Result))
        enter_records(&self.table, self.nodes.data, 2, 2, self.count)
        return True

    cdef int32_t node(self, int32_t variable, int32_t up, int32_t down) noexcept nogil:
        """Return the one node with this variable and children, or -1 once a limit is reached."""
        if variable != LEAF and (up == down or up < 0 or down < 0):
            return min(up, down)
        if self.count > <int64_t>self.table.mask // 2 and not self.grow(2 * <int64_t>self.count):
            return -1
        cdef Node node = Node(variable, up, down)
        cdef uint32_t* cell = find_cell(&self.table, self.nodes.data, 2, &node, 2)
        if not cell[0]:
            (<Node*>self.nodes.data)[self.count] = node
            cell[0] = self.count = self.count + 1
        return cell[0] - 1

    cdef inline Result* cached(self, uint64_t code) noexcept nogil:
        """Return the entry of the cache for this hash. It moves when the cache grows."""
        return <Result*>self.cache.data + (code >> (self.table.shift + 1))

    cdef inline int32_t leaf(self, int64_t number) noexcept nogil:
        return self.node(LEAF, <int32_t>(number >> 31), <int32_t>(number & INT32_MAX))

    cdef inline int64_t number(self, Node node) noexcept nogil:
        """Return the number of a leaf, or -1 for any other node."""
        return <int64_t>node.up << 31 | node.down if node.variable == LEAF else -1

    cdef int32_t apply(self, int32_t one, int32_t other) noexcept nogil:
        """Apply the operation in hand to two diagrams. Return -1 at a limit or on a stop."""
        one, other = min(one, other), max(one, other)
        cdef Node a = (<Node*>self.nodes.data)[one], b = (<Node*>self.nodes.data)[other]
        cdef int64_t x = self.number(a), y = self.number(b)
        if self.operation == SUM:
            if max(x, y) >= self.limit or min(x, y) >= 0:
                return self.leaf(self.limit if min(x, y) < 0 else min(x + y, self.limit))
        elif one == other or min(x, y) >= 0:
            return one if (x <= y) == (self.operation == LEAST) else other
        elif x == 0 or y == FAR:
            return one if self.operation == LEAST else other
        elif y == 0 or x == FAR:
            return other if self.operation == LEAST else one
        cdef uint64_t code = ((<uint64_t>one << 32) + other + self.call * GOLDEN) * GOLDEN
        cdef const Result* known = self.cached(code)
        if known.one == one and known.other == other and known.call == self.call:
            return known.result
        self.work_left -= 1
        if self.work_left < 0 or is_stopped(self.stop):
            return -1
        cdef int32_t top = min(a.variable, b.variable), up, down = -1
        up = self.apply(a.up if a.variable == top else one, b.up if b.variable == top else other)
        if up >= 0:
            down = self.apply(
                a.down if a.variable == top else one, b.down if b.variable == top else other
            )
        up = self.node(top, up, down)
        if up >= 0:
            self.cached(code)[0] = Result(one, other, up, self.call)
        return up

    cdef int32_t checked(self, int32_t diagram) except -1:
        self.stop.check()
        if diagram < 0:
            raise TooLarge
        return diagram

    cdef int32_t combine(
        self, Operation operation, int32_t one, int32_t other, int64_t limit
    ) except -1:
        if not 0 <= min(one, other) <= max(one, other) < self.count:
            raise IndexError("there is no such diagram")
        self.operation, self.limit = operation, limit
        self.call = self.calls.setdefault((operation, limit), len(self.calls) + 1)
        with nogil:
            one = self.apply(one, other)
        return self.checked(one)

    def constant(self, int64_t number):
        return self.checked(self.leaf(number))

    def charge(self, int64_t work):
        """Count the caller's own work against the limit."""
        self.work_left -= work
        self.checked(0 if self.work_left >= 0 else -1)

    def top(self, int32_t diagram):
        """Return the top variable of a diagram. That of a constant is larger than all others."""
        if not 0 <= diagram < self.count:
            raise IndexError("there is no such diagram")
        return (<Node*>self.nodes.data)[diagram].variable

    def switch(self, variables, int32_t if_all_up, int32_t otherwise):
        """Return a diagram: `if_all_up` while all `variables` are up, and else `otherwise`.

        The variables of those two diagrams must all be larger than these.
        """
        for variable in sorted(variables, reverse=True):
            if not 0 <= variable < MOST_VARIABLES:
                raise TooLarge
            if variable >= min(self.top(if_all_up), self.top(otherwise)):
                raise ValueError("the variables are out of order")
            if_all_up = self.checked(self.node(variable, if_all_up, otherwise))
        return if_all_up

    def least(self, one, other):
        return self.combine(LEAST, one, other, 0)

    def most(self, one, other):
        return self.combine(MOST, one, other, 0)

    def sum(self, one, other, limit):
        """Return the diagram of min(one + other, limit)."""
        return self.combine(SUM, one, other, limit)

    def mean(self, int32_t diagram, const double[::1] failure, loss_of):
        """Return the mean of `loss_of(number)`, and its sensitivity to each variable's q.

        `failure` has the q of each variable. The sensitivities come from reverse-mode
        differentiation.
        """
        cdef const Node* nodes = <Node*>self.nodes.data
        cdef int32_t[::1] place = np.full(diagram + 1, -1, np.int32)
        cdef int32_t at
        place[diagram] = 0
        with nogil:
            for at in range(diagram, -1, -1):
                if place[at] >= 0 and nodes[at].variable != LEAF:
                    place[nodes[at].up] = place[nodes[at].down] = 0
        cdef const int32_t[::1] used = np.flatnonzero(place.base >= 0).astype(np.int32)
        cdef int32_t top = used.shape[0] - 1
        cdef Long[::1] means = np.zeros(top + 1, LONG)  # of the diagram below each node
        cdef double[::1] mass = np.zeros(top + 1), sensitivities = np.zeros(failure.shape[0])
        cdef Node node
        cdef Long gap
        for at in range(top + 1):
            node, place[used[at]] = nodes[used[at]], at
            if node.variable == LEAF:
                means[at].high = loss_of(self.number(node))
            else:
                gap = minus(means[place[node.down]], means[place[node.up]])
                means[at] = add(means[place[node.up]], times(gap, failure[node.variable]))
        mass[top] = 1  # the probability of reaching each node
        with nogil:
            for at in range(top, -1, -1):
                node = nodes[used[at]]
                if node.variable != LEAF:
                    gap = minus(means[place[node.down]], means[place[node.up]])
                    sensitivities[node.variable] += mass[at] * gap.high
                    mass[place[node.down]] += mass[at] * failure[node.variable]
                    mass[place[node.up]] += mass[at] * (1 - failure[node.variable])
        return means[top].high, np.asarray(sensitivities)
