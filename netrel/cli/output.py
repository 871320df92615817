"""Writing to the terminal. All text passes through `plain`, so a name cannot act on it."""

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from netrel._common.text import plain

if TYPE_CHECKING:
    from netrel._tables.table import Table

_USUAL_ROWS = 20


def say(message: str) -> None:
    """Write one line to standard error."""
    print(plain(message), file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """Print labels and texts in two columns."""
    cleaned = [(plain(label), plain(text)) for label, text in rows]
    width = max(len(label) for label, _ in cleaned)
    for label, text in cleaned:
        print(f"{label:<{width}}  {text}".rstrip())


def print_either(record: object, rows: Iterable[tuple[str, str]], as_json: bool) -> None:
    """Print the record as JSON, or else the rows for people."""
    if as_json:
        print_json(record)
    else:
        print_rows(rows)


def print_table(
    table: "Table",
    heading: Iterable[tuple[str, str]],
    style: str,
    top: int | None,
    sort: str | None,
) -> None:
    """Print the first `top` rows in the order of the column `sort`.

    The format "table" also prints the heading, and by default only 20 rows.
    """
    table = table if sort is None else table.sorted_by(sort)
    shown = table[: (_USUAL_ROWS if top is None and style == "table" else top) or None]
    if style == "table" and not len(table):
        return print_rows(list(heading))
    if style == "table":
        print_rows([*heading, ("", "")])
    print(shown.format(style), end="")
    if style == "table" and len(shown) < len(table):
        print(f"and {len(table) - len(shown):,} more; --top 0 lists all")


def print_listing(
    record: dict[str, Any], key: str, table: "Table", top: int | None, sort: str | None
) -> None:
    """Print JSON, whose list under `key` has an entry for each row of the table."""
    order = range(len(table)) if sort is None else table._order_by(sort)
    print_json(record | {key: [record[key][at] for at in order[: top or None]]})
