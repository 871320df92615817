"""Small pieces of text for people."""

from __future__ import annotations

import re
from collections.abc import Sequence

# Controls, line and paragraph separators, direction overrides, and bytes that were not text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))


def plain(text: object) -> str:
    """Spell out every character that a terminal would act on, so that a name stays a name."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    for unit, length in _UNITS:
        if seconds >= (length if length <= 1 else 2 * length):
            amount = seconds / length
            return f"{amount:,.0f} {unit}" if 100 <= amount < 1e9 else f"{amount:.3g} {unit}"
    return f"{max(seconds, 0):.2g} s"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
