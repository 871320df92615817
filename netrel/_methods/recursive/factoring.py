"""The method `factoring`: the exact unreliability, in exponential time.

It follows every branch of the decomposition by pathsets and cutsets that `rvr-pc` samples (Cancela,
El Khadiri and Rubino 2008, equation 2).
"""

from __future__ import annotations

from netrel._ext.recursive.factoring import Factoring
from netrel._methods.base import Exact, Method, Options, Setup
from netrel._methods.recursive.recursion import working_graph
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity

_COPY_BYTES = 32 * 2**20
_WORK_BETWEEN_REPORTS = 2 * 10**8  # counted nanoseconds


def _prepare(problem: Problem, options: Options, setup: Setup) -> Exact:
    if (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    graph = working_graph(problem, setup.stop, with_pathset=True)
    walk = Factoring(graph, min(_COPY_BYTES, setup.memory_limit // 2))
    while not walk.advance(_WORK_BETWEEN_REPORTS, setup.stop):
        setup.report(f"factoring: {walk.steps:,} steps, about {walk.progress:.1%} of the branches")
    return Exact(walk.unreliability, {"steps": walk.steps}, underflow=walk.unreliability == 0)


METHOD = Method(
    name="factoring",
    summary="exact, by pathsets and cutsets with reductions; for up to about 40 links",
    revision=1,
    capabilities=Capabilities((Connectivity,), (FAILING_NODES,)),
    prepare=_prepare,
)
