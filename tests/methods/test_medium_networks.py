"""The samplers against the sweep, on multigraphs too large to enumerate."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import SFC64

from netrel import Network, Unreliability
from netrel._algorithms.simplify import simplify
from netrel._ext.recursive.lists import ListGraph
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Setup
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity

NETWORKS = 24


def banded_links(rng, count):
    """A ring with short chords, loops and parallel links: narrow enough to sweep."""
    starts = rng.integers(count, size=int(count * rng.uniform(0.8, 1.8)))
    chords = np.column_stack([starts, (starts + rng.integers(4, size=len(starts))) % count])
    ring = np.column_stack([np.arange(count), (np.arange(count) + 1) % count])
    return rng.permutation(np.concatenate([ring, chords]))


def probabilities(rng, size, lowest, highest):
    """Log-uniform, but for a few that are 0, 0.999 or 1."""
    kind = rng.choice(4, size, p=[0.92, 0.06, 0.01, 0.01])
    return np.choose(kind, [lowest * (highest / lowest) ** rng.random(size), 0.0, 0.999, 1.0])


def random_problem(seed, kind, lowest, highest):
    """Sizes lie on both sides of those at which the kernels change their representation."""
    rng = np.random.default_rng(seed)
    while True:
        count = (8, 14, 24, 40, 65, 90, 140)[seed % 7]
        ends = banded_links(rng, count)
        nodes = probabilities(rng, count, lowest / 10, highest / 10) * (rng.random(count) < 0.6)
        network = Network(
            [str(node) for node in range(count)],
            ends,
            link_failure=probabilities(rng, len(ends), lowest, highest),
            node_failure=nodes if seed % 2 else None,
        )
        if kind == "largest-component":
            measure = Unreliability(min_component=count)
        else:
            terminals = rng.choice(count, rng.choice([3, 5, count]), replace=False)
            measure = Unreliability(terminals, max_clusters=1 if kind == "terminals" else 2)
        problem = build_problem(network, measure)
        if certain_loss(problem) is None:
            return problem


def swept(problem):
    exact = get_method("exact")
    # A component of every node is the one case of that criterion that the sweep can answer.
    if not problem.question.has_terminals:
        problem = replace(problem, question=Connectivity())
    return exact.prepare(problem, exact.with_defaults({}), Setup()).loss


def raised(problem, time):
    links, nodes = problem.link_failure**time, problem.node_failure**time
    return replace(problem, link_failure=links, node_failure=nodes)


def telling_time(problem, time):
    """Go on from `time` until Q is below 0.6: near 1, a standard error means little."""
    while (truth := swept(raised(problem, time))) > 0.6:
        time *= 1.5
    return time, truth


@functools.cache
def frequent_case(seed, kind):
    problem = random_problem(seed, kind, 0.1, 0.5)
    time, truth = telling_time(problem, 0.7)
    return raised(problem, time), truth


@functools.cache
def rare_case(seed):
    problem = random_problem(seed, "terminals", 1e-20, 0.1)
    return problem, swept(problem)


def sampled(problem, name, options, samples, seed):
    method = get_method(name)
    options = method.with_defaults(options)
    plan = method.prepare(problem, options, Setup(seed))
    if isinstance(plan, Exact):
        return Batch(1, Moments(1, plan.loss))
    return method.sampler(problem, options, plan.tuning).run(SFC64(seed), samples, Stop())


def assert_unbiased(rows, bias=0.02):
    """Each value lies within 4.5 standard errors, and together they would show that bias."""
    values, errors, truths = np.transpose(rows)
    assert (np.abs(values - truths) <= 4.5 * errors + 1e-9 * truths).all()
    tolerance = 4 * np.linalg.norm(errors / truths) / len(rows)
    assert abs(np.mean(values / truths) - 1) <= tolerance < bias


def compare(name, options, samples, cases):
    rows = []
    for seed, (problem, truth) in enumerate(cases):
        moments = sampled(problem, name, options, samples, seed).moments
        rows.append((moments.mean, moments.std_error, truth))
    return rows


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rvr", {}),
        ("rvr", {"reductions": False}),
        ("rvr-pc", {}),
        ("rvr-pc", {"reductions": False}),
        ("pmc", {"convolution_repeats": 2}),
        ("turnip", {}),
        ("turnip", {"node_closure": True}),
        ("turnip-ce", {"pilot_samples": 100}),
        ("gs", {"pilot_size": 100}),
        ("gs", {"pilot_size": 100, "repair_times": "uniform", "sweep_order": "random"}),
        ("gs", {"pilot_size": 100, "repair_times": "normal", "splitting_factor": 3}),
    ],
    ids=str,
)
def test_frequent_failures(name, options):
    kinds = get_method(name).capabilities.kinds[: 2 if options.get("node_closure") else 3]
    cases = [frequent_case(seed, kinds[seed % len(kinds)]) for seed in range(NETWORKS)]
    samples = {"gs": 4000, "pmc": 7000}.get(name, 2500)  # the noisier need more to show the bias
    assert_unbiased(compare(name, options, samples, cases))


def test_splitting_with_probabilities_down_to_1e_20():
    rows = compare("gs", {"pilot_size": 200}, 2000, map(rare_case, range(NETWORKS)))
    assert_unbiased(rows, bias=0.06)


def test_birth_orders_with_probabilities_down_to_1e_20():
    """Their law is the same at every time, so an early one tests it without a heavy tail."""
    rows = []
    for seed in range(NETWORKS):
        problem, _ = rare_case(seed)
        time, truth = telling_time(problem, 0.03)
        curve = sampled(problem, "turnip", {"curve": [time]}, 2500, seed).series["curve"]
        rows.append((curve.mean[0], curve.std[0] / 2500**0.5, truth))
    assert_unbiased(rows)


def unreliability_after(graph, trail):
    graph.undo()
    for branch in trail:
        graph.descend(branch)
    lost, ends, links, nodes, terminals = graph.remainder()
    if sum(terminals) == 1:
        return lost
    rest = Problem(
        np.array(ends, np.int32).reshape(-1, 2),
        np.array(links),
        np.array(nodes),
        np.array(terminals, np.uint8),
        np.ones(len(nodes), np.int32),
    )
    return lost + (1 - lost) * swept(rest)


@pytest.mark.parametrize("reductions", [True, False])
@pytest.mark.parametrize("with_pathset", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_each_step_of_the_recursion_keeps_a_tiny_unreliability(seed, with_pathset, reductions):
    """Free of noise, so it reaches the branches that no sample would."""
    problem, _ = rare_case(seed)
    graph = ListGraph(simplify(problem).problem.graph, with_pathset, reductions, Stop())
    rng, trail = np.random.default_rng(seed), []
    assert unreliability_after(graph, trail) == pytest.approx(swept(problem), rel=1e-12, abs=0)
    for _ in range(4):
        whole = unreliability_after(graph, trail)
        down, _, _, chances = graph.step()
        branches = np.flatnonzero(chances)
        parts = [chances[at] * unreliability_after(graph, [*trail, at]) for at in branches]
        assert down + sum(parts) == pytest.approx(whole, rel=1e-12, abs=0)
        if not len(branches):
            break
        trail.append(rng.choice(branches))
