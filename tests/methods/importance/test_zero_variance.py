"""What the shared tests cannot see: that the draws follow the likeliest cut, and large networks."""

import itertools
import math

import numpy as np
import pytest

import netrel
from netrel._methods.importance.zero_variance import _flow_graph
from netrel._problem.building import build_problem
from tests import oracle

ENDS = netrel.Unreliability([1, 20])


def estimate(network, measure, samples, **more):
    settings = {"method": "zero-variance", "samples": samples, "seed": 1, "store": False}
    return netrel.estimate(network, measure, **settings | more)


def test_the_relative_variance_vanishes_on_the_dodecahedron():
    variances = []
    for q in (1e-1, 1e-2, 1e-3, 1e-4):
        network = netrel.read_network("dodecahedron", link_failure=q)
        result, truth = estimate(network, ENDS, 20_000), netrel.estimate(network, ENDS, store=False)
        # At q = 1e-4 this much of Q is in cuts that so few samples may never meet.
        assert abs(result.value - truth.value) <= 4 * result.std_error + 3e-4 * truth.value
        variances.append(result.rel_variance)
    assert variances == sorted(variances, reverse=True)
    assert variances[-1] < 0.1


def second_moment(ends, failure, terminals):
    """Of the estimator as it is defined, with each likeliest cut found among all sets of links."""
    cuts = []
    for marks in itertools.product((0, 1), repeat=len(ends)):
        up = [link for link, down in zip(ends, marks, strict=True) if not down]
        label = oracle.labels_of(np.max(ends) + 1, up)
        if len({label[node] for node in terminals}) > 1:
            cuts.append(marks)

    def likeliest(left, first):
        chances = (math.prod(itertools.compress(failure[first:], x[first:])) for x in left)
        return max(chances, default=0.0)

    def moment(left, at):
        if at == len(ends):
            return 1.0
        sides = [[x for x in left if x[at] == down] for down in (0, 1)]
        chances = 1 - failure[at], failure[at]
        weights = [p * likeliest(side, at + 1) for p, side in zip(chances, sides, strict=True)]
        return sum(
            p * p * sum(weights) / weight * moment(side, at + 1)
            for p, weight, side in zip(chances, weights, sides, strict=True)
            if weight
        )

    return moment(cuts, 0)


@pytest.mark.parametrize("terminals", [[1, 6], [1, 3, 5], None])
def test_the_repaired_flows_give_the_variance_of_true_minimum_cuts(terminals):
    ends = [*netrel.read_network("grid:2x3").ends.tolist(), [0, 4], [1, 5], [2, 3], [0, 1]]
    failure = np.random.default_rng(5).uniform(0.05, 0.4, len(ends))
    network = netrel.Network(range(1, 7), ends, link_failure=failure)
    measure = netrel.Unreliability(terminals)
    graph = _flow_graph(build_problem(network, measure))
    truth = oracle.enumerate_value(network, measure)
    expected = second_moment(graph.ends.tolist(), graph.failure.tolist(), graph.terminals)
    result = estimate(network, measure, 100_000)
    assert result.rel_variance == pytest.approx(expected / truth**2 - 1, rel=0.05)


def test_a_network_too_wide_to_solve():
    """Two stars of seven links are all but the whole of Q."""
    network = netrel.read_network("hypercube:7", link_failure=1e-3)
    result = estimate(network, netrel.Unreliability([1, 128]), 500)
    assert result.value == pytest.approx(2e-21, rel=1e-3)


def test_an_answer_whose_square_underflows():
    network = netrel.read_network("dodecahedron", link_failure=1e-60)
    assert estimate(network, ENDS, 100).value == pytest.approx(2e-180, rel=1e-4)


def test_flows_beyond_the_memory_limit_are_refused():
    network = netrel.read_network("grid:20x20", link_failure=0.01)
    with pytest.raises(netrel.LimitError, match="a flow for each terminal"):
        estimate(network, None, 10, memory_limit="1MB")
