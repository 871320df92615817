"""The probability that each link and node is down, given that the network is down.

The states at the last level of `gs` follow the law given failure, so it is the share of them in
which the part is down. This module maps the kernel's tallies back from the simplified problem.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.simplify import simplify
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._ext.splitting.splitting import SplittingSampler
from netrel._problem.problem import Problem


@dataclass(frozen=True)
class SamplerWithShares:
    """Wraps a kernel, and adds the series `link_down_given_failure` and its like for nodes."""

    tallies_its_samples: ClassVar[bool] = True

    kernel: SplittingSampler
    problem: Problem

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch = self.kernel.run(bit_generator, samples, stop)
        mean, std = self.kernel.share_moments(samples)
        split = [self.problem.link_count]
        means = np.split(self._for_all(mean, batch.moments.mean), split, axis=1)
        stds = np.split(self._for_all(std, batch.moments.std), split, axis=1)
        series = {"link_down_given_failure": SeriesMoments("link", samples, means[0], stds[0])}
        if self.problem.has_node_failures:
            series["node_down_given_failure"] = SeriesMoments("node", samples, means[1], stds[1])
        return replace(batch, series=series)

    def _for_all(self, seen: Floats, whole: float) -> Floats:
        """Return means or deviations of shape (2, parts) for the problem before simplification.

        `seen` has the kernel's, and `whole` is the same moment of the main value. A part that the
        kernel never saw is independent of the network's failure.
        """
        problem = self.problem
        if problem.dependence is not None:
            return seen
        simple = problem.memo(simplify)
        failure = problem.part_failure
        parts = np.array([failure, 1 - failure]) * whole
        links = len(simple.links)
        parts[:, simple.links] = seen[:, :links]
        uncertain = np.flatnonzero((problem.node_failure > 0) & (problem.node_failure < 1))
        parts[:, problem.link_count + uncertain] = seen[:, links + simple.nodes[uncertain]]
        return parts
