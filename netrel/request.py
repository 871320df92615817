"""What makes a run the run it is: the question asked, the method with its options, and a seed."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netrel import values
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import Measure, Unreliability
from netrel.methods import get_method, require_support
from netrel.network import Network
from netrel.problem import Problem, build_problem


def to_json(value: object) -> str:
    """The one spelling of a value that is hashed, stored and compared."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Question:
    """A problem together with the network whose names it is asked and answered in."""

    network: Network
    problem: Problem

    @cached_property
    def terminals(self) -> list[str] | None:
        """Their names in canonical order, or None for all nodes."""
        if self.problem.is_terminal.all():
            return None
        chosen = self.network._canonical.node_order[self.problem.is_terminal != 0]
        return [self.network.nodes[node] for node in chosen.tolist()]

    @property
    def terms(self) -> dict[str, Any]:
        """What is asked besides the measure and terminals, with None for what does not apply."""
        problem, copula = self.problem, None
        if problem.dependence is not None:
            copula = "gaussian" if problem.dependence.degrees_of_freedom is None else "t"
        return {
            "max_clusters": problem.max_clusters if problem.kind == "clusters" else None,
            "min_component": problem.min_component or None,
            "given_disconnected": problem.given_disconnected,
            "copula": copula,
        }

    @cached_property
    def hash(self) -> str:
        problem, dependence = self.problem, None
        if (copula := problem.dependence) is not None:
            correlation = np.asarray(copula.correlation, "<f8").tobytes()
            dependence = [hashlib.sha256(correlation).hexdigest(), copula.degrees_of_freedom]
        criterion = [problem.max_clusters, problem.min_component, problem.given_disconnected]
        return _digest(
            self.network.network_hash, problem.measure, self.terminals, criterion, dependence
        )


@dataclass(frozen=True, eq=False)
class Request:
    question: Question
    method: str
    options: Mapping[str, Any]  # those that differ from their defaults
    revision: int
    seed: int

    @cached_property
    def exact_hash(self) -> str:
        """The run's identity if its answer is exact, and so has no seed."""
        return _digest(self.question.hash, self.method, self.options, self.revision)

    @cached_property
    def sampled_hash(self) -> str:
        return _digest(self.exact_hash, self.seed)


def checked_question(
    network: Network, measure: Measure | None, dependence: Copula | None
) -> Question:
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}; make one with "
            "netrel.read_network or Network.from_networkx"
        )
    if not isinstance(measure, Measure | None):
        raise InputError(f"expected a measure such as netrel.Unreliability(), not {measure!r}")
    if not isinstance(dependence, Copula | None):
        raise InputError(f"dependence must be a netrel.Copula, not {dependence!r}")
    return Question(network, build_problem(network, measure or Unreliability(), dependence))


def checked_request(
    question: Question, name: str, options: Mapping[str, Any] | None, seed: object
) -> Request:
    """Refuse all that can be refused without sampling. No seed means a fresh one."""
    method = get_method(name)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {options!r}")
    chosen = json.loads(to_json(method.parse_options(options or {})))
    require_support(method, question.problem)
    if method.check:
        method.check(question.problem, method.with_defaults(chosen))
    # A fresh seed stays below 2 ** 53, so that it survives JSON and spreadsheets.
    number = secrets.randbits(53) if seed is None else values.whole(seed, "the seed", 0)
    return Request(question, name, chosen, method.revision, number)
