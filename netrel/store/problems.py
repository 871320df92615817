"""Networks, problems and environments as rows, each stored once."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, insert, select

from netrel.arrays import Floats
from netrel.dependence import Copula
from netrel.measures import named_measure
from netrel.network import Network
from netrel.problem import build_problem
from netrel.request import Question, to_json
from netrel.run import Environment
from netrel.store import blobs
from netrel.store.tables import environments, network_contents, networks, problems


def find_id(connection: Connection, table: Table, **key: object) -> int | None:
    return connection.scalar(select(table.c.id).filter_by(**key))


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


def problem_id(connection: Connection, question: Question) -> int:
    if found := find_id(connection, problems, problem_hash=question.hash):
        return found
    problem = question.problem
    row = {
        "problem_hash": question.hash,
        "network_id": _network_id(connection, question.network),
        "measure": problem.measure,
        "terminals": question.terminals and to_json(question.terminals),
        **question.terms,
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


def load_question(connection: Connection, problem: int) -> Question:
    row = connection.execute(select(problems).filter_by(id=problem)).one()
    network = load_network(connection, problem)
    terminals = row.terminals and json.loads(row.terminals)
    if row.measure == "unreliability" and not terminals and not row.min_component:
        terminals = network.nodes  # not those that its file names
    measure = named_measure(
        row.measure,
        terminals=terminals,
        max_clusters=row.max_clusters,
        min_component=row.min_component,
        given_disconnected=row.given_disconnected,
    )
    copula = None
    if row.copula:
        matrix = row.correlation_matrix
        correlation = row.correlation if matrix is None else blobs.unpack(matrix)[1][0]
        copula = Copula(correlation, degrees_of_freedom=row.degrees_of_freedom)
    return Question(network, replace(build_problem(network, measure), dependence=copula))
