"""The read-only view of a problem that a plug-in gets, with a compiled evaluator of states."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from netrel._ext.arrays import Floats, Indices, frozen
from netrel._ext.states.batches import losses_of
from netrel._problem import problem as inner
from netrel.dependence import Copula
from netrel.errors import InputError


class Problem:
    """Nodes and links are numbered from 0, in an order that does not depend on the file's.

    `ends` has each link's two nodes, and `measure` is one of those that the method takes. Loops,
    parallel links and probabilities of 0 and 1 all occur. Sources are joined by links that never
    fail to one more terminal, and a risk group is a loop that takes its members down. Each thread
    has a problem of its own.
    """

    node_count: int
    ends: Indices
    terminals: Indices
    link_failure: Floats
    node_failure: Floats
    measure: str
    max_clusters: int
    min_component: int | None
    dependence: Copula | None

    def __init__(self, problem: inner.Problem) -> None:
        self.node_count, self.ends = problem.node_count, frozen(problem.ends, np.int32)
        self.terminals = frozen(np.flatnonzero(problem.is_terminal), np.int32)
        self.link_failure = frozen(problem.link_failure, np.float64)
        self.node_failure = frozen(problem.node_failure, np.float64)
        self.measure, self.dependence = problem.question.kind, problem.dependence
        self.max_clusters = problem.graph.max_clusters
        self.min_component = problem.graph.min_component or None
        self._evaluator = problem.state_loss()

    def loss(self, down: ArrayLike, nodes_down: ArrayLike | None = None) -> Floats:
        """The loss of each state: 1 if the network is down, or the pairs lost or components added.

        `down` is true for the links that are down, with a row for each state, and `nodes_down`
        for the nodes. It is compiled, and releases the GIL.
        """
        marks = _marks(down, len(self.ends), "link")
        if nodes_down is not None:
            nodes = _marks(nodes_down, self.node_count, "node")
            if nodes.shape[:-1] != marks.shape[:-1]:
                raise InputError("loss needs as many states of the nodes as of the links")
            if nodes[..., self.node_failure == 0].any():
                raise InputError("loss was given a node that is down, though it cannot fail")
            marks = np.concatenate((marks, nodes), axis=-1)
        losses, _ = losses_of(self._evaluator, marks.reshape(-1, marks.shape[-1]))
        return losses.reshape(marks.shape[:-1])


def _marks(given: ArrayLike, count: int, part: str) -> np.typing.NDArray[np.bool_]:
    marks = np.asarray(given)
    if marks.shape[-1:] != (count,) or marks.dtype.kind not in "biu":
        raise InputError(
            f"loss needs true or false for each of the {count} {part}s, in a row for each state, "
            f"not {marks.dtype} of shape {marks.shape}"
        )
    return marks.astype(bool, copy=False)
