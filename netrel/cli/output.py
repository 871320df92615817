"""Writing to the terminal. All text passes through `plain`, so a name cannot act on it."""

import json
import sys
from collections.abc import Iterable

from netrel._common.text import plain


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
