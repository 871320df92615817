"""Kinds of problem on which an answer can be wrong with no sign of it, each with its true value."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel import ConnectedPairs, InputError, Network, Supply, Unreliability
from netrel._core.reductions import registry
from netrel._core.reductions.separators import Separators
from scripts.hunting import pieces
from tests.enumeration import States
from tests.runs.test_checks import SMOOTH, codes, evidence_of

QUIET = {"store": False, "workers": 1, "seed": 1}
BRIEFLY = {"rel_error": 0.01, "max_seconds": 5}
ENDS = Unreliability([0, 1])


def built(piece, q, **more):
    """Return the network of a piece between the nodes 0 and 1, whose families have these q."""
    net = pieces.Builder()
    piece.build(net, q, *net.add(2))
    tails, heads, families, capacity, _ = np.array(net.links).T
    return Network(
        range(len(net.nodes)),
        np.column_stack((tails, heads)).astype(int),
        link_failure=np.array(q)[families.astype(int)],
        node_failure=np.array(q)[net.nodes],
        capacity=capacity if np.isfinite(capacity).any() else None,
        **more,
    )


def assert_right(result, truth):
    assert not result.warnings
    assert abs(result.loss - truth) <= 4 * result.std_error + 1e-9 * truth


def between_hubs(branches):
    """Return branches that meet two expanders at different nodes. Those have the family 2."""
    hubs, feeds = [pieces.Expander(60, 12, 2, seed) for seed in (1, 2)], [pieces.FatLink(4, 2)] * 3
    return pieces.Hubs([feeds, branches, feeds], hubs)


SITE = pieces.Clique(13, 1, 3)
COMPOSED = {
    # One search for all the sites would spend its work on one, and be 2% too low.
    "sites in series": (
        pieces.Series([SITE, pieces.Clique(9, 2, 4), SITE], [0, 0]),
        [0, 0.0012, 8.3e-6, 1.3e-4, 7.5e-5],
    ),
    # A short list of cuts holds 96% of the loss, and the residual finds none of the others.
    "sites that share three nodes": (
        pieces.Series([pieces.Joint([SITE, pieces.Clique(6, 3, 1)], []), SITE], [0]),
        [0, 0.08, 0, 0.5],
    ),
    "sites between hubs": (between_hubs([SITE] * 5), [0, 0.3, 1e-9, 0.3]),
    "layers of switches": (pieces.Stages([22] * 7, 0, [1] * 7), [0, 0.1]),
}


@pytest.mark.parametrize("name", COMPOSED)
def test_auto_is_right_on_compositions_of_dense_sites(name):
    piece, q = COMPOSED[name]
    result = netrel.estimate(built(piece, q), ENDS, rel_error=0.003, **QUIET)
    assert_right(result, piece.law(q, pieces.REACH)[0])


@pytest.mark.parametrize(("count", "q"), [(16, 0.002), (24, 0.03)])
def test_samplers_with_one_blind_spot_do_not_confirm_each_other(count, q):
    """They all see the three links, and none sees the paths, which fail as often."""
    paths = pieces.Tied(pieces.Parallel(pieces.paths(count, 10, 1)), 20 * count, 2)
    qs = [0, q, 1 - 1e-9, paths.law([0, q], pieces.REACH)[0] ** (1 / 3)]
    piece = pieces.Series([paths, pieces.FatLink(3, 3)], [0])
    result = netrel.estimate(built(piece, qs), ENDS, samples=20_000, **QUIET)
    assert result.warnings or result.loss == pytest.approx(2 * qs[3] ** 3, rel=0.03, abs=0)


@pytest.mark.parametrize("q", [0.01, 0.06])
def test_dense_sites_of_poor_links_do_not_blind_the_residual(q):
    """A draw is costly even untempered. The paths between the sites add 9% to an easy cut."""
    hubs, feeds = [pieces.Expander(50, 49, 2, 0)] * 2, [pieces.FatLink(1, 0)]
    piece = pieces.Tied(pieces.Hubs([feeds, pieces.paths(12, 10, 1), feeds], hubs), 150, 3)
    hidden = piece.law([0, q], pieces.REACH)[0]
    piece, qs = pieces.Series([piece, pieces.FatLink(2, 4)], [0]), [0, q, 0.45, 1 - 1e-9]
    result = netrel.estimate(built(piece, [*qs, (10 * hidden) ** 0.5]), ENDS, **BRIEFLY, **QUIET)
    assert result.warnings or abs(result.loss - 11 * hidden) <= 5 * result.std_error + hidden / 10


def tied_paths(count, length, q):
    """Return two cliques of 18 nodes with paths between them, and the chance that all are down.

    The cliques have the nodes 2 to 19 and 20 to 37. Weak ties keep the paths from being factored.
    """
    net, cliques = pieces.Builder([0, 0]), [pieces.Expander(18, 17, 2, 0)] * 2
    one, other = (each.add(net, [0, q, 1e-4]) for each in cliques)
    for at, path in enumerate(pieces.paths(count, length, 1)):
        path.build(net, [0, q], one[at % 18], other[at % 18])
    ties = np.random.default_rng(1).integers(38, len(net.nodes), (60, 2)).tolist()
    links = [(tail, head, [0, q, 1e-4][family]) for tail, head, family, *_ in net.links]
    return links + [(*pair, 1 - 1e-9) for pair in ties], (1 - (1 - q) ** length) ** count


def network_of(links):
    ends = np.array([link[:2] for link in links])
    return Network(range(ends.max() + 1), ends, link_failure=[link[2] for link in links])


def test_many_known_cuts_do_not_hide_a_family_of_unknown_ones():
    """The cuts around 400 terminals explain most failures that the residual meets."""
    (links, hidden), leaves = tied_paths(30, 2, 0.15), range(68, 468)
    q, pick = (20 * hidden / 400) ** (1 / 3), partial(np.random.default_rng(0).choice, 18, 3, False)
    links += [(leaf, 2 + leaf % 2 * 18 + node, q) for leaf in leaves for node in pick()]
    result = netrel.estimate(network_of(links), Unreliability(leaves), **BRIEFLY, **QUIET)
    assert result.warnings or result.loss == pytest.approx(21 * hidden, rel=0.02, abs=0)


def test_a_sensitivity_that_rests_on_unknown_cuts_is_right_or_flagged():
    """The last link matters if the paths are all down, or else both others at node 0."""
    links, hidden = tied_paths(8, 30, 0.01)
    q = (2 * hidden) ** 0.5
    links += [(0, 18, q), (0, 19, q), (1, 33, 0.01), (1, 34, 0.01), (0, 35, 1e-6)]
    wanted = {"options": {"sensitivities": True}}
    result = netrel.estimate(network_of(links), ENDS, **wanted, **BRIEFLY, **QUIET)
    series = result.series["link_sensitivity"]
    gap = abs(series.values[-1] - 3 * hidden)
    assert series.warnings[-1] or gap <= 5 * series.std_errors[-1] + 0.03 * hidden


PARALLEL = [
    (pieces.Parallel([pieces.Clique(14, 1, 2)] * 2), [0, 0.05, 0.05]),
    (pieces.Parallel([pieces.Stages([13] * 3, 0, [1] * 3)] * 3), [0, 0.1]),
]
PARALLEL_NAMES = ["two dense sites", "three planes of switches"]


@pytest.mark.parametrize(("piece", "q"), PARALLEL, ids=PARALLEL_NAMES)
def test_parallel_branches_with_failing_nodes(piece, q):
    result = netrel.estimate(built(piece, q), ENDS, rel_error=0.002, **QUIET)
    assert_right(result, piece.law(q, pieces.REACH)[0])


@pytest.mark.parametrize(
    ("feeders", "demand", "truth"),
    [
        ([pieces.FatLink(3, 1, 100)], 100.00001, 3e-12 * 1e-5 + 1e-18 * 100),
        ([pieces.FatLink(1, 1, 1000), pieces.FatLink(1, 1, 2000)], 1000.01, 1e-6 * 0.01 + 1e-9),
    ],
)
def test_a_tiny_shortfall_hides_no_blackout(feeders, demand, truth):
    network = built(
        pieces.Series([pieces.Parallel(feeders), pieces.Clique(12, 2)], [0]), [0, 1e-6, 1e-3]
    )
    result = netrel.estimate(network, Supply([0], [1], demand), rel_error=0.003, **QUIET)
    assert not result.warnings
    assert result.loss == pytest.approx(truth, rel=0.012, abs=0)


@pytest.mark.parametrize("method", ["exact", "crude", "cuts"])
@pytest.mark.parametrize(("huge", "small"), [(1e11, 1), (3e9, 0.007), (1e8 / 3, 1 / 7)])
def test_a_small_load_beside_a_huge_one(method, huge, small):
    network = Network("abc", [(0, 1), (0, 2)], link_failure=[0, 0.1], capacity=[math.inf, 5])
    measure = Supply(["a"], demand={"b": huge, "c": small})
    result = netrel.estimate(network, measure, method=method, rel_error=0.003, **QUIET)
    assert abs(result.loss - 0.1 * small) <= 4 * result.std_error + 1e-6 * small


def test_a_load_too_small_to_count_is_refused():
    network = Network("abc", [(0, 1), (0, 2)], link_failure=[0, 0.1], capacity=[math.inf, 5])
    with pytest.raises(InputError, match="a demand of 1 is too small"):
        netrel.estimate(network, Supply(["a"], demand={"b": 1e20, "c": 1}), **QUIET)


def test_a_frequency_whose_quick_repairs_may_be_missed_says_so():
    """Two cliques in parallel fail rarely, but their links are repaired in no time."""
    piece = pieces.Series([pieces.FatLink(2, 1), pieces.Parallel([pieces.Clique(7, 2)] * 2)], [0])
    q = [0, 7e-9, 0.05]
    hours = np.where(built(piece, q).link_failure > 1e-3, 1e-4, 10)
    network = built(piece, q, repair_hours=hours)
    asked = {"measure": Supply([0], [1]), "frequency": True, **QUIET}
    truth = netrel.estimate(network, method="exact", **asked).outages_per_year
    for options in ({}, {"reductions": False}):
        result = netrel.estimate(network, method="cuts", options=options, samples=20_000, **asked)
        series = result.series["outages_per_year"]
        assert (
            series.warnings[0]
            or abs(series.values[0] - truth) <= 4 * series.std_errors[0] + 1e-9 * truth
        )
    assert truth > 10 * 2 * 8760 / 10 * q[1] ** 2


@pytest.mark.parametrize(
    ("more", "measure", "lost"),
    [
        ({"one_way": True}, {}, lambda states: np.isinf(states.hops(["0"])["3"])),
        ({}, {"max_hops": 2}, lambda states: states.hops(["0"])["3"] > 2),
        ({"capacity": 1}, {"min_flow": 2}, lambda states: states.shortfall(["0"], {"3": 2}) > 0),
    ],
    ids=["one-way", "hops", "flow"],
)
def test_the_polynomial_keeps_directions_hops_and_capacities(more, measure, lost):
    ends, asked = (
        [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)],
        Unreliability([3], sources=[0], **measure),
    )
    found = netrel.polynomial(Network(range(4), ends, **more), asked, store=False)
    states = States(Network(range(4), ends, link_failure=0.5, **more))
    assert found.failing_sets == tuple(np.bincount(states.down[lost(states)].sum(axis=1)))
    assert found.result.value == states.mean(lost(states))
    with pytest.raises(InputError, match="signature is not sampled"):
        netrel.polynomial(Network(range(4), ends, **more), asked, method="pmc", store=False)


def test_the_first_order_of_too_many_cuts_to_list_is_right_or_a_lower_limit():
    piece = pieces.Parallel([pieces.Stages([6] * 3, 0, [1] * 3)] * 4)
    found = netrel.cuts(built(piece, [0, 0.01]), ENDS, top=1, **QUIET)
    assert found.smallest_size == 24
    assert found.first_order == pytest.approx(3**4 * 0.01**24, rel=1e-4, abs=0)
    assert found.first_order_error <= 1e-4 * found.first_order


def test_the_first_order_does_not_overflow():
    ends = [(0, 1), (1, 2), (1, 3), (3, 4), (3, 5), (0, 5), (3, 4), (4, 3)]
    failure = [0.45, 0.35, 0.1, 1e-3, 9e-4, 0.07, 9e-10, 7e-3]
    network = Network(range(6), ends, link_failure=failure, node_failure=[0, 0.63, 0, 0, 0, 0])
    found = netrel.cuts(network, Unreliability([2, 3, 4, 5], max_clusters=3), **QUIET)
    assert found.first_order == pytest.approx(0.63 * 1e-3 * 9e-4 * 9e-10 * 7e-3, rel=1e-3, abs=0)


@pytest.mark.parametrize("method", ["auto", "crude"])
@pytest.mark.parametrize("measure", [ConnectedPairs(), netrel.Components()], ids=str)
def test_links_that_join_islands_come_first(measure, method):
    network = Network("abcde", [(0, 1), (1, 2), (3, 4)], link_failure=0.01)
    asked = {"new_link_failure": 0.01, "method": method, "samples": 200_000, **QUIET}
    found = netrel.improve(network, measure, **asked)
    joins = [len(set(each.nodes) & set("abc")) == 1 for each in found.candidates]
    assert joins == [True] * 6 + [False] * 4
    best = found.candidates[0]
    ends = [*network.ends.tolist(), ["abcde".index(node) for node in best.nodes]]
    with_it = netrel.estimate(Network("abcde", ends, link_failure=0.01), measure, **QUIET).value
    truth = 4 - with_it if isinstance(measure, ConnectedPairs) else with_it - 2
    assert abs(best.loss - truth) <= 4 * best.std_error + 1e-12
    assert best.interval[0] <= best.loss <= best.interval[1]
    assert best.saving > 1
    assert not best.warning or method == "crude"


def test_perfect_links_are_no_alarm_where_nodes_fail():
    Path("links.csv").write_text("from,to,q\na,b,0\nb,c,0\nc,a,0\n")
    Path("nodes.csv").write_text("node,q\nb,0.6\n")
    assert "no link ever fails" in netrel.read_network("links.csv").notes[0]
    assert not netrel.read_network("links.csv", node_failure=0.1).notes
    assert not netrel.read_network(
        "links.csv", node_table="nodes.csv", default_node_failure=0
    ).notes


def test_a_higher_estimate_of_known_variance_is_not_contradicted_by_a_lower_one():
    lower, higher = ((SMOOTH.mean() * x, 1e-3) for x in (0.6, 1.4))
    assert codes(evidence_of(SMOOTH, second=lower)) == ["unconfirmed"]
    assert codes(evidence_of(SMOOTH, second=higher)) == ["contradicted"]


@pytest.mark.parametrize(("piece", "q"), PARALLEL, ids=PARALLEL_NAMES)
def test_a_search_that_cannot_list_the_cuts_does_not_vouch_for_them(monkeypatch, piece, q):
    """Without the reduction that factors them, they stand for branches that no two nodes part."""
    others = [kind for kind in registry.REDUCTIONS if not issubclass(kind, Separators)]
    monkeypatch.setattr(registry, "REDUCTIONS", others)
    result = netrel.estimate(built(piece, q), ENDS, method="cuts", rel_error=0.01, **QUIET)
    assert result.loss < 0.8 * piece.law(q, pieces.REACH)[0]
    assert {warning.code for warning in result.warnings} & {"unconfirmed", "unreliable-variance"}
