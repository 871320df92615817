"""The union-find, the moments and the random numbers that every kernel relies on."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netrel
from netrel._algorithms.simplify import simplify
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.sampling.moments import Moments, SeriesMoments
from netrel._ext.sampling.streams import pilot_stream, replication_stream
from netrel._problem.building import build_problem
from netrel._problem.loss import certain_loss
from tests import oracle

NODES = 9
pairs = st.lists(st.tuples(st.integers(0, NODES - 1), st.integers(0, NODES - 1)), max_size=12)


@given(pairs)
def test_components_are_numbered_in_the_order_of_their_first_nodes(links):
    expected = oracle.labels_of(NODES, links)
    firsts = list(dict.fromkeys(expected))
    assert component_labels(NODES, links).tolist() == [firsts.index(each) for each in expected]


@given(
    st.lists(st.integers(0, 1000), min_size=2, max_size=40), st.sampled_from([1, 1e-173, 1e-300])
)
def test_merged_moments_match_mpmath(numbers, scale):
    halves = [Moments(), Moments()]
    for at, number in enumerate(numbers):
        halves[at % 3 == 0] = halves[at % 3 == 0].merge(Moments(1, number * scale))
    merged = halves[0].merge(halves[1])
    with mpmath.workdps(40):
        mean = mpmath.mpf(sum(numbers)) / len(numbers)
        central = [sum((x - mean) ** k for x in numbers) / len(numbers) for k in (2, 3, 4)]
        assert merged.observations == len(numbers)
        assert merged.mean / scale == pytest.approx(float(mean), rel=1e-12)
        assert merged.std / scale == pytest.approx(float(central[0] ** 0.5), rel=1e-10)
        if central[0]:
            skewness = float(central[1] / central[0] ** 1.5)
            assert merged.skewness == pytest.approx(skewness, rel=1e-8, abs=1e-8)
            assert merged.kurtosis == pytest.approx(float(central[2] / central[0] ** 2), rel=1e-8)


def test_a_share_has_the_standard_error_of_a_ratio():
    rng = np.random.default_rng(1)
    weight, share = rng.exponential(size=500), rng.beta(1, 3, size=500)
    parts = np.stack([weight * share, weight * (1 - share)])[:, :, None]
    first, second = (
        SeriesMoments("link", each.shape[1], 1e-200 * each.mean(1), 1e-200 * each.std(1))
        for each in (parts[:, :120], parts[:, 120:])
    )
    main = Moments(500, 1e-200 * weight.mean(), 1e-200 * weight.std())
    (value,), (error,) = first.merge(second).estimates(main)
    ratio = (weight * share).sum() / weight.sum()
    assert value == pytest.approx(ratio)
    residual = weight * (share - ratio)
    assert error == pytest.approx(residual.std(ddof=1) / weight.mean() / 500**0.5)


def test_streams_differ_by_seed_purpose_and_position():
    firsts = {
        int(stream(seed, index).random_raw())
        for stream in (replication_stream, pilot_stream)
        for seed in (0, 1, 2**32, 2**63 - 1)
        for index in (0, 1, 2**32)
    }
    assert len(firsts) == 24


@pytest.mark.parametrize("failing_nodes", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_settling_certain_parts_keeps_the_unreliability(seed, failing_nodes):
    network = oracle.random_network(seed, failing_nodes=failing_nodes)
    measure = oracle.random_measure(seed, network, "terminals")
    truth = oracle.enumerate_value(network, measure)
    problem = build_problem(network, measure)
    assert certain_loss(problem) == (truth if truth in (0, 1) else None)
    simple = simplify(problem).problem
    assert (simple.link_failure < 1).all()
    assert (simple.ends[:, 0] != simple.ends[:, 1]).all()
    rebuilt = netrel.Network(
        range(simple.node_count),
        simple.ends,
        link_failure=simple.link_failure,
        node_failure=simple.node_failure,
        terminals=np.flatnonzero(simple.is_terminal),
    )
    assert oracle.enumerate_value(rebuilt) == pytest.approx(truth, rel=1e-12)
