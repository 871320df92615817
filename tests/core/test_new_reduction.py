"""A reduction of one class serves `exact`, `cuts`, `auto`, the bounds and the sensitivities."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import netrel
from netrel import Network, Unreliability
from netrel._core.answer import Answer
from netrel._core.reduction import Reduction
from netrel._core.reductions import registry
from netrel._core.reductions.separators import Separators
from netrel._problem.capabilities import Capabilities
from netrel._problem.questions.clusters import Connectivity
from scripts.calibration.truths import CompleteGraph

QUIET = {"store": False, "workers": 1, "seed": 1}
ENDS = Unreliability([0, 1])


@dataclass(frozen=True, eq=False)
class SideBySide(Reduction):
    """Where the two terminals separate the network, its branches fail independently."""

    links: list  # of each child
    link_count: int
    is_terminal: np.ndarray

    takes = Capabilities((Connectivity,))
    has_sensitivities = True

    @classmethod
    def of(cls, problem, goal, stop):
        if problem.is_terminal.sum() != 2:
            return None
        at_terminal = problem.is_terminal[problem.ends] > 0
        component = problem.components(~at_terminal.any(axis=1))
        branch = np.where(at_terminal, -1, component[problem.ends]).max(axis=1)
        links = [np.flatnonzero(branch == each) for each in np.unique(branch)]
        children = [
            replace(problem, ends=problem.ends[x], link_failure=problem.link_failure[x])
            for x in links
        ]
        return (
            cls(children, links, problem.link_count, problem.is_terminal > 0) if links[1:] else None
        )

    def combine(self, answers):
        losses = np.array([each.loss for each in answers])
        if answers[0].sensitivities is None:
            return Answer(losses.prod())
        found = np.zeros(self.link_count + len(self.is_terminal))
        for at, (links, answer) in enumerate(zip(self.links, answers, strict=True)):
            own = answer.sensitivities * np.delete(losses, at).prod()
            found[links] = own[: len(links)]
            found[self.link_count :] += own[len(links) :]
        found[self.link_count :][self.is_terminal] = 1 - losses.prod()
        return Answer(losses.prod(), None, found)


@pytest.fixture
def registered(monkeypatch):
    """The reduction by separators would do the same, so it is taken out."""
    known = [kind for kind in registry.REDUCTIONS if not issubclass(kind, Separators)]
    monkeypatch.setattr(registry, "REDUCTIONS", [*known[:2], SideBySide, *known[2:]])


def cliques(count, size, q):
    """Each shares the nodes 0 and 1, which have no link between them. Return the truth too."""
    ends = []
    for at in range(count):
        nodes = [0, 1, *range(2 + at * (size - 2), (at + 1) * (size - 2) + 2)]
        ends += list(itertools.combinations(nodes, 2))[1:]
    network = Network(range(count * (size - 2) + 2), ends, link_failure=q)
    return network, (float(CompleteGraph(q).pair_apart(size)) / q) ** count


def test_exact_solves_each_branch_by_itself(registered):
    network, truth = cliques(6, 8, 0.5)
    result = netrel.estimate(network, ENDS, method="exact", **QUIET)
    assert result.loss == pytest.approx(truth, rel=1e-11)
    assert result.details["links_after_reduction"] == 27  # those of one branch


@pytest.mark.parametrize("method", ["cuts", "auto"])
def test_samplers_combine_values_errors_and_bounds(registered, method):
    """The cuts of the whole are all the triples of the branches' own, and too many to list."""
    network, truth = cliques(3, 18, 0.6)
    results = [
        netrel.estimate(network, ENDS, method=method, rel_error=0.01, **QUIET | {"seed": seed})
        for seed in range(10)
    ]
    scores = np.array([(x.loss - truth) / x.std_error for x in results])
    assert not any(x.warnings or x.exact for x in results)
    assert abs(scores.mean()) < 4 / np.sqrt(len(scores))
    assert 0.4 < scores.std() < 1.7
    lower, upper = results[0].bounds
    assert truth / 3 < lower <= truth <= upper
    assert results[0].details["links_after_reduction"] == 152


def test_bounds_multiply(registered):
    network, truth = cliques(3, 9, 0.3)
    found, one = (netrel.bounds(x, ENDS, states=30) for x in (network, cliques(1, 9, 0.3)[0]))
    assert found.lower <= truth <= found.upper
    assert (found.lower, found.upper) == pytest.approx((one.lower**3, one.upper**3), rel=1e-8)
    assert not found.exact


@pytest.mark.parametrize("method", ["exact", "cuts", "auto"])
def test_sensitivities_are_mapped_back(request, method):
    network, _ = cliques(3, 7, 0.4)
    options = {"options": {"sensitivities": True}, **QUIET}
    truth = np.array(
        netrel.estimate(network, ENDS, method="exact", **options).series["link_sensitivity"].values
    )
    request.getfixturevalue("registered")
    result = netrel.estimate(network, ENDS, method=method, samples=150_000, **options)
    series = result.series["link_sensitivity"]
    errors = np.array(series.std_errors)
    assert result.details["links_after_reduction"] == 20
    assert (np.abs(series.values - truth) <= 4.5 * errors + 1e-11 * truth).all()
    assert np.median(errors / truth) < 0.02
    assert np.sum(series.values) == pytest.approx(truth.sum(), rel=0.01)
