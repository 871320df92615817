"""Algebraic decision diagrams: whole numbers as functions of which parts are down."""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from netrel._ext.sampling.stop cimport Stop, is_stopped
from netrel._ext.sweep.buffers cimport Buffer, reserve
from netrel._ext.sweep.long cimport Long, add, minus, times

import numpy as np

MOST_VARIABLES = 1000  # which bounds the depth of the recursion
LONG = np.dtype([("high", "f8"), ("low", "f8")])

cdef enum:
    LEAF = 1 << 30  # in place of a variable

cdef enum Operation:
    LEAST, MOST, SUM

cdef int64_t FAR = <int64_t>1 << 50
NEVER = FAR


class TooLarge(Exception):
    """The work or the memory allowed has run out."""


cdef struct Node:
    # It comes after its children. A leaf's two halves are its number.
    int32_t variable, up, down
    int32_t next  # in its bucket


cdef struct Memory:
    int32_t one, other, result, call


cdef inline uint64_t mixed(uint64_t a, uint64_t b, uint64_t c) noexcept nogil:
    return ((a << 32 | (b & 0xFFFFFFFFU)) ^ c * 0xC2B2AE3D27D4EB4FULL) * 0x9E3779B97F4A7C15ULL


@cython.final
cdef class Diagrams:
    """A diagram is the number of its top node. Smaller variables are nearer the top."""

    cdef Buffer nodes, buckets, memories
    cdef Stop stop
    cdef readonly int32_t count
    cdef int32_t bits, call  # `call` stands for the operation and its limit
    cdef int64_t allowance, work_left, limit
    cdef Operation operation
    cdef dict calls

    def __init__(self, int64_t work_limit, int64_t memory_limit, Stop stop not None):
        self.work_left, self.allowance, self.stop, self.calls = work_limit, memory_limit, stop, {}
        self.bits = 7
        if not self.grow():
            raise TooLarge

    def __dealloc__(self):
        free(self.nodes.data)
        free(self.buckets.data)
        free(self.memories.data)

    cdef bint grow(self) noexcept nogil:
        cdef int64_t size = <int64_t>2 << self.bits
        if size > INT32_MAX or not (
            reserve(&self.nodes, size * sizeof(Node), &self.allowance)
            and reserve(&self.buckets, size * sizeof(int32_t), &self.allowance)
            and reserve(&self.memories, size * sizeof(Memory), &self.allowance)
        ):
            return False
        self.bits += 1
        memset(self.memories.data, 0, size * sizeof(Memory))
        cdef int32_t* buckets = <int32_t*>memset(self.buckets.data, 0xFF, size * sizeof(int32_t))
        cdef Node* node
        cdef int32_t at
        cdef uint64_t place
        for at in range(self.count):
            node = <Node*>self.nodes.data + at
            place = mixed(node.up, node.down, node.variable) >> (64 - self.bits)
            node.next, buckets[place] = buckets[place], at
        return True

    cdef int32_t node(self, int32_t variable, int32_t up, int32_t down) noexcept nogil:
        """-1 once a limit is reached."""
        if variable != LEAF and (up == down or up < 0 or down < 0):
            return min(up, down)
        if self.count >> self.bits and not self.grow():
            return -1
        cdef Node* nodes = <Node*>self.nodes.data
        cdef int32_t* bucket = <int32_t*>self.buckets.data
        bucket += mixed(up, down, variable) >> (64 - self.bits)
        cdef int32_t at = bucket[0]
        while at >= 0:
            if nodes[at].variable == variable and nodes[at].up == up and nodes[at].down == down:
                return at
            at = nodes[at].next
        nodes[self.count], bucket[0] = Node(variable, up, down, bucket[0]), self.count
        self.count += 1
        return self.count - 1

    cdef inline int32_t leaf(self, int64_t number) noexcept nogil:
        return self.node(LEAF, <int32_t>(number >> 31), <int32_t>(number & INT32_MAX))

    cdef inline int64_t number(self, Node node) noexcept nogil:
        return <int64_t>node.up << 31 | node.down if node.variable == LEAF else -1

    cdef int32_t apply(self, int32_t one, int32_t other) noexcept nogil:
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
        cdef uint64_t key = mixed(one, other, self.call)
        cdef Memory* memory = <Memory*>self.memories.data + (key >> (64 - self.bits))
        if memory.one == one and memory.other == other and memory.call == self.call:
            return memory.result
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
        (<Memory*>self.memories.data)[key >> (64 - self.bits)] = Memory(one, other, up, self.call)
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
        if not 0 <= diagram < self.count:
            raise IndexError("there is no such diagram")
        return (<Node*>self.nodes.data)[diagram].variable

    def switch(self, variables, int32_t if_all_up, int32_t otherwise):
        """Choose between two diagrams, whose own variables must lie below these."""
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
        """A sum above `limit` becomes that."""
        return self.combine(SUM, one, other, limit)

    def mean(self, int32_t diagram, const double[::1] failure, loss_of):
        """Return the mean of `loss_of(number)`, and its derivative by each variable's q."""
        cdef const Node* nodes = <Node*>self.nodes.data
        cdef int32_t[::1] place = np.full(diagram + 1, -1, np.int32)
        cdef int32_t at, count = 1
        place[diagram] = 0
        with nogil:
            for at in range(diagram, -1, -1):
                if place[at] >= 0 and nodes[at].variable != LEAF:
                    place[nodes[at].up] = place[nodes[at].down] = 0
        used = np.flatnonzero(np.asarray(place) >= 0).astype(np.int32)
        place.base[used], count = np.arange(len(used)), len(used)
        cdef const int32_t[::1] order = used
        cdef Long[::1] outlook = np.zeros(count, LONG)
        cdef double[::1] mass = np.zeros(count), slopes = np.zeros(failure.shape[0])
        cdef Node node
        cdef Long gap
        for at in range(count):
            node = nodes[order[at]]
            if node.variable == LEAF:
                outlook[at].high = loss_of(self.number(node))
            else:
                gap = minus(outlook[place[node.down]], outlook[place[node.up]])
                outlook[at] = add(outlook[place[node.up]], times(gap, failure[node.variable]))
        mass[count - 1] = 1
        with nogil:
            for at in range(count - 1, -1, -1):
                node = nodes[order[at]]
                if node.variable != LEAF:
                    gap = minus(outlook[place[node.down]], outlook[place[node.up]])
                    slopes[node.variable] += mass[at] * gap.high
                    mass[place[node.down]] += mass[at] * failure[node.variable]
                    mass[place[node.up]] += mass[at] * (1 - failure[node.variable])
        return outlook[count - 1].high, np.asarray(slopes)
