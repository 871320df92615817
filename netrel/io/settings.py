"""The reading options of one call, checked and in one form."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

from netrel.errors import InputError, suggestion
from netrel.io.columns import as_text
from netrel.io.options import READ_OPTIONS, ReadOption
from netrel.values import flag

_CHOICES = {
    "delimiter": {
        **{mark: mark for mark in ",;|\t "},
        **{"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "},
    },
    "decimal_mark": {".": ".", ",": ",", "point": ".", "comma": ","},
}


@dataclass(frozen=True)
class Settings:
    """Numbers are held as text, like the cells of a table, so that they convert in decimal."""

    link_failure: str | None = None
    link_availability: str | None = None
    mtbf_hours: str | None = None
    outages_per_year: str | None = None
    cuts_per_km_year: str | None = None
    length_km: str | None = None
    repair_hours: str | None = None
    default_link_failure: str | None = None
    node_failure: str | None = None
    node_availability: str | None = None
    default_node_failure: str | None = None
    node_table: str | None = None
    node_column: str | None = None
    terminals_file: str | None = None
    from_column: str | None = None
    to_column: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    undirected: bool = False

    @classmethod
    def of(cls, options: Mapping[str, object]) -> Settings:
        known = {option.name: option for option in READ_OPTIONS}
        for name in options:
            if name not in known:
                raise InputError(f"there is no reading option {name!r}{suggestion(name, known)}")
        given = {name: value for name, value in options.items() if value is not None}
        if ("from_column" in given) != ("to_column" in given):
            raise InputError("give both --from-column and --to-column, or neither")
        if "node_column" in given and "node_table" not in given:
            raise InputError("--node-column names a column of --node-table; give that too")
        return cls(**{name: _checked(known[name], value) for name, value in given.items()})


def dashed(name: str) -> str:
    """Return an option's name as the command line spells it."""
    return "--" + name.replace("_", "-")


def _checked(option: ReadOption, value: object) -> Any:
    what = dashed(option.name)
    if option.kind == "flag" or option.name == "header":
        return flag(value, what)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise InputError(f"{what} takes {option.metavar}, not a {type(value).__name__}")
    if option.name in _CHOICES:
        if (choice := _CHOICES[option.name].get(str(value).lower())) is None:
            raise InputError(f"{what} cannot be {value!r}. {option.help} Write {option.metavar}")
        return choice
    return as_text(value) if isinstance(value, Fraction) else str(value)
