"""The reading options of one call, checked and in one form."""

from __future__ import annotations

import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

from netrel._common.settings import Setting, dashed
from netrel._common.values import flag
from netrel._io.options import READ_OPTIONS, ReadOptions
from netrel._io.quantities.columns import as_text
from netrel.errors import InputError, suggestion

_CHOICES = {
    "delimiter": {
        "comma": ",",
        "semicolon": ";",
        "bar": "|",
        "tab": "\t",
        "\\t": "\t",
        "space": " ",
    },
    "decimal_mark": {".": ".", ",": ",", "point": ".", "comma": ","},
}


def checked_options(options: Mapping[str, object]) -> ReadOptions:
    known = {option.name: option for option in READ_OPTIONS}
    for name in options:
        if name not in known:
            raise InputError(f"there is no reading option {name!r}{suggestion(name, known)}")
    given = {name: value for name, value in options.items() if value is not None}
    if ("from_column" in given) != ("to_column" in given):
        raise InputError("give both --from-column and --to-column, or neither")
    if "node_column" in given and "node_table" not in given:
        raise InputError("--node-column names a column of --node-table; give that too")
    if "risk_group" in given and "risk_groups" in given:
        raise InputError("give the risk groups in one way: --risk-groups or --risk-group")
    if "risk_group" in given and "risk_group_failure" not in given:
        raise InputError("--risk-group needs --risk-group-failure: a number or a column")
    for name in ("risk_group_failure", "risk_group_repair_hours"):
        if name in given and not given.keys() & {"risk_group", "risk_groups"}:
            raise InputError(f"{dashed(name)} goes with --risk-group or --risk-groups")
    found = ReadOptions(**{name: _checked(known[name], value) for name, value in given.items()})
    if found.undirected and (found.directed or found.one_way is not None):
        raise InputError("--undirected does not go with --directed or --one-way; leave one out")
    return found


def _checked(option: Setting, value: object) -> Any:
    what = dashed(option.name)
    if option.kind == "flag" or option.name == "header":
        return flag(value, what)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise InputError(f"{what} takes {option.metavar}, not a {type(value).__name__}")
    if option.name == "delimiter" and len(str(value)) == 1 and str(value) not in '"\r\n\0':
        return str(value)
    if option.name in _CHOICES:
        if (choice := _CHOICES[option.name].get(str(value).lower())) is None:
            raise InputError(f"{what} cannot be {value!r}. {option.help} Write {option.metavar}")
        return choice
    return as_text(value) if isinstance(value, Fraction) else str(value)
