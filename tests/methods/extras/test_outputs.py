"""The distribution, the histogram, mean repair times and rank correlations."""

import math
import shlex
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import netrel
from netrel._methods.registry import METHOD_NAMES, get_method
from netrel.plots.samples import samples as plot_samples
from tests import oracle
from tests.processes import bits, call, call_json, query

BRIDGE = netrel.read_network("bridge", link_failure=0.1)
ENDS = netrel.Unreliability([1, 20])
# turnip-ce samples as turnip does, after a long pilot.
SAMPLED = [x for x in METHOD_NAMES if get_method(x).sampler and x not in ("auto", "turnip-ce")]
COUNTS = ("pairs", "two-path-pairs", "components")


def enumerated(network, measure):
    law = defaultdict(float)
    for chance, links in oracle.states(network):
        is_split = len(set(oracle.labels_of(len(network.nodes), links))) > 1
        if is_split or not getattr(measure, "given_disconnected", False):
            law[oracle.state_value(network, measure, links)] += chance
    return {count: chance / sum(law.values()) for count, chance in law.items()}


def distribution(network, measure, **settings):
    result = netrel.estimate(network, measure, distribution=True, store=False, **settings)
    return result, result.series["distribution"]


@pytest.mark.parametrize("kind", COUNTS)
def test_exact_distributions_match_enumeration(kind):
    networks = [BRIDGE, *(oracle.random_network(x, failing_nodes=x % 2) for x in range(1, 9))]
    for seed, network in enumerate(networks, 1):
        measure = oracle.random_measure(seed, network, kind)
        if truth := enumerated(network, measure):
            result, found = distribution(network, measure)
            assert result.exact
            assert dict(zip(found.keys, found.values, strict=True)) == pytest.approx(truth, 1e-12)
            assert result.value == pytest.approx(sum(x * p for x, p in truth.items()), 1e-12, 1e-14)


@pytest.mark.parametrize("method", ["crude", "crude-skip"])
@pytest.mark.parametrize(
    "measure",
    [netrel.ConnectedPairs(), netrel.TwoPathPairs(given_disconnected=True), netrel.Components()],
)
def test_sampled_distributions_match_enumeration(method, measure):
    bridge = netrel.read_network("bridge", link_failure=0.4)
    _, found = distribution(bridge, measure, method=method, samples=500_000, seed=1)
    truth = enumerated(bridge, measure)
    assert list(found.keys) == sorted(truth)
    for count, chance, error in zip(found.keys, found.values, found.std_errors, strict=True):
        assert abs(chance - truth[count]) <= 4 * error < 0.005


def test_a_distribution_beyond_enumeration_has_the_closed_form():
    """A ring with k links down has k components."""
    ring = netrel.read_network("ring:200", link_failure=1e-3)
    _, found = distribution(ring, netrel.Components(), method="exact")
    assert found.values[1:60] == pytest.approx(stats.binom.pmf(range(2, 61), 200, 1e-3), 1e-10)


def test_a_wide_distribution_is_sampled_stored_and_resumed(capsys):
    """Two components are nearly always one lone node and the rest."""
    line = shlex.split(
        "complete:30 --link-failure 0.75 --measure components --distribution --seed 1"
    )
    first = call_json(capsys, "estimate", *line, "--samples", 3000)
    more = call_json(capsys, "resume", first["run_id"], "--samples", 30_000)
    found = more["series"]["distribution"]
    assert not more["exact"]
    assert np.dot(found["keys"], found["values"]) == pytest.approx(more["value"], 1e-12)
    assert abs(found["values"][1] - 30 * 0.75**29) < 4 * found["std_errors"][1]
    assert query("SELECT outcome, value FROM run_series") == list(
        zip(found["keys"], found["values"], strict=True)
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--distribution", "give the measure pairs"),
        ("--distribution --measure pairs --method cuts", "use auto, exact, crude-skip, crude"),
        ("--method exact -o histogram=true", "has no option 'histogram'"),
        ("--method gs -o mean_repair_times=true --correlation 0.2", "needs independent links"),
        ("--rank-correlation 0.5 --degrees-of-freedom 4", "fixes a Gaussian copula"),
        ("--rank-correlation 5", "below 1"),
    ],
)
def test_what_does_not_fit_is_refused(capsys, line, message):
    status, _, errors = call(capsys, "estimate", "bridge", "--link-failure", 0.1, *line.split())
    assert status == 2
    assert message in errors


@pytest.mark.parametrize("method", SAMPLED)
def test_a_histogram_holds_the_samples_and_leaves_the_estimate_alone(method):
    network = netrel.read_network("dodecahedron", link_failure=0.3)
    own = {"frontier": {"states": 4}, "cuts": {"coarse": False, "reductions": False}}.get(
        method, {}
    )
    settings = {"method": method, "samples": 2000, "seed": 1, "store": False}
    plain = netrel.estimate(network, ENDS, options=own, **settings)
    result = netrel.estimate(network, ENDS, options=own | {"histogram": True}, **settings)
    assert bits(result)[:3] == bits(plain)[:3]
    edges, shares = result.series["histogram"].keys, result.series["histogram"].values
    assert sum(shares) == pytest.approx(1, 1e-12)
    slack = 1.1 if method == "cuts" else 1.00001  # its samples are drawn apart
    assert result.value / 10**0.1 / slack <= np.dot(edges, shares) <= result.value * slack


def test_the_picture_of_a_histogram(capsys):
    line = shlex.split("dodecahedron -t 1 -t 20 --link-failure 1e-3 --method turnip --samples 5000")
    call_json(capsys, "estimate", *line, "-o", "histogram=true")
    call_json(capsys, "estimate", *line)
    assert call(capsys, "plot", "samples", 1)[0] == 0
    assert Path("samples.png").read_bytes().startswith(b"\x89PNG")
    counts, sums = (axes.patches[0].get_data() for axes in plot_samples(1).axes)
    assert [counts.values.sum(), sums.values.sum()] == pytest.approx([1, 1])
    assert counts.values @ counts.edges[1:] < math.log10(2e-9) < sums.values @ sums.edges[1:]
    assert "-o histogram=true" in call(capsys, "plot", "samples", 2)[2]


def repair_times(network, measure, samples, **options):
    settings = {"method": "gs", "samples": samples, "seed": 1, "store": False}
    options["mean_repair_times"] = True
    result = netrel.estimate(network, measure, options=options, **settings)
    return result.series["link_repair_time_given_failure"]


def test_the_mean_repair_times_of_the_dodecahedron():
    """One of two stars is down, and a link that is down waits 1 more than one that is not."""
    found = repair_times(netrel.read_network("dodecahedron", link_failure=1e-6), ENDS, 30_000)
    for ends, time, error in zip(found.keys, found.values, found.std_errors, strict=True):
        expected = 1 / math.log(1e6) + 0.5 * bool({"1", "20"} & set(ends))
        assert abs(time - expected) <= 4 * error + 1e-5
        assert error < 0.012


@pytest.mark.parametrize("law", ["exponential", "uniform", "normal"])
def test_mean_repair_times_match_those_of_failed_states(law):
    q = np.array([0.2, 0.3, 0.4, 0.5, 0.25])
    network = netrel.Network(BRIDGE.nodes, BRIDGE.ends, link_failure=q)
    laws = {
        "exponential": stats.expon(0, -1 / np.log(q)),
        "uniform": stats.uniform(0, 1 / (1 - q)),
        "normal": stats.norm(1 + stats.norm.ppf(q)),
    }
    times = laws[law].rvs((1_000_000, 5), np.random.default_rng(1))
    a, b, c, d, e = (times < 1).T
    failed = times[~(a & d | b & e | a & c & e | b & c & d)]
    found = repair_times(network, netrel.Unreliability([1, 4]), 200_000, repair_times=law)
    assert found.values == pytest.approx(failed.mean(axis=0), rel=0.02)


def test_a_rank_correlation_is_that_of_the_latent_values(capsys):
    latent = netrel.Copula.from_rank_correlation(0.5).correlation
    pairs = np.random.default_rng(1).multivariate_normal([0, 0], [[1, latent], [latent, 1]], 10**5)
    assert stats.spearmanr(pairs).statistic == pytest.approx(0.5, abs=0.008)
    np.savetxt("ranks.csv", 0.5 + 0.5 * np.eye(5), delimiter=",")
    line = shlex.split("estimate bridge --link-failure 0.1 --method crude --samples 1e4 --seed 1")
    runs = [("--correlation", latent), ("--rank-correlation", 0.5)]
    assert {call_json(capsys, *line, *each)["run_id"] for each in runs} == {1}
    Path("ranks.toml").write_text(
        "[[experiments]]\nnetwork = 'bridge'\nlink_failure = 0.1\nrank_correlation = 'ranks.csv'\n"
        "method = 'crude'\nsamples = 1e5\nmeasure = 'pairs'\ndistribution = true"
    )
    [cell] = netrel.run_campaign("ranks.toml").cells
    found = netrel.show(cell.run_id)["series"]["distribution"]
    normal = stats.multivariate_normal(cov=latent + (1 - latent) * np.eye(5), seed=1)
    assert (
        abs(found["values"][0] - normal.cdf([stats.norm.ppf(0.1)] * 5)) < 4 * found["std_errors"][0]
    )
