"""Networks, problems and environments as rows, each stored once."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, insert, select

from netrel._ext.arrays import Floats
from netrel._problem.problem import build_problem
from netrel._problem.questions.registry import named_measure, stored_question
from netrel._runs.request import NamedProblem, to_json
from netrel._runs.run import Environment
from netrel._store import blobs
from netrel._store.tables import SETTING_COLUMNS, environments, network_contents, networks, problems
from netrel.dependence import Copula
from netrel.network import Network

_ASKED = ("measure", *SETTING_COLUMNS)


def find_id(connection: Connection, table: Table, **key: object) -> int | None:
    found: int | None = connection.scalar(select(table.c.id).filter_by(**key))
    return found


def add_row(connection: Connection, table: Table, row: dict[str, Any]) -> int:
    return int(connection.execute(insert(table), row).lastrowid)


def environment_id(connection: Connection, environment: Environment) -> int:
    row = environment._asdict()
    return find_id(connection, environments, **row) or add_row(connection, environments, row)


def _common(failure: Floats) -> float | None:
    return float(failure[0]) if len(failure) and (failure == failure[0]).all() else None


def _network_id(connection: Connection, network: Network) -> int:
    if found := find_id(connection, networks, network_hash=network.network_hash):
        return found
    failure = network._known_link_failure()
    common = _common(failure)
    row = {
        "network_hash": network.network_hash,
        "topology_hash": network.topology_hash,
        "name": str(network.name).encode(errors="backslashreplace").decode(),
        "nodes": len(network.nodes),
        "links": len(failure),
        "link_failure": common,
        "node_failure": _common(network.node_failure),
        "mean_link_failure": float(failure.mean()) if common is None and len(failure) else common,
    }
    number = add_row(connection, networks, row)
    content = {"network_id": number, "content": blobs.pack_network(network)}
    connection.execute(insert(network_contents), content)
    return number


def problem_id(connection: Connection, named: NamedProblem) -> int:
    if found := find_id(connection, problems, problem_hash=named.hash):
        return found
    problem = named.problem
    row = {
        "problem_hash": named.hash,
        "network_id": _network_id(connection, named.network),
        "measure": problem.question.name,
        "terminals": named.terminals and to_json(named.terminals),
        "copula": named.copula,
        **problem.question.settings,
    }
    if (copula := problem.dependence) is not None:
        row["degrees_of_freedom"] = copula.degrees_of_freedom
        if isinstance(copula.correlation, float):
            row["correlation"] = copula.correlation
        else:
            row["correlation_matrix"] = blobs.pack(None, [np.asarray(copula.correlation)])
    return add_row(connection, problems, row)


def load_network(connection: Connection, problem: int) -> Network:
    """Return a problem's network, in the order in which it was first stored."""
    query = select(network_contents.c.content).join_from(
        problems, network_contents, problems.c.network_id == network_contents.c.network_id
    )
    return blobs.unpack_network(
        connection.execute(query.where(problems.c.id == problem)).scalar_one()
    )


def load_problem(connection: Connection, problem: int) -> NamedProblem:
    row = connection.execute(select(problems).filter_by(id=problem)).one()
    network = load_network(connection, problem)
    settings = {key: value for key, value in row._asdict().items() if key in _ASKED and value}
    if stored_question(settings).has_terminals:  # with none stored, all: not those its file names
        settings["terminals"] = json.loads(row.terminals) if row.terminals else network.nodes
    measure = named_measure(settings)
    copula = None
    if row.copula:
        matrix = row.correlation_matrix
        correlation = row.correlation if matrix is None else blobs.unpack(matrix)[1][0]
        copula = Copula(correlation, degrees_of_freedom=row.degrees_of_freedom)
    return NamedProblem(network, replace(build_problem(network, measure), dependence=copula))
