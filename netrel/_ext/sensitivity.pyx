"""The derivatives of the mean loss by every failure probability, from the sampled states."""

cimport cython
from libc.string cimport memset

from netrel._ext.loss cimport TWO_PATH_PAIRS, loss_of, part_damage
from netrel._ext.state cimport Visit, is_node_down
from netrel._ext.stop cimport is_stopped

import numpy as np

from netrel.arrays import scratch
from netrel.moments import SeriesMoments

PIECES = np.dtype([("damage", np.int64), ("size", np.int32), ("terminals", np.int32)])


cdef inline int64_t piece_damage(Rule* rule, int32_t size, int32_t terminals) noexcept nogil:
    """An empty piece adds no damage under any rule."""
    return part_damage(rule, size, terminals != 0)


@cython.final
cdef class Sensitivities:
    """With `uses_score`, components with 0 < q < 1 get the score function's estimate."""

    def __init__(self, Evaluator evaluator not None, bint uses_score):
        self.evaluator, self.state, self.graph = evaluator, evaluator.state, evaluator.graph
        self.rule = evaluator.rule
        failure = np.concatenate((self.graph.link_failure, self.graph.node_failure))
        self.failure, self.uses_score = failure, uses_score
        self.is_scored = ((failure > 0) & (failure < 1) & uses_score).view(np.uint8)
        self.difference = scratch(len(failure), np.float64)
        self.total = scratch(len(failure), np.float64)
        self.squares = scratch(len(failure), np.float64)
        self.pieces = scratch(self.graph.node_count, PIECES)
        self.is_joined = scratch(self.graph.node_count, np.uint8)
        self.usual = np.zeros(len(failure))

    def differences_with(self, down, Stop stop not None):
        """Return the differences when the components marked in `down` are down. They stay so."""
        self.state.settle(down)
        with nogil:
            self.take_differences(stop)
        stop.check()
        return np.array(self.difference)

    def learn_usual(self, Stop stop not None):
        """Take the state's permanent failures as the usual state."""
        with nogil:
            self.usual_loss = self.take_differences(stop)
        stop.check()
        self.usual = np.where(self.is_scored, 0.0, self.difference)

    def clear(self):
        self.total[:] = 0
        self.squares[:] = 0

    def series(self, int64_t samples):
        offset = np.asarray(self.total) / max(samples, 1)
        variance = np.asarray(self.squares) / max(samples, 1) - offset * offset
        mean, std = self.usual + offset, np.sqrt(np.maximum(variance, 0))
        links = self.graph.link_count
        return {
            "link_sensitivity": SeriesMoments("link", samples, mean[:links], std[:links]),
            "node_sensitivity": SeriesMoments("node", samples, mean[links:], std[links:]),
        }

    cdef double add_state(self, double weight, Stop stop) noexcept nogil:
        cdef double loss = self.take_differences(stop), offset, failure
        cdef Py_ssize_t at, count = self.difference.shape[0]
        cdef double* difference = &self.difference[0]
        cdef double* usual = &self.usual[0]
        cdef double* total = &self.total[0]
        cdef double* squares = &self.squares[0]
        if self.uses_score:
            for at in range(count):
                if self.is_scored[at]:
                    failure = self.failure[at]
                    difference[at] = (loss - self.usual_loss) / (
                        failure if self.state.down[at] else failure - 1
                    )
        for at in range(count):
            offset = difference[at] - usual[at]
            total[at] += weight * offset
            squares[at] += weight * offset * offset
        return loss

    cdef double take_differences(self, Stop stop) noexcept nogil:
        if self.rule.kind == TWO_PATH_PAIRS:
            return self.differences_by_flips(stop)
        cdef int64_t damage = self.evaluator.searched_damage(), mended
        cdef double loss = loss_of(&self.rule, damage)
        cdef int32_t at, component, links = self.graph.link_count
        memset(&self.difference[0], 0, links * sizeof(double))
        self.differences_of_up(damage)
        for at in range(self.state.count):
            component = self.state.failed[at]
            if component < links:
                mended = self.link_repair(component)
            else:
                mended = self.node_repair(component - links)
            self.difference[component] = loss - loss_of(&self.rule, damage - mended)
        return loss

    cdef double differences_by_flips(self, Stop stop) noexcept nogil:
        """Search again for each component. The search reads the marks, not the list of failures."""
        cdef int64_t damage = self.evaluator.searched_damage(), change
        cdef Py_ssize_t component
        for component in range(self.difference.shape[0]):
            if is_stopped(stop):
                break
            if self.is_scored[component]:
                continue
            self.state.down[component] ^= 1
            change = self.evaluator.searched_damage() - damage
            self.state.down[component] ^= 1
            self.difference[component] = -change if self.state.down[component] else change
        return loss_of(&self.rule, damage)

    cdef void differences_of_up(self, int64_t damage) noexcept nogil:
        """A link matters if it is a bridge; a node also parts the subtrees that hang on it."""
        cdef Rule rule = self.rule
        cdef double loss = loss_of(&rule, damage)
        cdef int32_t at, size, terminals, links = self.graph.link_count
        cdef int64_t others, below, split
        cdef Visit* visit
        cdef Visit* whole
        cdef Pieces* pieces
        memset(&self.pieces[0], 0, self.graph.node_count * sizeof(Pieces))
        for at in range(self.graph.node_count - 1, -1, -1):
            visit, pieces = &self.state.visits[at], &self.pieces[at]
            whole = &self.state.visits[visit.root]
            others = damage - piece_damage(&rule, whole.size, whole.terminals)
            size, terminals = self.graph.node_size[visit.node], self.graph.is_terminal[visit.node]
            split = pieces.damage + piece_damage(&rule, size, terminals) + piece_damage(
                &rule,
                whole.size - pieces.size - size,
                whole.terminals - pieces.terminals - terminals,
            )
            self.difference[links + visit.node] = loss_of(&rule, others + split) - loss
            if visit.low < visit.parent or visit.parent < 0:
                continue
            below = piece_damage(&rule, visit.size, visit.terminals)
            pieces = &self.pieces[visit.parent]
            pieces.damage += below
            pieces.size += visit.size
            pieces.terminals += visit.terminals
            if visit.low == at:
                split = below + piece_damage(
                    &rule, whole.size - visit.size, whole.terminals - visit.terminals
                )
                self.difference[visit.link] = loss_of(&rule, others + split) - loss

    cdef int64_t link_repair(self, int32_t link) noexcept nogil:
        """How much less the damage would be if this link, which is down, came up."""
        cdef int32_t tail = self.graph.tail[link], head = self.graph.head[link]
        cdef Visit* one = &self.state.visits[self.state.visits[self.state.position[tail]].root]
        cdef Visit* other = &self.state.visits[self.state.visits[self.state.position[head]].root]
        if one == other or is_node_down(self.state, tail) or is_node_down(self.state, head):
            return 0
        return (
            piece_damage(&self.rule, one.size, one.terminals)
            + piece_damage(&self.rule, other.size, other.terminals)
            - piece_damage(&self.rule, one.size + other.size, one.terminals + other.terminals)
        )

    cdef int64_t node_repair(self, int32_t node) noexcept nogil:
        """The same for a node, which would join the components of its neighbours."""
        cdef int32_t size = self.graph.node_size[node], terminals = self.graph.is_terminal[node]
        cdef int64_t apart = piece_damage(&self.rule, size, terminals)
        cdef int32_t arc, neighbour, root
        cdef Visit* part
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            neighbour = self.graph.arc_node[arc]
            root = self.state.visits[self.state.position[neighbour]].root
            if self.state.down[self.graph.arc_link[arc]] or is_node_down(self.state, neighbour):
                continue
            if not self.is_joined[root]:
                self.is_joined[root] = True
                part = &self.state.visits[root]
                apart += piece_damage(&self.rule, part.size, part.terminals)
                size += part.size
                terminals += part.terminals
        for arc in range(self.graph.first_arc[node], self.graph.first_arc[node + 1]):
            neighbour = self.graph.arc_node[arc]
            self.is_joined[self.state.visits[self.state.position[neighbour]].root] = False
        return apart - piece_damage(&self.rule, size, terminals)
