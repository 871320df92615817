"""JSON as Python values, with exact decimals. Comments and trailing commas are let through."""

from __future__ import annotations

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from netrel._io.text import shown
from netrel.errors import InputError

Record = dict[str, Any]

# A string that is never closed takes the rest of its line, so that no text is searched twice.
_STRING = r'("(?:[^"\\\n]++|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)|\xa0")
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*+[\]}])")


def parse_json(text: str, file: str) -> Any:
    try:
        try:
            return _load(text, file)
        except json.JSONDecodeError:
            text = _COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)
            return _load(_LAST_COMMA.sub(lambda found: found[1] or " ", text), file)
    except json.JSONDecodeError as error:
        problem = f"the JSON is damaged or cut short ({error.msg}, column {error.colno})"
        raise InputError(f"{file}, line {error.lineno}: {problem}; export it again") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError(f"{file}: a number in it is too long") from None


def _load(text: str, file: str) -> Any:
    def record(pairs: list[tuple[str, Any]]) -> Record:
        found = dict(pairs)
        if len(found) < len(pairs):
            for key, value in pairs:
                if found[key] is not value and found[key] != value:
                    raise InputError(f"{file}: an object has two values for {shown(key)}; keep one")
        return found

    return json.loads(text, parse_float=Decimal, object_pairs_hook=record)


def name_of(value: Any) -> str | None:
    """Return the name of the node that a value stands for."""
    if isinstance(value, dict):  # D3 replaces an end by its node
        value = value.get("id")
    if isinstance(value, list):  # networkx's tuples
        return str(tuple(float(part) if isinstance(part, Decimal) else part for part in value))
    if isinstance(value, Decimal) and value.adjusted() < 30 and value == value.to_integral_value():
        value = int(value)  # JSON has one kind of number, so 1.0 is 1
    return None if value is None else str(value)
