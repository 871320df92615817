"""A new question and a new need, each defined in one place."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

import netrel
from netrel._algorithms.frontier.reduction import reduce_problem
from netrel._algorithms.simplify import simplify
from netrel._core.bounds import guaranteed_bounds
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.loss import StateLoss
from netrel._methods.registry import METHOD_NAMES
from netrel._problem import capabilities
from netrel._problem.building import build_problem
from netrel._problem.questions import registry
from netrel._problem.questions.base import Question
from tests.processes import call

RING = netrel.read_network("ring:6", link_failure=0.3)


@dataclass(frozen=True)
class LoneNodes:
    name: ClassVar[str] = "lone-nodes"


class LoneNodeCount(StateLoss):
    def __init__(self, problem):
        super().__init__(problem)
        self.ends, self.nodes = problem.ends, problem.node_count

    def loss_of(self, down):
        return self.nodes - len(np.unique(self.ends[~down[: len(self.ends)]]))


@dataclass(frozen=True)
class LoneNodesQuestion(Question):
    kind, measure, title = "lone-nodes", LoneNodes, "Nodes with no link"

    def state_loss(self, problem):
        return LoneNodeCount(problem)


@pytest.fixture
def new_question():
    registry.QUESTIONS.append(LoneNodesQuestion)
    yield
    registry.QUESTIONS.remove(LoneNodesQuestion)


@pytest.fixture
def new_need():
    need = capabilities.Need("six nodes", "six nodes", lambda problem: problem.node_count == 6)
    capabilities.NEEDS.append(need)
    yield
    capabilities.NEEDS.remove(need)


def test_crude_answers_stores_and_resumes_a_new_question(new_question, capsys):
    first = netrel.estimate(RING, LoneNodes(), method="crude", samples=1000, seed=1)
    result = netrel.resume(first.run_id, samples=100_000)
    assert abs(result.value - 6 * 0.3**2) <= 4 * result.std_error < 0.02 * result.value
    assert not result.warnings
    assert "Nodes with no link" in call(capsys, "show", result.run_id)[1]
    assert netrel.compare()[0]["problem"] == "ring:6, q=0.3, lone-nodes"
    asked = "estimate ring:6 --link-failure 0.3 --measure lone-nodes --method crude --seed 1"
    assert f"{result.run_id}, seed 1" in call(capsys, *asked.split())[1]


@pytest.mark.parametrize("method", sorted({*METHOD_NAMES} - {"crude"}))
def test_every_other_method_refuses_a_new_question(new_question, method):
    with pytest.raises(netrel.InputError, match=r"not take the measure lone-nodes; use crude$"):
        netrel.estimate(RING, LoneNodes(), method=method)


def test_an_error_in_a_state_loss_comes_out(new_question, monkeypatch):
    def loss_of(self, down):
        return 1 / (int(down.sum()) - 3)

    monkeypatch.setattr(LoneNodeCount, "loss_of", loss_of)
    with pytest.raises(ZeroDivisionError):
        netrel.estimate(RING, LoneNodes(), method="crude", samples=1000, seed=1, store=False)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_refuses_a_new_need(new_need, method):
    with pytest.raises(netrel.InputError, match="does not take six nodes; no method takes"):
        netrel.estimate(RING, method=method)


@pytest.mark.parametrize(("new", "measure"), [("new_question", LoneNodes()), ("new_need", None)])
def test_no_bound_or_reduction_is_applied_to_what_is_new(new, measure, request):
    request.getfixturevalue(new)
    problem = build_problem(RING, measure)
    assert guaranteed_bounds(problem, Stop()) is None
    with pytest.raises(netrel.InputError, match="bounds are for"):
        netrel.bounds(RING, measure)
    with pytest.raises(NotImplementedError):
        simplify(problem)
    with pytest.raises(NotImplementedError):
        reduce_problem(problem, Stop())
