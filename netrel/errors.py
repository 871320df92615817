"""netrel's errors. A message is one line that names the cause and the fix."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netrel.results import Result


class NetrelError(Exception):
    """The base of every error that netrel raises on purpose."""


class InputError(NetrelError, ValueError):
    """A file, an argument or a combination of them cannot be used."""


class LimitError(NetrelError):
    """The work needs more memory or time than it is allowed."""


class StoreError(NetrelError):
    """The store is foreign, newer, damaged, read-only or on a full disk, or a run was deleted."""


class ClusterError(NetrelError):
    """The Dask cluster cannot be reached or used, as when a worker has another version."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` is what it had reached and stored, if anything."""

    def __init__(self, result: Result | None = None, signal_number: int = 2) -> None:
        super().__init__()
        self.result = result
        self.signal_number = signal_number


def raise_interrupted(signal_number: int, frame: object) -> None:
    """A signal handler that makes its signal count as Ctrl-C."""
    raise Interrupted(signal_number=signal_number)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the known names nearest to `word`, or ""."""
    by_folded = {name.casefold(): name for name in islice(known, 100_000)}
    near = get_close_matches(word.casefold(), by_folded, n=3)
    return f"; did you mean {' or '.join(repr(by_folded[x]) for x in near)}?" if near else ""
