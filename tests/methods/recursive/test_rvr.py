"""`rvr`, `rvr-pc` and `factoring` against exact values and published variances."""

import math
import threading

import numpy as np
import pytest
from numpy.random import SFC64

import netrel
from netrel._ext.recursive.sampler import RecursiveSampler
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.base import Setup
from netrel._methods.recursive import recursion
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from tests.methods.test_every_method import assert_matches_enumeration

SAMPLERS = ["rvr", "rvr-pc"]
METHODS = [*SAMPLERS, "factoring"]
CORNERS_3, CORNERS_6 = [1, 3, 7, 9], [1, 6, 31, 36]

# The dodecahedron between nodes 1 and 20: a row for each link failure, a column for each node's.
FAILURES = [0.1, 0.05, 0.02, 0.01, 0.001]
NODES_AND_LINKS = [
    [2.15205556281e-01, 1.07634071456e-01, 4.46204951620e-02, 2.37409678685e-02, 4.96569841906e-03],
    [1.99366236161e-01, 9.99938935684e-02, 4.04120760390e-02, 2.04077550167e-02, 2.31141821982e-03],
    [1.94487243349e-01, 9.82801659340e-02, 3.97368852887e-02, 1.99572122614e-02, 2.01867848955e-03],
    [1.93395721112e-01, 9.79802737717e-02, 3.96562793119e-02, 1.99164728640e-02, 2.00174020631e-03],
    [1.92594983141e-01, 9.77908051462e-02, 3.96190330614e-02, 1.99026944057e-02, 1.99901604066e-03],
]


def run(name, failure, terminals, method, *, nodes=0.0, samples=50_000, **options):
    network = netrel.read_network(name, link_failure=failure, node_failure=nodes)
    settings = {"samples": samples, "seed": 1, "workers": 1, "store": False}
    measure = netrel.Unreliability(terminals)
    return netrel.estimate(network, measure, method=method, options=options, **settings)


def problem_of(name, failure, terminals, nodes=0.0):
    network = netrel.read_network(name, link_failure=failure, node_failure=nodes)
    return build_problem(network, netrel.Unreliability(terminals))


def is_right(result, truth):
    return abs(result.value - truth) <= max(4 * result.std_error, 1e-3 * truth)


def vrr(result, truth):
    return (1 - truth) / truth / result.rel_variance


@pytest.mark.parametrize("failing_nodes", [False, True])
@pytest.mark.parametrize("method", SAMPLERS)
def test_without_reductions_the_samplers_match_enumeration(method, failing_nodes):
    assert_matches_enumeration(method, "terminals", failing_nodes, {"reductions": False})


@pytest.mark.parametrize(
    ("name", "failure", "terminals", "truth", "published"),
    [
        ("grid:3x3", 1e-3, CORNERS_3, 4.01198592002e-06, 4.49e5),
        ("grid:6x6", 1e-3, CORNERS_6, 4.00800199198e-06, 1.12e5),
        ("grid:6x6", 1e-6, CORNERS_6, 4.00000800000e-12, 1.10e11),
        ("complete:10", 0.55, None, 4.58480608893e-02, 272),
        ("complete:20", 0.55, None, 2.33294880177e-04, 1.10e5),
        ("complete:30", 0.55, None, 8.86419269723e-07, 4.27e7),
        ("complete:50", 0.55, None, 9.47854747253e-12, 6.47e12),
    ],
)
def test_rvr_pc_reaches_the_published_variances(name, failure, terminals, truth, published):
    result = run(name, failure, terminals, "rvr-pc", samples=30_000)
    assert is_right(result, truth)
    assert vrr(result, truth) > published / 1.15


def test_an_answer_whose_square_underflows_keeps_its_error():
    result = run("complete:30", 1e-6, None, "rvr-pc")
    assert result.value == pytest.approx(3e-173, rel=1e-4, abs=0)
    assert result.std_error > 0


@pytest.mark.parametrize("link", range(5))
@pytest.mark.parametrize("node", range(5))
def test_the_dodecahedron_with_failing_nodes_and_links(link, node):
    case, truth = ("dodecahedron", FAILURES[link], [1, 20]), NODES_AND_LINKS[link][node]
    assert run(*case, "factoring", nodes=FAILURES[node]).value == pytest.approx(truth, rel=1e-11)
    for method in SAMPLERS:
        result = run(*case, method, nodes=FAILURES[node])
        assert is_right(result, truth)
        assert link > 1 or node > 1 or not result.warnings


def test_rvr_with_failing_nodes_beats_the_published_variance():
    result = run("dodecahedron", 0.1, [1, 20], "rvr", nodes=0.1, reductions=False)
    assert vrr(result, NODES_AND_LINKS[0][0]) > 23


@pytest.mark.parametrize("method", SAMPLERS)
def test_more_than_64_nodes_agree_with_the_sweep(method):
    case = ("grid:5x16", 0.15, [1, 40, 80])
    result = run(*case, method, nodes=0.02, samples=20_000)
    assert abs(result.value - run(*case, "exact", nodes=0.02).value) < 4 * result.std_error
    assert result.rel_error < 0.005


@pytest.mark.parametrize("method", METHODS)
def test_what_reduces_to_a_tree_is_exact(method):
    result = run("ring:1000", 1e-12, [1, 401], method)
    assert result.exact
    assert result.value == pytest.approx(400e-12 * 600e-12, rel=1e-8, abs=0)


def test_equal_samples_are_exact_only_if_they_equal_the_answer():
    result = run("ring:3", 0.1, None, "rvr-pc")
    assert result.exact
    assert result.value == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3)
    assert not run("bridge", 1e-9, None, "rvr").exact


def test_a_path_of_a_million_nodes():
    exact = get_method("factoring").prepare(problem_of("path:1000000", 1e-9, None), {}, Setup())
    assert exact.loss == pytest.approx(-math.expm1(999_999 * math.log1p(-1e-9)), rel=1e-9)


def test_an_exact_answer_too_small_for_a_double_is_flagged():
    exact = get_method("factoring").prepare(problem_of("complete:5", 1e-90, None), {}, Setup())
    assert exact.loss == 0
    assert exact.underflow


def test_the_first_cutset_and_pathset_cover_failing_terminals():
    result = run("dodecahedron", 0.1, [1, 20], "rvr-pc", nodes=0.05)
    terminals_up, arc_up = 0.95**2, 0.9 * 0.95
    pathset_up = 0.9**5 * 0.95**6
    assert result.details == {
        "first_cutset_down": pytest.approx(1 - terminals_up * (1 - (1 - arc_up) ** 3)),
        "first_pathset_up": pytest.approx(pathset_up),
        "first_pathset_down": pytest.approx(1 - pathset_up),
        "least_vrr": result.details["least_vrr"],
    }
    assert 1 < result.details["least_vrr"] < vrr(result, NODES_AND_LINKS[0][1])


def test_the_first_pathset_is_accurate_when_it_hardly_fails():
    details = run("dodecahedron", 1e-20, [1, 20], "rvr-pc").details
    assert details["first_pathset_down"] == pytest.approx(5e-20, rel=1e-12, abs=0)
    assert details["least_vrr"] == pytest.approx(2e19)


@pytest.mark.parametrize(("down", "up"), [(0.01, 0.6), (0.3, 0.3), (0.2, 0.0), (0.0, 0.9)])
def test_the_least_vrr_is_the_minimum_over_every_unreliability(down, up):
    value = np.linspace(down, 1 - up, 200_001)[1:-1]
    ratios = value * (1 - value) / ((value - down) * (1 - value - up))
    least = recursion.least_vrr(down, 1 - down - up, up)
    assert least * (1 - 1e-12) <= ratios.min() <= least * (1 + 1e-4)


@pytest.mark.parametrize("reductions", [True, False])
@pytest.mark.parametrize("with_pathset", [False, True])
@pytest.mark.parametrize(("name", "terminals"), [("dodecahedron", [1, 20]), ("grid:9x9", [1, 81])])
def test_neither_the_cache_nor_the_past_changes_a_bit(name, terminals, with_pathset, reductions):
    problem = problem_of(name, 0.05, terminals, nodes=0.01)

    def sampler(cache_bytes):
        options = {"with_pathset": with_pathset, "reductions": reductions}
        return RecursiveSampler(recursion.working_graph(problem, Stop(), **options), cache_bytes)

    expected = sampler(0).run(SFC64(1), 1000, Stop()).moments
    for cache_bytes in (2000, 2**20):
        used = sampler(cache_bytes)
        empty = used.used
        assert used.run(SFC64(1), 1000, Stop()).moments == expected
        stop = Stop()
        threading.Timer(0.01, stop.set).start()
        with pytest.raises(Stopped):
            used.run(SFC64(2), 10**12, stop)
        assert used.run(SFC64(1), 1000, Stop()).moments == expected
        assert empty < used.used <= cache_bytes // 8


@pytest.mark.parametrize("name", ["grid:8x8", "grid:40x40"])
def test_factoring_reports_progress_and_can_be_stopped(name):
    stop, reports = Stop(), []

    def report(activity):
        reports.append(activity)
        threading.Timer(0.01, stop.set).start()

    with pytest.raises(Stopped):
        get_method("factoring").prepare(
            problem_of(name, 0.1, None), {}, Setup(stop=stop, report=report)
        )
    assert "% of the branches" in reports[0]


def test_a_step_that_fails_a_huge_bundle_of_links_can_be_stopped():
    """Left alone, one step takes minutes: each failure revisits the rest of the bundle."""
    ends = np.repeat([[0, 2], [2, 3], [3, 1]], 300_000, axis=0)
    network = netrel.Network(
        list("abcd"), ends, link_failure=0.999995, node_failure=[0, 0, 0.1, 0.1]
    )
    problem = build_problem(network, netrel.Unreliability(["a", "b"]))
    sampler, stop = get_method("rvr").sampler(problem, {"reductions": False}, {}), Stop()

    def sample():
        with pytest.raises(Stopped):
            sampler.run(SFC64(1), 10**9, stop)

    worker = threading.Thread(target=sample, daemon=True)
    worker.start()
    worker.join(0.1)
    stop.set()
    worker.join(10)
    assert not worker.is_alive()


def test_a_long_pathset_asks_for_enough_samples_to_fail_each_of_its_links():
    problem = problem_of("grid:60x60", 1e-3, [1, 3600])
    plan = get_method("rvr-pc").prepare(problem, {"reductions": False}, Setup())
    assert plan.min_samples >= 20 * 118


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_weak_spot_away_from_the_terminals_is_found_or_warned_of(method):
    clique = np.column_stack(np.triu_indices(12, 1))
    ends = np.vstack([clique, clique + 12, [(1, 13), (2, 14), (3, 15)]])
    network = netrel.Network(range(24), ends, link_failure=1e-3)
    settings = {"samples": 20_000, "seed": 1, "workers": 1, "store": False}
    result = netrel.estimate(network, netrel.Unreliability([0, 23]), method=method, **settings)
    assert is_right(result, 1e-9) or "outside-bounds" in {w.code for w in result.warnings}
