"""Every method against enumeration, for each measure and failure model that it declares."""

import functools
import math

import pytest

import netrel
from netrel._methods.registry import METHOD_NAMES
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
    errors, settled, noisy = [], [], []
    samples = samples or SAMPLES * (
        10 if method.startswith(("crude", "cuts", "gs")) else 1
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
            noisy.append(seed)
            continue
        assert abs(result.value - truth) <= 4.5 * result.std_error + 1e-11 * truth, seed
        if result.rel_error < 0.015:
            pool = errors if result.rel_error > 1e-9 else settled
            pool.append(
                ((result.value - truth) / result.loss if result.loss else 0, result.rel_error)
            )
        else:
            noisy.append(seed)
    # Answers without a variance were each held to 1e-11 above. They stand in for the pooled check
    # only if there was no other kind: noisy runs alone would show no bias.
    assert errors or (len(settled) >= NETWORKS // 2 and not noisy)
    bias = sum(error for error, _ in errors) / max(len(errors), 1)
    tolerance = 4 * math.hypot(*(spread for _, spread in errors)) / max(len(errors), 1)
    assert abs(bias) <= tolerance < 0.02


@pytest.mark.parametrize("failing_nodes", [False, True], ids=["links", "nodes"])
@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_method_is_right_or_refuses(name, kind, failing_nodes):
    [method] = [each for each in netrel.methods() if each["name"] == name]
    if kind in method["takes"] and (method["node_failures"] or not failing_nodes):
        assert_matches_enumeration(name, kind, failing_nodes)
        return
    network, measure, _ = case(1, kind, failing_nodes)
    with pytest.raises(netrel.InputError, match=r"does not take .*; use auto, .*crude"):
        netrel.estimate(network, measure, method=name, store=False)
