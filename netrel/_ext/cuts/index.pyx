"""Draws states, and finds the known cuts that are down in them, in time that follows the failures.

The failures are drawn by geometric jumps with thinning. The cuts lie in a prefix tree, which is
entered only from the parts that are down.
"""

cimport cython

from netrel._ext.sampling.random cimport next_exponential, next_uniform
from netrel._ext.states.state cimport fail

import numpy as np

LITERAL = np.dtype([("part", np.int32), ("head", np.int32)])
BRANCH = np.dtype([("literal", LITERAL), ("cut", "i4"), ("holds", "i4"), ("fails", "i4")])
BAND = np.dtype([("first", "i4"), ("count", "i4"), ("failure", "f8"), ("hazard", "f8")])
DENSE_FAILURE = 0.125  # from here on, a draw for each part is cheaper than a jump to each failure


cdef inline Literal decode(Graph graph, int32_t code) noexcept nogil:
    cdef Literal literal
    cdef int32_t arc = code - graph.link_count - graph.node_count
    literal.part = literal.head = code
    if arc >= 0:
        literal.part = arc >> 1
        literal.head = graph.head[arc >> 1] if arc & 1 else graph.tail[arc >> 1]
        literal.head += graph.link_count
    return literal


cdef inline bint precedes(Literal one, Literal other, const double* keys) noexcept nogil:
    """Order literals by the keys of their heads, and keep those of one head together."""
    if keys[one.head] != keys[other.head]:
        return keys[one.head] < keys[other.head]
    return one.head < other.head if one.head != other.head else one.part < other.part


cdef inline int32_t group_end(
    CutIndex index, int32_t at, int32_t end, double* links
) noexcept nogil:
    """Pass the arcs that share the head of the one `at`. `links` is the chance that all fail."""
    cdef int32_t head = index.literals[at].head
    links[0] = 1
    while at < end and index.literals[at].head == head:
        links[0] *= index.failure[index.literals[at].part]
        at += 1
    return at


cdef inline int32_t walk(
    const Branch* branches, int32_t at, const uint8_t* down, int32_t* hits, int64_t* work
) noexcept nogil:
    """Walk the prefix tree from branch `at`. List the cuts that are down, and return how many."""
    cdef int32_t count = 0, steps = 0
    cdef const Branch* branch
    while at >= 0:
        branch = &branches[at]
        steps += 1
        if down[branch.literal.part] | down[branch.literal.head]:
            hits[count] = branch.cut
            count += branch.cut >= 0
            at = branch.holds
        else:
            at = branch.fails
    work[0] += steps
    return count


cdef void sort_literals(CutIndex self, int32_t cut, const double* keys) noexcept nogil:
    """Decode the literals of a cut, and sort them by Shell's method, the safest first."""
    cdef int32_t at, place, code, first = self.starts[cut], end = self.starts[cut + 1]
    cdef int32_t gap = (end - first) // 8 * 3 + 1
    cdef Literal literal
    for at in range(first, end):
        self.literals[at] = decode(self.graph, self.codes[at])
    while gap:
        for at in range(first + gap, end):
            literal, code, place = self.literals[at], self.codes[at], at
            while place >= first + gap and precedes(literal, self.literals[place - gap], keys):
                self.literals[place] = self.literals[place - gap]
                self.codes[place] = self.codes[place - gap]
                place -= gap
            self.literals[place], self.codes[place] = literal, code
        gap = (gap + 1) // 3


cdef bint insert(CutIndex self, int32_t cut) noexcept nogil:
    """Add a cut to the prefix tree. Return False if it is there already.

    Until `thread` has run, `holds` is a branch's first child, and `fails` its next sibling.
    """
    cdef int32_t at
    cdef int32_t* slot = &self.roots[self.codes[self.starts[cut]]]
    cdef Branch* branch = NULL
    cdef Literal literal
    for at in range(self.starts[cut], self.starts[cut + 1]):
        literal = self.literals[at]
        while slot[0] >= 0:
            branch = &self.branches[slot[0]]
            if branch.literal.part == literal.part and branch.literal.head == literal.head:
                break
            slot = &branch.fails
        if slot[0] < 0:
            branch = &self.branches[self.branch_count]
            branch.literal, branch.cut, branch.holds, branch.fails = literal, -1, -1, -1
            slot[0] = self.branch_count
            self.branch_count += 1
        slot = &branch.holds
    if branch.cut >= 0:
        return False
    branch.cut = cut
    return True


cdef void thread(CutIndex self) noexcept nogil:
    """Lead every dead end to where the walk goes on, so that it needs no stack."""
    cdef int32_t at, last
    for at in range(self.branch_count):  # parents come before their children
        last = self.branches[at].holds
        if last < 0:
            self.branches[at].holds = self.branches[at].fails
            continue
        while self.branches[last].fails >= 0:
            last = self.branches[last].fails
        self.branches[last].fails = self.branches[at].fails


@cython.final
cdef class CutIndex:
    """A family of cuts. Cut i is down if all of `literals[starts[i]:starts[i + 1]]` hold.

    With m links and n nodes, a literal k < m + n means that part k is down. The literal m + n + 2 *
    link + side means that the link or that end of it is down.
    """

    def __init__(self, Graph graph not None, starts, literals):
        literal_count = 3 * graph.link_count + graph.node_count
        sizes = np.diff(starts)
        if np.any(sizes < 1) or starts[0] != 0 or starts[len(sizes)] != len(literals):
            raise ValueError("the starts do not fit the literals, or a cut is empty")
        if len(literals) and not 0 <= np.min(literals) <= np.max(literals) < literal_count:
            raise IndexError("a literal is not one of this graph's")
        self.graph, self.count, self.starts = graph, len(sizes), starts
        self.codes, self.literals = np.array(literals, np.int32), np.empty(len(literals), LITERAL)
        self.failure = np.concatenate((graph.link_failure, graph.node_failure))
        self.probability = np.ones(self.count)
        self.branches = np.empty(len(literals) + 1, BRANCH)
        self.roots = np.full(literal_count, -1, np.int32)
        # Of parts that are equally safe, one that few cuts hold goes first, and so ends more walks.
        uses = np.bincount(literals, minlength=literal_count)[:self.failure.shape[0]]
        cdef const double[::1] keys = self.failure * (1 + 1e-12 * uses)
        cdef int32_t cut, at, head
        cdef double links
        with nogil:
            for cut in range(self.count):
                sort_literals(self, cut, &keys[0])
                at = self.starts[cut]
                while at < self.starts[cut + 1]:
                    head = self.literals[at].head
                    if head == self.literals[at].part:
                        links, at = 0, at + 1
                    else:
                        at = group_end(self, at, self.starts[cut + 1], &links)
                    self.probability[cut] *= self.failure[head] + (1 - self.failure[head]) * links
                if self.probability[cut] > 0 and not insert(self, cut):
                    self.probability[cut] = 0
            thread(self)

    @property
    def probabilities(self):
        """The probability that each cut is down, but 0 for one that repeats an earlier cut."""
        return np.asarray(self.probability)

    @property
    def ordered_literals(self):
        """The literals, with those of each cut sorted, the safest first."""
        return np.asarray(self.codes)

    def parts(self):
        """Mark the parts that any cut depends on."""
        marks, literals = np.zeros(self.failure.shape[0], bool), self.literals.base
        marks[literals["part"]] = marks[literals["head"]] = True
        return marks

    cdef int32_t find(self, State state, int32_t* hits, int64_t* work) noexcept nogil:
        cdef const uint8_t* down = &state.down[0]
        cdef const Branch* branches = &self.branches[0]
        cdef const int32_t* roots = &self.roots[0]
        cdef int32_t at, part, arc, link, node, code, count = 0, links = self.graph.link_count
        cdef int32_t arcs = links + self.graph.node_count
        for at in range(state.count):
            part = state.failed[at]
            count += walk(branches, roots[part], down, hits + count, work)
            if not self.graph.has_node_failures:
                continue
            if part < links:  # an arc whose head is down is reached from there
                for code in range(arcs + 2 * part, arcs + 2 * part + 2):
                    if roots[code] >= 0 and not down[branches[roots[code]].literal.head]:
                        count += walk(branches, roots[code], down, hits + count, work)
                continue
            node = part - links
            for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
                link = self.graph.arc_link[arc]
                code = arcs + 2 * link + (self.graph.head[link] == node)
                count += walk(branches, roots[code], down, hits + count, work)
        return count

    cdef int32_t force(
        self, int32_t cut, State state, Random* random, int32_t* spared
    ) noexcept nogil:
        cdef int32_t at = self.starts[cut], end = self.starts[cut + 1], after, head, count = 0
        cdef double links, failure
        while at < end:
            head, after = self.literals[at].head, at + 1
            if head != self.literals[at].part:
                after, failure = group_end(self, at, end, &links), self.failure[head]
                if next_uniform(random) * (failure + (1 - failure) * links) >= failure:
                    state.down[head], spared[count] = True, head
                    count += 1
                    while at < after:
                        fail(state, self.literals[at].part)
                        at += 1
            if not state.down[head]:
                fail(state, head)
            at = after
        return count


@cython.final
cdef class Failures:
    """Draws which parts are down. `failure` has the q of each part, or 0 to leave it alone.

    In each band, it jumps to the next failure as if all parts had the band's largest q, and then
    accepts that failure with the ratio of the part's own q to the largest.
    """

    def __init__(self, failure):
        parts = np.flatnonzero(failure).astype(np.int32)
        # The rarest come first, so that rounding does not lose their hazard in that of the others.
        orders = np.frexp(np.minimum(failure[parts], DENSE_FAILURE))[1].astype(np.int16)
        self.parts = parts = parts[np.argsort(orders, stable=True)]
        self.failure = failure = failure[parts]
        self.dense = np.count_nonzero(failure < DENSE_FAILURE)
        _, counts = np.unique(np.sort(orders)[:self.dense], return_counts=True)
        bands = np.zeros(len(counts), BAND)
        bands["count"], bands["first"] = counts, np.cumsum(counts) - counts
        bands["failure"] = np.maximum.reduceat(failure[:self.dense], bands["first"])
        bands["hazard"] = -np.log1p(-bands["failure"])
        self.bands = bands
        jumps = bands["count"] @ bands["failure"]
        self.cost = 20 + 2 * len(bands) + 25 * jumps + 3 * (len(parts) - self.dense)

    cdef void draw(self, State state, Random* source) noexcept nogil:
        cdef Random random = source[0]  # a local copy stays in registers
        cdef double gap = next_exponential(&random)
        cdef int32_t at, end, part, count = state.count
        cdef int32_t* failed = &state.failed[0]
        cdef uint8_t* down = &state.down[0]
        cdef bint is_hit
        cdef const Band* band
        cdef Py_ssize_t place
        for place in range(self.bands.shape[0]):
            band = &self.bands[place]
            at, end = band.first, band.first + band.count
            while gap < band.hazard * (end - at):
                at = min(at + <int32_t>(gap / band.hazard), end - 1)
                part = self.parts[at]
                is_hit = self.failure[at] == band.failure or (
                    next_uniform(&random) * band.failure < self.failure[at]
                )
                failed[count] = part
                count += is_hit & (not down[part])
                down[part] |= is_hit
                at, gap = at + 1, next_exponential(&random)
            gap -= band.hazard * (end - at)
        for place in range(self.dense, self.parts.shape[0]):
            part = self.parts[place]
            is_hit = next_uniform(&random) < self.failure[place]
            failed[count] = part
            count += is_hit & (not down[part])
            down[part] |= is_hit
        state.count, source[0] = count, random
