"""The skip conditions and their laws, against enumeration of every state."""

import itertools
import math

import numpy as np
import pytest

import netrel
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.loss import Evaluator
from netrel._ext.states.sensitivity import Sensitivities
from netrel._methods.crude.skip_conditions import CONDITIONS, Conditions
from netrel._problem.building import build_problem
from tests import oracle


def dense_problem(seed, kind):
    """Few nodes and many links, so that cuts are large; at most 9 components are left to chance."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(3, 6))
    ends = [*itertools.combinations(range(nodes), 2), *rng.integers(nodes, size=(5, 2)).tolist()]
    failure = rng.choice([0.0, 1.0], len(ends) + nodes, p=[0.9, 0.1])
    reach = len(failure) if seed % 2 else len(ends)
    chancy = rng.permutation(reach)[:9]
    failure[chancy] = rng.uniform(0.01, 0.6, len(chancy))
    links, node_failure = np.split(failure, [len(ends)])
    network = netrel.Network(range(nodes), ends, link_failure=links, node_failure=node_failure)
    return build_problem(network, oracle.random_measure(seed, network, kind))


def is_skipped(law, down):
    hits = sum(down[group.members].sum() >= group.needed for group in law.groups)
    return not down[law.critical.members].any() and hits < law.group_choice.needed


def outcome_of(problem, with_sensitivities):
    evaluator, sensitivities = Evaluator(problem), Sensitivities(Evaluator(problem), False)

    def outcome(down):
        loss = evaluator.loss_with(down)
        if with_sensitivities:
            return loss, sensitivities.differences_with(down, Stop()).tolist()
        return loss if evaluator.is_disconnected or not problem.question.is_conditional else None

    return outcome


def all_states(problem):
    failure = problem.part_failure
    chancy = np.flatnonzero((failure > 0) & (failure < 1))
    downs = np.tile(failure == 1, (2 ** len(chancy), 1))
    downs[:, chancy] = list(itertools.product([False, True], repeat=len(chancy)))
    return downs, np.where(downs, failure, 1 - failure).prod(axis=1)


@pytest.mark.parametrize("with_sensitivities", [False, True])
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_every_skipped_state_has_the_usual_outcome(kind, with_sensitivities):
    strong = set()
    for seed in range(14):
        problem = dense_problem(seed, kind)
        if problem.question.is_conditional and with_sensitivities:
            continue
        outcome = outcome_of(problem, with_sensitivities)
        downs, probabilities = all_states(problem)
        usual = outcome(downs[0])
        for condition in CONDITIONS:
            question = Conditions(problem, with_sensitivities)
            strength = question.strength(condition, Stop())
            law = question.law(condition, strength)
            skipped = np.array([is_skipped(law, down) for down in downs])
            assert law.probability == pytest.approx(probabilities[~skipped].sum(), rel=1e-12)
            assert all(outcome(down) == usual for down in downs[skipped]), (seed, condition)
            strong |= {condition} if strength > 1 else set()
    assert "smallest-cut" in strong
    assert "spanning-trees" in strong or (with_sensitivities and kind != "terminals")


def details(name, failure, measure=None, **options):
    network = netrel.read_network(name, link_failure=failure)
    return netrel.estimate(
        network, measure, method="crude-skip", options=options, samples=1, store=False
    ).details


def test_shares_are_accurate_however_small():
    found = details("dodecahedron", 1e-60, skip="smallest-cut")
    assert found["cut_size"] == 3
    assert found["evaluated_share"] == pytest.approx(math.comb(30, 3) * 1e-180, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("name", "failure", "measure", "best"),
    [
        ("path:5", 1e-3, netrel.ConnectedPairs(), "any-failure"),
        ("dodecahedron", 1e-3, netrel.ConnectedPairs(), "smallest-cut"),
        ("grid:20x20", 1e-3, netrel.Unreliability([1, 400]), "spanning-trees"),
        ("complete:30", 0.05, netrel.Components(), "spanning-trees"),
    ],
)
def test_the_default_is_the_condition_that_skips_most(name, failure, measure, best):
    shares = [details(name, failure, measure, skip=each)["evaluated_share"] for each in CONDITIONS]
    chosen = details(name, failure, measure)
    assert chosen["skip"] == best
    assert chosen["evaluated_share"] == pytest.approx(min(shares))


@pytest.mark.parametrize(
    ("measure", "sensitivities", "size"),
    [
        (netrel.ConnectedPairs(), False, 4),
        (netrel.ConnectedPairs(), True, 3),
        (netrel.TwoPathPairs(), False, 3),
        (netrel.TwoPathPairs(), True, 2),
        (netrel.TwoPathPairs(given_disconnected=True), False, 4),
        (netrel.Unreliability(), True, 3),
    ],
)
def test_second_paths_and_derivatives_are_each_lost_one_failure_sooner(
    measure, sensitivities, size
):
    assert details("torus:4x4", 1e-4, measure, sensitivities=sensitivities)["cut_size"] == size


def test_the_tree_is_the_most_reliable_one():
    network = netrel.Network(range(3), [(0, 1), (1, 2), (0, 2)], link_failure=[0.3, 0.1, 0.2])
    options = {"skip": "spanning-trees"}
    result = netrel.estimate(network, method="crude-skip", options=options, samples=1, store=False)
    assert result.details["evaluated_share"] == pytest.approx(1 - 0.9 * 0.8)
