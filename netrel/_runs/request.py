"""What makes a run the run it is: the question asked, the method with its options, and a seed."""

from __future__ import annotations

import hashlib
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from netrel._common import values
from netrel._methods.base import Method
from netrel._methods.registry import (
    METHOD_NAMES,
    get_method,
    method_for,
    parcel_of,
    require_support,
)
from netrel._problem.building import build_problem, sources_of, with_distribution, with_frequency
from netrel._problem.problem import Problem
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network

if TYPE_CHECKING:
    from netrel._methods.plugins.parcel import Parcel


def to_json(value: object) -> str:
    """The one spelling of a value that is hashed, stored and compared."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class NamedProblem:
    """A problem together with the network whose names it is asked and answered in."""

    network: Network
    problem: Problem

    def names(self, nodes: NDArray[np.integer]) -> list[str]:
        return [self.network.nodes[x] for x in self.network._canonical.node_order[nodes].tolist()]

    @cached_property
    def sources(self) -> list[str] | None:
        chosen = sources_of(self.network, self.problem)
        return None if chosen is None else self.names(chosen)

    @cached_property
    def terminals(self) -> list[str] | None:
        """Their names in canonical order, or None for all nodes but any sources."""
        is_terminal = self.problem.is_terminal[: len(self.network.nodes)] != 0
        usual = np.ones(len(is_terminal), bool)
        if (sources := sources_of(self.network, self.problem)) is not None:
            usual[sources] = False
        return (
            None if np.array_equal(is_terminal, usual) else self.names(np.flatnonzero(is_terminal))
        )

    @property
    def extras(self) -> str | None:
        """What is wanted besides the loss, in a word."""
        if self.problem.repair_rate is not None:
            return "frequency"
        return self.problem.wanted if self.problem.new_links is None else "new links"

    @cached_property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that is asked and has no column in the store, by name."""
        rows, links, transport = self.problem.rows, self.problem.new_links, self.problem.transport
        found = {
            "row_ends": rows and rows.ends,
            "row_weights": rows and rows.weights,
            "demand": transport and transport.demand[:-1],
            "repair_rate": self.problem.repair_rate,
            "new_link_ends": links and links.ends,
            "new_link_failure": links and links.failure,
            "add": links and np.array([links.add], np.int32),
        }
        return {name: array for name, array in found.items() if isinstance(array, np.ndarray)}

    @property
    def copula(self) -> str | None:
        if (copula := self.problem.dependence) is None:
            return None
        return "gaussian" if copula.degrees_of_freedom is None else "t"

    @cached_property
    def hash(self) -> str:
        problem, dependence = self.problem, None
        if (copula := problem.dependence) is not None:
            correlation = np.asarray(copula.correlation, "<f8").tobytes()
            dependence = [hashlib.sha256(correlation).hexdigest(), copula.degrees_of_freedom]
        asked = problem.question.name, self.terminals, problem.question.identity
        more: dict[str, Any] = {"sources": self.sources} if self.sources else {}
        if problem.wanted:
            more["wanted"] = problem.wanted
        for name, array in self.arrays.items():
            kind = "<f8" if array.dtype.kind == "f" else "<i4"
            more[name] = hashlib.sha256(array.astype(kind).tobytes()).hexdigest()
        return _digest(self.network.network_hash, *asked, dependence, *([more] if more else []))


@dataclass(frozen=True, eq=False)
class Request:
    named: NamedProblem
    method: str
    options: Mapping[str, Any]  # those that differ from their defaults
    revision: int
    seed: int
    parcel: Parcel | None = None  # of an outside method; one read from a store has none

    @cached_property
    def exact_hash(self) -> str:
        """The run's identity if its answer is exact, and so has no seed."""
        return _digest(self.named.hash, self.method, self.options, self.revision)

    @cached_property
    def sampled_hash(self) -> str:
        return _digest(self.exact_hash, self.seed)


def named_problem(
    network: Network,
    measure: Measure | None,
    dependence: Copula | None = None,
    frequency: object = False,
    distribution: object = False,
) -> NamedProblem:
    problem = build_problem(network, measure, dependence)
    if values.flag(frequency, "frequency"):
        problem = with_frequency(network, problem)
    if values.flag(distribution, "distribution"):
        problem = with_distribution(problem)
    return NamedProblem(network, problem)


def checked_request(
    named: NamedProblem, name: str, options: Mapping[str, Any] | None, seed: object
) -> Request:
    """Refuse all that can be refused without sampling. No seed means a fresh one."""
    method = get_method(name, parcel := parcel_of(name))
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {options!r}")
    chosen = json.loads(to_json(method.parse_options(options or {})))
    require_support(method, named.problem)
    method = method_for(name, named.problem, parcel)
    if method.check:
        method.check(named.problem, method.with_defaults(chosen))
    # A fresh seed stays below 2 ** 53, so that it survives JSON and spreadsheets.
    number = secrets.randbits(53) if seed is None else values.whole(seed, "the seed", 0)
    return Request(named, method.name, chosen, revision_for(method, named.problem), number, parcel)


def revision_for(method: Method, problem: Problem) -> int:
    """Return the method's revision, or the next where every method's answer has been corrected.

    Those problems are flows with amounts far apart, and new links that can join components.
    """
    is_fine_flow = problem.transport is not None and problem.transport.unit is not None
    counts_nodes = not (problem.question.is_probability or problem.question.has_terminals)
    may_join = counts_nodes and problem.new_links is not None
    may_join = may_join and bool(problem.components(np.ones(problem.link_count, bool)).any())
    return method.revision + ((is_fine_flow or may_join) and method.name in METHOD_NAMES)
