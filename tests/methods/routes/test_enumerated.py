"""One-way links, hop limits and capacities against every state of small networks."""

import pytest

import netrel
from netrel._core.bounds import guaranteed_bounds
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from tests.methods.routes.states import KINDS, case

QUIET = {"store": False, "workers": 1, "seed": 1}
RARE = (1e-4, 1e-5, 3e-4)


def uncertain(kind, count, *levels):
    """The first seeds whose loss depends on chance, and with the usual levels often does."""
    seeds = []
    for seed in range(100):
        _, _, states, losses, _ = case(kind, seed, *levels)
        usual = states.chances[losses == losses[states.chances > 0].min()].sum()
        seeds += [seed] * int(1 - usual > (1e-15 if levels else 0.12))
        if len(seeds) == count:
            return seeds
    raise AssertionError("too few")


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("kind", KINDS)
def test_exact_values_importances_frequencies_and_cuts(kind, seed):
    network, measure, states, losses, intact = case(kind, seed)
    found = netrel.importance(network, measure, frequency=True, **QUIET)
    assert found.result.exact
    assert found.result.value == pytest.approx(intact + states.mean(losses), rel=1e-10, abs=1e-13)
    outages = states.outages_per_year(losses)
    assert found.result.outages_per_year == pytest.approx(outages, rel=1e-9, abs=1e-9)
    for entry in found.entries:
        if (part := states.part_of(entry.part, entry.position)) in states.free:
            assert entry.birnbaum == pytest.approx(states.slope(losses, part), rel=1e-9, abs=1e-12)
    listed = netrel.cuts(network, measure, top=200, **QUIET)
    kinds = ("link", "links"), ("group", "groups"), ("node", "nodes")
    named = {
        frozenset(states.part_of(part, x) for part, field in kinds for x in getattr(cut, field))
        for cut in listed.cuts
    }
    assert named == set(states.minimal_sets(losses.round(12)))
    assert listed.is_complete


@pytest.mark.parametrize("kind", KINDS)
def test_rare_failures_by_cuts_with_their_sensitivities_and_bounds(kind):
    for seed in uncertain(kind, 6, RARE):
        network, measure, states, losses, _ = case(kind, seed, RARE)
        truth = states.mean(losses)
        problem = build_problem(network, measure)
        lower, upper = guaranteed_bounds(problem, Stop())
        assert 0.5 * truth <= lower <= truth * (1 + 1e-12) <= upper * (1 + 1e-11)
        if kind == "shortfall" and losses[states.chances > 0].min() > 0:
            continue
        found = netrel.importance(network, measure, method="cuts", samples=20_000, **QUIET)
        assert abs(found.result.loss - truth) <= 4 * found.result.std_error + 1e-12 * truth
        for entry in found.entries:
            part = states.part_of(entry.part, entry.position)
            if 0 < states.failure[part] < 1:
                slope = states.slope(losses, part)
                assert abs(entry.birnbaum - slope) <= 4.5 * entry.std_error + 1e-9 * slope, seed


@pytest.mark.parametrize("kind", KINDS[:3])
def test_dependent_links_that_are_not_correlated(kind):
    seed = next(x for x in uncertain(kind, 8) if not case(kind, x)[0].risk_groups)
    network, measure, states, losses, _ = case(kind, seed)
    for method in ("auto", "gs"):
        keywords = {"dependence": netrel.Copula(0.0), "rel_error": 0.005, **QUIET}
        found = netrel.estimate(network, measure, method=method, **keywords)
        assert abs(found.value - states.mean(losses)) <= 4 * found.std_error
