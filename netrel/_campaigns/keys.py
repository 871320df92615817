"""The keys of a campaign file, and how an experiment's lists multiply."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from netrel._api.settings import BUDGET, DISTRIBUTION, METHOD, NEW_LINKS, PAIRS, QUESTION
from netrel._io.options import READ_OPTIONS
from netrel.errors import InputError, suggestion

MAX_CELLS = 1_000_000

READING_KEYS = tuple(option.name for option in READ_OPTIONS)
PATH_KEYS = tuple(option.name for option in READ_OPTIONS if option.kind == "path")
QUESTION_KEYS = (*(x.name for x in (*QUESTION, DISTRIBUTION, *PAIRS, *NEW_LINKS)), "polynomial")
# In the order of the product: the last varies fastest.
CELL_KEYS = ("network", *READING_KEYS, *QUESTION_KEYS, *(each.name for each in BUDGET + METHOD))
FILE_KEYS = ("name", "experiments", "db", "workers", "scheduler", "tag", "plugin")

_PLURALS = {
    "networks": "network",
    "methods": "method",
    "seeds": "seed",
    "measures": "measure",
    "tags": "tag",
    "plugins": "plugin",
    "loads": "terminals",
}


def checked_table(table: Mapping[str, Any], also: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return the table under the one spelling of each key."""
    found: dict[str, Any] = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        key = _PLURALS.get(key, key)
        if key in FILE_KEYS and key not in also:
            raise InputError(f"{written!r} belongs at the top of the file, before [[experiments]]")
        if key not in (*CELL_KEYS, *also):
            known = [*_PLURALS, *(x for x in CELL_KEYS if x not in _PLURALS.values()), *also]
            hint = suggestion("db" if key == "store" else written, known)
            raise InputError(f"unknown key {written!r}{hint}")
        if key in found:
            raise InputError(f"{key!r} is given twice, under two spellings; keep one")
        found[key] = value
    return found


def _choices(key: str, value: Any) -> list[Any]:
    if value == []:
        raise InputError(f"the list of {key} is empty; fill it or leave it out")
    if key not in ("terminals", "sources"):
        return value if isinstance(value, list) else [value]
    # A flat list is one set of nodes; a list of lists is several.
    several = isinstance(value, list) and any(isinstance(item, list) for item in value)
    return value if several else [value]


def _lists(experiment: Mapping[str, Any]) -> dict[str, list[Any]]:
    if "network" not in experiment:
        raise InputError('no networks are given; add networks = ["NAME OR FILE"]')
    return {key: _choices(key, experiment[key]) for key in CELL_KEYS if key in experiment}


def cell_count(experiment: Mapping[str, Any]) -> int:
    return prod(map(len, _lists(experiment).values()))


def check_size(counts: Sequence[int]) -> None:
    if (total := sum(counts)) > MAX_CELLS:
        raise InputError(
            f"its lists make {total:,} cells, {max(counts):,} of them in experiment "
            f"{counts.index(max(counts)) + 1}; the limit is {MAX_CELLS:,} for a file"
        )


def combinations(experiment: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    lists = _lists(experiment)
    for chosen in product(*lists.values()):
        yield dict(zip(lists, chosen, strict=True))
