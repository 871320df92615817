"""Every method against enumeration, for each measure and failure model that it declares."""

import functools
import math

import pytest

import netrel
from netrel.methods import METHOD_NAMES, get_method
from netrel.problem import KINDS
from tests import oracle

NETWORKS = 12
SAMPLES = 20_000


@functools.cache
def case(seed, kind, failing_nodes):
    network = oracle.random_network(seed, failing_nodes=failing_nodes)
    measure = oracle.random_measure(seed, network, kind)
    return network, measure, oracle.enumerate_value(network, measure)


def assert_matches_enumeration(method, kind, failing_nodes, options=None, samples=None):
    """Each case lies within 4.5 standard errors, and together they would show a bias of 2%."""
    errors, variances = [], []
    samples = samples or SAMPLES * (
        10 if method.startswith(("crude", "gs")) else 1
    )  # noisy at large Q
    for seed in range(NETWORKS):
        network, measure, truth = case(seed, kind, failing_nodes)
        if truth is None:
            continue
        result = netrel.estimate(
            network,
            measure,
            method=method,
            options=options,
            samples=samples,
            seed=seed,
            store=False,
        )
        if result.loss == 0 and not result.exact:  # too rare to be seen: an upper limit
            assert result.interval[0] <= truth <= result.interval[1], seed
            continue
        assert abs(result.value - truth) <= 4.5 * result.std_error + 1e-11 * truth, seed
        if 1e-9 < result.rel_error < 0.015:
            errors.append((result.value - truth) / result.loss)
            variances.append(result.rel_error**2)
    if errors:
        tolerance = 4 * math.sqrt(sum(variances)) / len(errors)
        assert abs(sum(errors) / len(errors)) <= tolerance < 0.02


@pytest.mark.parametrize("failing_nodes", [False, True], ids=["links", "nodes"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_method_is_right_or_refuses(name, kind, failing_nodes):
    method = get_method(name)
    if kind in method.kinds and (method.node_failures or not failing_nodes):
        assert_matches_enumeration(name, kind, failing_nodes)
        return
    network, measure, _ = case(1, kind, failing_nodes)
    with pytest.raises(netrel.InputError, match=r"does not take .*; use auto, .*crude"):
        netrel.estimate(network, measure, method=name, store=False)
