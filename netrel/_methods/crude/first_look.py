"""The quickest kernel of crude sampling, and a first look at a problem by a few of its samples.

The look shows whether failures are common. If they are, nothing that only rare failures need is
worth its time: no search for cuts, no bounds and no second opinion.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.arcs import route_arcs
from netrel._algorithms.simplify import simplify
from netrel._core.answer import mean_and_std
from netrel._core.tuning import EFFECTIVE_SAMPLES, PRECISION
from netrel._ext.crude.bit_parallel import BitParallelSampler
from netrel._ext.crude.lazy import LazySampler
from netrel._ext.routes.bit_parallel import BitParallelPaths
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, ONE_WAY, ROUTES, Capabilities
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.hops import Hops
from netrel._problem.questions.largest_component import LargestComponent
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.tables import Supply

BIT_PARALLEL_ROUTES = ROUTES.only(Connectivity, Hops)
_BIT_PARALLEL = Capabilities(
    (Connectivity, Clusters, LargestComponent, Pairs, Components), (FAILING_NODES,)
)
_LAZY = Capabilities((Connectivity, Hops, Supply), (FAILING_NODES, ONE_WAY))

_STATES, _WORK = 256, 2e6  # of a look: one bit-parallel batch, and more for so many nanoseconds
_LAZY_LINKS, _BIT_COST = 1000, 0.5  # the fewest; and nanoseconds for each link of a state of bits
_COMMON = 0.25  # the share of the largest loss from which no other sampler has much less variance


def _bit_parallel(problem: Problem) -> Any:
    if not problem.needs_paths:
        return BitParallelSampler(problem)
    simple = problem.memo(simplify).problem
    return BitParallelPaths(simple, route_arcs(simple, np.ones(simple.link_count, bool)))


KERNELS: dict[str, Callable[[Problem], Any]] = {"lazy": LazySampler, "words": _bit_parallel}


class Look(NamedTuple):
    kernel: str
    batch: Batch
    seconds: float  # nominal, for a sample
    share: float  # of the largest loss that the mean is; in a table, the least of any row

    @property
    def is_common(self) -> bool:
        return self.share >= _COMMON

    @property
    def has_met_failures(self) -> bool:
        return self.share * self.batch.samples >= 3 * EFFECTIVE_SAMPLES

    @property
    def seconds_needed(self) -> float:
        """The nominal time for the usual precision, were each sample 0 or the largest loss."""
        return self.seconds / max(self.share, 1e-300) / PRECISION**2


def first_look(problem: Problem, stop: Stop) -> Look | None:
    """Return the look, or None if no quick kernel takes the problem. It is kept for reuse."""

    def find() -> Look | None:
        takes_bits = (BIT_PARALLEL_ROUTES if problem.needs_paths else _BIT_PARALLEL).cover(problem)
        if takes_bits and not problem.question.is_conditional:
            return lazy_look(problem, stop) or _look(problem, "words", stop)
        return lazy_look(problem, stop)

    return problem.remember("first look", find)


def lazy_look(problem: Problem, stop: Stop) -> Look | None:
    """Return the look by lazy sampling, if a sample then visits little of a large network."""

    def find() -> Look | None:
        links = problem.link_count
        if links < _LAZY_LINKS or problem.link_failure.mean() <= 0.5 or not _LAZY.cover(problem):
            return None
        look = _look(problem, "lazy", stop)
        return look if problem.rows or look.seconds < 1e-9 * _BIT_COST * links else None

    return problem.remember("lazy look", find)


def _look(problem: Problem, kernel: str, stop: Stop) -> Look:
    sampler = KERNELS[kernel](problem)
    batch = sampler.run(SFC64(0), _STATES // (16 if kernel == "lazy" else 1), stop)
    if more := int(_WORK / sampler.work * batch.samples) // _STATES * _STATES:
        batch = batch.merge(sampler.run(SFC64(1), more, stop))
    mean = mean_and_std(batch)[0]
    if mean.rows is not None:
        share = float(mean.rows.min())
    else:
        share = mean.loss / (1.0 if problem.question.is_probability else largest_loss(problem))
    return Look(kernel, batch, 1e-9 * sampler.work / batch.samples, share)
