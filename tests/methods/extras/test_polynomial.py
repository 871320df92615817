"""The failing sets of each size, and the signature."""

import itertools
import math
from pathlib import Path

import pytest

import netrel
from tests import oracle
from tests.processes import call, call_json


def test_the_bridge_has_the_published_counts(capsys):
    line = ["polynomial", "bridge", "-t", 1, "-t", 4, "--link-failure", 0.1]
    found = call_json(capsys, *line)
    assert found["failing_sets"] == [0, 0, 2, 8, 5, 1]
    assert found["signature"] == [0, 0.2, 0.6, 0.2, 0]
    assert found["value"] == pytest.approx(0.02152, 1e-14)
    assert call_json(capsys, *line) == found
    assert "3,8,0.8,0.6," in call(capsys, *line[:-2], "--format", "csv")[1]


@pytest.mark.parametrize("kind", oracle.CRITERIA)
def test_the_counts_match_enumeration(kind):
    for seed in range(15):
        network = oracle.random_network(seed)
        measure, links = oracle.random_measure(seed, network, kind), network.ends.tolist()
        expected = [
            sum(oracle.state_value(network, measure, up) for up in itertools.combinations(links, k))
            for k in range(len(links), -1, -1)
        ]
        assert list(netrel.polynomial(network, measure, store=False).failing_sets) == expected


@pytest.mark.parametrize("terminals", [None, [1, 64]])
def test_the_grids_polynomial_gives_the_exact_value(terminals):
    measure = netrel.Unreliability(terminals)
    counts = netrel.polynomial(netrel.read_network("grid:8x8"), measure).failing_sets
    for q in (0.5, 0.1, 1e-6):
        grid = netrel.read_network("grid:8x8", link_failure=q)
        value = math.fsum(n * q**k * (1 - q) ** (112 - k) for k, n in enumerate(counts))
        assert value == pytest.approx(netrel.estimate(grid, measure, method="exact").value, 1e-12)
    if terminals is None:  # the spanning trees, to the last digit
        assert math.comb(112, 49) - counts[49] == 126231322912498539682594816


@pytest.mark.parametrize(
    "measure",
    [netrel.Unreliability([5], sources=[1, 9]), netrel.Unreliability(min_component=6)],
)
def test_the_sampled_signature_matches_the_exact_one(measure):
    grid = netrel.read_network("grid:3x3")
    exact = netrel.polynomial(grid, measure)
    found = netrel.polynomial(grid, measure, method="pmc", samples=400_000, seed=1)
    assert found.failing_sets is None
    assert abs(found.result.value - exact.result.value) < 4 * found.result.std_error
    for one, other, error in zip(found.signature, exact.signature, found.std_errors, strict=True):
        assert abs(one - other) <= 4 * error < 0.004


def test_a_wide_networks_signature_is_sampled_in_a_campaign():
    """The last failure is the fatal one only if it is that of the terminals' own link."""
    Path("wide.toml").write_text(
        "[[experiments]]\nnetwork = 'complete:20'\nterminals = [1, 2]\npolynomial = true\n"
        "method = 'pmc'\nsamples = 4e5"
    )
    [cell] = netrel.run_campaign("wide.toml").cells
    found = netrel.show(cell.run_id)["series"]["signature"]
    assert found["keys"][-1] == 190
    assert abs(found["values"][-1] - 1 / 190) < 4 * found["std_errors"][-1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bridge --node-failure 0.1", "counts links only"),
        ("bridge --method gs", "use auto, exact, pmc"),
        ("complete:20 --method exact --memory-limit 1MB", "auto to sample the signature"),
    ],
)
def test_what_does_not_fit_is_refused(capsys, line, message):
    status, _, errors = call(capsys, "polynomial", *line.split())
    assert status == 2
    assert message in errors
