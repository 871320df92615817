"""Reductions, `exact`, `frontier` and bounds against enumeration and known values."""

import functools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Network, Unreliability
from netrel._algorithms.frontier.link_order import find_link_order, reduced_form
from netrel._algorithms.frontier.reduction import join_blocks, reduce_problem
from netrel._api.bounds import bounds
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.base import Exact, Setup
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from tests import oracle


def built_in(name, link_failure, node_failure=None):
    return netrel.read_network(name, link_failure=link_failure, node_failure=node_failure)


def estimate(network, measure, method, samples=None, **options):
    return netrel.estimate(
        network, measure, method=method, options=options, samples=samples, seed=1, workers=1,
        store=False,
    )  # fmt: skip


def exact(network, measure=None):
    problem = build_problem(network, measure or Unreliability())
    return get_method("exact").prepare(problem, {"sensitivities": False}, Setup()).loss


def tangle(seed, failing_nodes):
    """Up to 12 uncertain parts on a 3-connected core, with chains, twins and pendant links."""
    rng = np.random.default_rng(seed)
    core = int(rng.integers(4, 6))
    ends = [[u, v] for u in range(core) for v in range(u) if (u, v) not in ((4, 0), (2, 1))]
    ends += [[2, 1]] * (core == 4)
    count = core
    for _ in range(int(rng.integers(0, 4))):
        link, change = int(rng.integers(len(ends))), rng.integers(4)
        u, v = ends[link]
        if change < 2:
            ends[link] = [u, count]
        ends.append([u, v] if change == 2 else [count, v])
        count += change != 2
    link_failure = rng.uniform(0.05, 0.7, len(ends))
    node_failure = np.zeros(count)
    if failing_nodes:
        node_failure[rng.choice(count, 3, replace=False)] = rng.uniform(0.05, 0.4, 3)
    certain = rng.choice(len(ends), 2 if failing_nodes else int(rng.integers(2)), replace=False)
    link_failure[certain] = rng.random(len(certain)) < 0.3
    return Network(
        rng.permutation(count), ends, link_failure=link_failure, node_failure=node_failure
    )


@functools.cache
def case(seed):
    """A small network of either family, a criterion, and its Q by enumeration."""
    failing_nodes, is_tangle = bool(seed & 1), seed & 2
    network = (tangle if is_tangle else oracle.random_network)(seed, failing_nodes=failing_nodes)
    measure = oracle.random_measure(seed, network, "terminals" if seed % 3 else "clusters")
    return network, measure, oracle.enumerate_value(network, measure)


def conditionals(network, measure, part):
    """Q given that each link or node is up, and given that it is down."""
    count = len(network.ends if part == "link" else network.nodes)
    return np.array([
        [oracle.enumerate_value(oracle.with_failure(network, part, at, q), measure) for q in (0, 1)]
        for at in range(count)
    ]).T  # fmt: skip


def enumerate_problem(problem):
    network = Network(
        range(problem.node_count),
        problem.ends,
        link_failure=problem.link_failure,
        node_failure=problem.node_failure,
    )
    terminals = np.flatnonzero(problem.is_terminal).tolist()
    measure = Unreliability(terminals, max_clusters=problem.graph.max_clusters)
    return oracle.enumerate_value(network, measure)


def shuffled(network, seed):
    rng = np.random.default_rng(seed)
    names = rng.permutation(len(network.nodes))
    links = rng.permutation(len(network.ends))
    return Network(names, network.ends[links], link_failure=network.link_failure[links]), names


def test_reductions_keep_the_unreliability():
    with_core = 0
    for seed in range(120):
        network, measure, truth = case(seed)
        reduced = reduce_problem(build_problem(network, measure), Stop())
        rest = 0.0
        if reduced.block_count:
            with_core += 1
            rest = enumerate_problem(join_blocks(reduced, list(range(reduced.block_count)))[0])
        assert reduced.loss(np.array([rest])) == pytest.approx(truth, rel=1e-12, abs=0), seed
    assert 40 < with_core < 110


def test_blocks_that_share_cut_nodes_are_split_and_joined_again():
    ends = [(u + 3 * k, v + 3 * k) for k in range(3) for u in range(4) for v in range(u)]
    network = Network(range(10), ends, link_failure=0.3, node_failure=0.1)
    reduced = reduce_problem(build_problem(network, Unreliability([0, 6])), Stop())
    assert (reduced.block_count, reduced.core.link_count) == (2, 12)
    one = enumerate_problem(join_blocks(reduced, [0])[0])
    assert reduced.settled == pytest.approx(1 - 0.9**3)
    assert exact(network, Unreliability([0, 6])) == pytest.approx(1 - 0.9**3 * (1 - one) ** 2)
    both, _ = join_blocks(reduced, [0, 1])
    solved = get_method("exact").prepare(both, {"sensitivities": False}, Setup())
    assert solved.loss == pytest.approx(1 - (1 - one) ** 2)


@pytest.mark.parametrize("name", ["path", "ring"])
def test_long_chains_reduce_to_nothing(name):
    count, q = 200_000, 1e-15
    reduced = reduce_problem(build_problem(built_in(f"{name}:{count}", q), Unreliability()), Stop())
    truth = (count - 1) * q if name == "path" else math.comb(count, 2) * q * q
    assert reduced.block_count == 0
    assert reduced.settled == pytest.approx(truth, rel=1e-9, abs=0)


def test_exact_and_bounds_agree_with_enumeration():
    loose = 0
    for seed in range(120):
        network, measure, truth = case(seed)
        assert exact(network, measure) == pytest.approx(truth, rel=1e-12, abs=0), seed
        found = [bounds(network, measure, states=states) for states in (1, 2, 4, 1000)]
        assert all(x.lower <= truth * (1 + 1e-15) and truth <= x.upper + 1e-15 for x in found), seed
        assert found[-1].exact
        assert found[-1].upper - found[-1].lower <= 1e-11 * truth + 1e-300
        loose += not found[1].exact
    assert loose > 30


@pytest.mark.parametrize("first", [0, 12, 24])
def test_exact_sensitivities_agree_with_enumeration(first):
    for seed in range(first, first + 12):
        network, measure, truth = case(seed)
        result = estimate(network, measure, "exact", sensitivities=True)
        assert result.value == pytest.approx(truth, rel=1e-12, abs=0)
        for part in ("link", "node"):
            up, down = conditionals(network, measure, part)
            assert result.series[f"{part}_loss_if_up"].values == pytest.approx(up, abs=1e-14), seed
            slopes = result.series[f"{part}_sensitivity"].values
            assert slopes == pytest.approx(down - up, abs=1e-14), seed


def rational_unreliability(count, ends, failure, terminals):
    """Q as a fraction, from the probability of every partition of all the nodes."""
    weights = {tuple(range(count)): Fraction(1)}
    for (u, v), q in zip(ends, failure, strict=True):
        before, weights = weights, {}
        for label, weight in before.items():
            low, high = sorted((label[u], label[v]))
            joined = tuple(low if x == high else x for x in label)
            weights[label] = weights.get(label, 0) + weight * q
            weights[joined] = weights.get(joined, 0) + weight * (1 - q)
    return sum(w for label, w in weights.items() if len({label[t] for t in terminals}) > 1)


@pytest.mark.parametrize("terminals", [(0, 1), (0, 6), tuple(range(7))])
def test_sensitivities_keep_their_digits_in_a_rare_event(terminals):
    ends = [(u, v) for u in range(6) for v in range(u) if u - v != 3] + [(6, 4), (6, 5)]
    failure = [Fraction(1, 2**30)] * 12 + [Fraction(1, 2**28)] * 2
    network = Network(range(7), ends, link_failure=[float(q) for q in failure])
    series = estimate(network, Unreliability(terminals), "exact", sensitivities=True).series
    for link in range(len(ends)):
        up, down = (
            rational_unreliability(7, ends, [*failure[:link], q, *failure[link + 1 :]], terminals)
            for q in (0, 1)
        )
        found = series["link_loss_if_up"].values[link], series["link_sensitivity"].values[link]
        assert found == pytest.approx((float(up), float(down - up)), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "terminals", "link_failure", "node_failure", "truth"),
    [
        ("dodecahedron", [1, 20], 1e-6, 0, 2.00000600002e-18),
        ("dodecahedron", [1, 20], 0.05, 0.02, 4.04120760390e-02),
        ("dodecahedron", None, 0.1, 0, 2.28691640614e-02),
        ("dodecahedra:3", [1, 20], 1e-6, 0, 8.00007200043e-54),
        ("complete:10", None, 0.55, 0, 4.58480608893e-02),
        ("grid:6x6", [1, 6, 31, 36], 1e-3, 0, 4.00800199198e-06),
        ("grid:10x10", [1, 100], 0.01, 0, 2.04030398075e-04),
    ],
)
def test_exact_gives_known_values(name, terminals, link_failure, node_failure, truth):
    value = exact(built_in(name, link_failure, node_failure), Unreliability(terminals))
    assert value == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("odd", "even", "clusters", "truth"),
    [
        (0.001, 0.01, 1, 8.795590724e-6),
        (0.05, 0.1, 2, 1.294446676e-4),
        (0.05, 0.1, 4, 4.915086014e-10),
    ],
)
def test_exact_counts_clusters_on_a_grid_of_failing_nodes(odd, even, clusters, truth):
    grid, terminals = built_in("grid:9x9", 0), [1, 9, 41, 73, 81]
    failure = np.where(np.arange(81) % 2, odd, even)
    failure[np.array(terminals) - 1] = 0
    network = Network(grid.nodes, grid.ends, link_failure=0, node_failure=failure)
    value = exact(network, Unreliability(terminals, max_clusters=clusters))
    assert value == pytest.approx(truth, rel=1e-9, abs=0)


def test_exact_marks_an_underflow():
    problem = build_problem(built_in("complete:6", 1e-80), Unreliability())
    answer = get_method("exact").prepare(problem, {"sensitivities": False}, Setup())
    assert (answer.loss, answer.underflow) == (0, True)
    assert bounds(built_in("complete:6", 1e-80)).upper > 0


@pytest.mark.parametrize(("name", "limit"), [("grid:50x50", None), ("grid:10x10", "100kB")])
def test_exact_refuses_what_does_not_fit(name, limit):
    with pytest.raises(netrel.LimitError, match=r"frontier or auto.*netrel bounds.*--memory-limit"):
        netrel.estimate(built_in(name, 0.01), method="exact", memory_limit=limit, store=False)


def test_a_stopped_sweep_gives_no_answer():
    stop = Stop()
    stop.set()
    problem = build_problem(built_in("grid:8x8", 0.1), Unreliability())
    with pytest.raises(Stopped):
        get_method("exact").prepare(problem, {"sensitivities": False}, Setup(stop=stop))


@pytest.mark.parametrize(
    ("name", "width"), [("grid:30x30", 30), ("grid:6x80", 6), ("torus:12x12", 24)]
)
def test_the_order_is_good_whatever_the_names(name, width):
    for seed in range(3):
        network, _ = shuffled(built_in(name, 0.1), seed)
        reduced = reduced_form(build_problem(network, Unreliability()), Stop())
        assert find_link_order(reduced, Stop(), effort=1e5).schedule.width <= width


def test_frontier_is_unbiased_with_two_states():
    errors = []
    for seed in range(120):
        network, measure, truth = case(seed)
        if seed & 2:
            result = estimate(network, measure, "frontier", 20_000, states=2)
            assert abs(result.value - truth) <= 4.5 * result.std_error + 1e-11 * truth, seed
            if result.rel_error > 1e-9:
                errors.append((result.value / truth - 1, result.rel_error))
    bias, deviations = np.array(errors).T
    assert len(errors) > 20
    assert abs(bias.mean()) < 4 * np.linalg.norm(deviations) / len(errors) < 0.005


def test_sampled_sensitivities_are_unbiased():
    scores = []
    for seed in [seed for seed in range(60) if seed & 2 and seed % 3]:
        network, measure, _ = case(seed)
        truth = estimate(network, measure, "exact", sensitivities=True)
        result = estimate(network, measure, "frontier", 20_000, states=3, sensitivities=True)
        assert abs(result.value - truth.value) <= 4.5 * result.std_error + 1e-11
        for name in ("link_sensitivity", "node_sensitivity"):
            found = result.series[name]
            error = np.subtract(found.values, truth.series[name].values)
            assert np.all(np.abs(error) <= 4.5 * np.array(found.std_errors) + 1e-11), seed
            scores += [x / s for x, s in zip(error, found.std_errors, strict=True) if s > 1e-7]
    assert len(scores) > 150
    assert 0.7 < np.std(scores) < 1.3


def test_sampled_sensitivities_see_a_rare_event():
    network, measure = built_in("grid:7x7", 1e-9), Unreliability([1, 49])
    truth = estimate(network, measure, "exact", sensitivities=True)
    result = estimate(network, measure, "frontier", 20, states=64, sensitivities=True)
    assert not result.exact
    for name in ("link_sensitivity", "node_sensitivity"):
        assert result.series[name].values == pytest.approx(
            truth.series[name].values, rel=1e-3, abs=1e-3 * truth.value
        )


@pytest.mark.parametrize(
    ("name", "terminals", "q", "truth", "tolerance"),
    [
        ("grid:50x50", [1, 2500], 0.01, 2.0403040e-04, 1e-4),
        ("hypercube:7", [1, 128], 1e-3, 2e-21, 1e-4),
        ("torus:20x20", None, 1e-3, 4e-10, 1e-3),
        ("complete:30", None, 1e-6, 3e-173, 1e-2),
        ("complete:130", [1, 2], 0.5, 2 * 0.5**129, 1e-2),
    ],
)
def test_frontier_on_wide_networks(name, terminals, q, truth, tolerance):
    network, names = shuffled(built_in(name, q), 1)
    measure = Unreliability(terminals and [names[node - 1] for node in terminals])
    result = estimate(network, measure, "frontier", 2)
    assert result.value == pytest.approx(truth, rel=tolerance, abs=0)


def test_a_danger_that_all_states_share_takes_no_places():
    # The far terminal's own danger is half of Q. Ranking states by it gives a variance of 1e-7.
    network, measure = built_in("grid:8x8", 0.03), Unreliability([1, 64])
    truth = estimate(network, measure, "exact").value
    result = estimate(network, measure, "frontier", 1500, states=16)
    assert abs(result.value - truth) <= 4.5 * result.std_error
    assert result.rel_variance < 2e-8


def test_frontier_is_exact_when_nothing_is_resampled():
    problem = build_problem(built_in("grid:4x4", 0.1), Unreliability())
    options = {"states": 100, "sensitivities": False}
    assert isinstance(get_method("frontier").prepare(problem, options, Setup()), Exact)


def test_a_replication_does_not_depend_on_the_one_before():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.petersen_graph())
    graph.add_edge(0, 4)
    problem = build_problem(Network.from_networkx(graph, link_failure=0.2), Unreliability())
    sampler = get_method("frontier").sampler(problem, {"states": 8, "sensitivities": True}, {})
    first, _, again = (sampler.run(np.random.SFC64(seed), 50, Stop()) for seed in (1, 2, 1))
    assert first.moments == again.moments
    assert first.moments.std > 0
    assert (first.series["link_sensitivity"].mean == again.series["link_sensitivity"].mean).all()


def test_bounds_tighten_with_the_states():
    network, measure = built_in("grid:10x10", 0.01), Unreliability([1, 100])
    found = [bounds(network, measure, states=states) for states in (4, 64, 1024)]
    gaps = [x.upper - x.lower for x in found]
    assert all(x.lower < 2.04030398075e-04 < x.upper for x in found)
    assert gaps[0] > 10 * gaps[1] > 100 * gaps[2]
    assert gaps[2] < 1e-7


def test_bounds_refuse_what_they_cannot_do():
    network = built_in("grid:10x10", 0.01)
    for measure in (netrel.ConnectedPairs(), Unreliability(min_component=3)):
        with pytest.raises(netrel.InputError, match="bounds are for unreliability"):
            bounds(network, measure)
    with pytest.raises(netrel.InputError, match="states"):
        bounds(network, states=0)
    with pytest.raises(netrel.LimitError, match="--memory-limit"):
        bounds(network, memory_limit="20kB")


def test_clusters_of_a_network_that_starts_in_pieces():
    graph = nx.disjoint_union_all([nx.complete_graph(4)] * 3)
    network, measure = Network.from_networkx(graph, link_failure=0.5), Unreliability(max_clusters=7)
    one = np.array([0, 38, 19, 6, 1]) / 64  # the law of the number of components of each piece
    truth = np.convolve(np.convolve(one, one), one)[8:].sum()
    assert exact(network, measure) == pytest.approx(truth, rel=1e-12)
    result = estimate(network, measure, "frontier", 50_000, states=2)
    assert abs(result.value - truth) <= 4 * result.std_error < 0.1 * truth
    found = bounds(network, measure, states=2)
    assert found.lower < truth < found.upper
