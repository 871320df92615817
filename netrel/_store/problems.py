"""Networks, problems and environments as rows, each stored once."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, insert, select

from netrel._ext.arrays import Floats
from netrel._problem.building import posed, with_new_links
from netrel._problem.questions.registry import stored_question
from netrel._problem.selection import Rows, Selection, terminals_among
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
        "risk_groups": len(network.risk_groups) or None,
        "one_way_links": None if network.one_way is None else int(network.one_way.sum()),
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
        "sources": named.sources and to_json(named.sources),
        "extras": named.extras,
        "arrays": blobs.pack(list(named.arrays), list(named.arrays.values()))
        if named.arrays
        else None,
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


def load_problem(connection: Connection, problem: int) -> NamedProblem:
    """Rebuild a stored problem, with its network in the order in which it was first stored."""
    row = connection.execute(select(problems).filter_by(id=problem)).one()
    content = select(network_contents.c.content).filter_by(network_id=row.network_id)
    network = blobs.unpack_network(connection.execute(content).scalar_one())
    question = stored_question({key: x for key, x in row._asdict().items() if key in _ASKED})
    arrays = dict(zip(*blobs.unpack(row.arrays), strict=True)) if row.arrays else {}
    selection = Selection()
    if question.has_terminals:
        sources = json.loads(row.sources or "null")
        # With none stored they are all the others, and not those that its file names.
        named = (
            json.loads(row.terminals) if row.terminals else set(network.nodes) - set(sources or ())
        )
        selection = terminals_among(network, named, sources)
    if "row_ends" in arrays:
        selection = selection._replace(rows=Rows(arrays["row_ends"], arrays["row_weights"]))
    selection, copula = selection._replace(demand=arrays.get("demand")), None
    if row.copula:
        matrix = row.correlation_matrix
        correlation = row.correlation if matrix is None else blobs.unpack(matrix)[1][0]
        copula = Copula(correlation, degrees_of_freedom=row.degrees_of_freedom)
    asked = posed(network, question, selection, None)
    if "add" in arrays:
        links = arrays.get("new_link_ends"), arrays["new_link_failure"], int(arrays["add"][0])
        asked = with_new_links(network, asked, *links)
    asked = replace(asked, dependence=copula, repair_rate=arrays.get("repair_rate"))
    if asked.repair_rate is None and asked.new_links is None:
        asked = replace(asked, wanted=row.extras)
    return NamedProblem(network, asked)
