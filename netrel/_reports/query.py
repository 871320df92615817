"""Runs one SQL statement that can only read."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any

from netrel._tables.table import Table
from netrel.errors import InputError

StorePath = str | os.PathLike[str] | None
Parameters = Sequence[Any] | Mapping[str, Any]

_STEPS_BETWEEN_SIGNALS = 20_000
_READING = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
# An argument tells these what to look at.
_INSPECTIONS = {
    *("table_info", "table_xinfo", "table_list", "index_info", "index_xinfo", "index_list"),
    *("foreign_key_list", "foreign_key_check", "integrity_check", "quick_check"),
}
# An argument would change these.
_SETTINGS = {
    *("journal_mode", "synchronous", "foreign_keys", "encoding", "user_version", "schema_version"),
    *("page_count", "page_size", "freelist_count", "compile_options", "function_list"),
}
# Any other result code is the store's fault, not the query's.
_QUERY_FAULTS = ("SQLITE_ERROR", "SQLITE_MISMATCH", "SQLITE_RANGE", "SQLITE_TOOBIG")


def sql(query: str, parameters: Parameters = (), *, store: StorePath = None) -> Table:
    """Run one read-only SQL statement on the store, with `parameters` for its ? or :name.

    The views `run_metrics`, `run_replications`, `run_series`, `run_tags`, `campaign_cells` and
    `stored_files` are the stable interface. Raises `InputError` for a query that is wrong or would
    change anything.
    """
    from netrel._store.database import Database

    if not isinstance(query, str):
        raise InputError(f"the query must be text, not {query!r}")
    if isinstance(parameters, str | bytes):
        raise InputError(f"parameters must be a list or a dict, such as [{parameters!r}]")
    with closing(Database.open(store, "read")) as database:
        return database.read(lambda _: _fetch(database.driver, query, parameters))


def _only_reads(action: int, subject: str | None, argument: str | None) -> bool:
    if action == sqlite3.SQLITE_PRAGMA:
        name = str(subject).lower()
        return name in _INSPECTIONS or (name in _SETTINGS and argument is None)
    # SQLite asks for this when it sets up json_each and its like; it never lets a query do it.
    return action in _READING or (action, subject) == (sqlite3.SQLITE_UPDATE, "sqlite_master")


def _fetch(driver: sqlite3.Connection, query: str, parameters: Parameters) -> Table:
    refused = []

    def authorize(action: int, subject: str | None, argument: str | None, *_: object) -> int:
        if _only_reads(action, subject, argument):
            return sqlite3.SQLITE_OK
        refused.append(action)
        return sqlite3.SQLITE_DENY

    driver.set_authorizer(authorize)
    # Python handles a signal on entering this function, and the exception ends the query.
    driver.set_progress_handler(lambda: 0, _STEPS_BETWEEN_SIGNALS)
    try:
        with closing(driver.execute(query, parameters)) as cursor:
            description, rows = cursor.description, cursor.fetchall()
    except (sqlite3.Error, sqlite3.Warning, ValueError, OverflowError) as error:
        code = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
        if code == "SQLITE_INTERRUPT":
            raise KeyboardInterrupt from None
        if refused or code == "SQLITE_READONLY" or "cannot VACUUM" in str(error):
            raise InputError(
                "sql only reads, and this could change something; use SELECT"
            ) from None
        if code.startswith(_QUERY_FAULTS):
            raise InputError(_explain(error)) from None
        raise
    finally:
        driver.set_progress_handler(None, 0)
        driver.set_authorizer(None)
    if description is None:
        raise InputError("the query asks for nothing; try SELECT * FROM run_metrics")
    return Table(_distinct(column[0] for column in description), rows)


def _explain(error: Exception) -> str:
    cause = " ".join(str(error).split()).rstrip(".")
    if cause.startswith("no such table"):
        cause += (
            "; the views are run_metrics, run_replications, run_series, run_tags and campaign_cells"
        )
    elif cause.startswith("no such column"):
        cause += "; PRAGMA table_info(run_metrics) lists that view's columns"
    elif cause == "integer overflow":
        cause += "; use total() in place of sum()"
    return f"the query failed: {cause}"


def _distinct(names: Iterable[str]) -> list[str]:
    """Make column names unique, as a row is a dict: a second column called x becomes x_2."""
    taken: dict[str, None] = {}
    for name in names:
        unique, number = name, 1
        while unique in taken:
            number += 1
            unique = f"{name}_{number}"
        taken[unique] = None
    return list(taken)
