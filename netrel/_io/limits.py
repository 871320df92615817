"""How large an input may be. Readers check before they allocate."""

from netrel.errors import InputError

MAX_BYTES = 1_000_000_000  # of a file, once unpacked
MAX_PACKED_LINES = 100_000_000  # GML and JSON spend several lines on a link
MAX_DEPTH = 200  # of nested lists or elements
MAX_COLUMNS = 20_000
MAX_LINE = 1_000_000  # characters in one line of a table


def check_count(count: int, limit: int, what: str, file: str) -> None:
    if count > limit:
        raise InputError(f"{file} has more than {limit:,} {what}, which is the limit")
