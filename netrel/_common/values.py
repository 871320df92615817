"""Checks for single values that users give, as Python objects or as text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from netrel.errors import InputError

HOURS_PER_YEAR = 8760


def node_name(node: object) -> str:
    """Return the name that identifies a node: 1 and "1" agree, as do all forms of an accent."""
    name = str(node)
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def items(given: object, what: str, expected: str = "a list") -> list[Any]:
    """Return the members of a list or the like. A text is not taken for its letters."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{what} must be {expected}, not {given!r}")
    return list(given)


def node_names(given: object, what: str) -> tuple[str, ...] | None:
    return None if given is None else tuple(map(node_name, items(given, what, "a list of nodes")))


def probability(value: object, what: str) -> float:
    if not 0 <= (result := number(value, what)) <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {value}")
    return result + 0.0


def number(value: object, what: str) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, Real | Decimal | str) and not isinstance(value, bool):
        try:
            if math.isfinite(result := float(value)):
                return result
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{what} must be a finite number, not {value!r}")


def positive(value: object, what: str) -> float:
    if (result := number(value, what)) <= 0:
        raise InputError(f"{what} must be above 0, not {value}")
    return result


def whole(value: object, what: str, low: int, high: int = 2**63 - 1) -> int:
    """Return `value` as an integer from `low` to `high`. It may be written 1e6."""
    number(value, what)
    exact = Decimal(int(value) if isinstance(value, Integral) else str(value).strip())
    if exact != exact.to_integral_value():
        raise InputError(f"{what} must be a whole number, not {value}")
    if exact < low:
        raise InputError(f"{what} must be at least {low}, not {value}")
    if exact > high:
        raise InputError(f"{what} must be at most {high:,}, not {value}")
    return int(exact)


def flag(value: object, what: str) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return word in ("true", "yes", "on", "1")


def byte_count(value: object, what: str) -> int:
    """Return a size given in bytes or as text such as "500MB" or "2 GiB"."""
    match = re.fullmatch(r"(.*?\d\.?)\s*(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if not match:
        raise InputError(f"{what} must be a size such as 500MB or 2GB, not {value!r}")
    unit: int = (1024 if match[3] else 1000) ** (" kmgt".index(match[2] or " "))
    return math.ceil(min(positive(match[1], what) * unit, 2.0**62))
