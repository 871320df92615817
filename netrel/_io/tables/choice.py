"""Which of several sheets or stacked tables holds the links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum

from netrel._io.quantities import vocabulary

_TRAFFIC = re.compile(
    "traffic|demands?|trips?|flows?|od|commodit(?:y|ies)|lsps?|requests?|services"
)
_LINKS = re.compile(
    "links?|edges?|lines?|branch(?:es)?|pipes?|cables?|spans?|circuits?|interfaces?|transformers?"
)


class Fit(IntEnum):
    """How much a table looks like the one that is wanted."""

    NO_TABLE = 0
    OTHER = 1  # of something else, by its title or its header
    UNKNOWN = 2
    LIKELY = 3
    SURE = 4


def is_traffic(title: str) -> bool:
    """Whether a title names pairs of nodes that are not links."""
    words = vocabulary.words(title)
    return any(map(_TRAFFIC.fullmatch, words)) and not any(map(_LINKS.fullmatch, words))


def with_title(fit: Fit, title: str) -> Fit:
    if fit > Fit.OTHER and is_traffic(title):
        return Fit.OTHER
    is_named = fit > Fit.OTHER and any(map(_LINKS.fullmatch, vocabulary.words(title)))
    return Fit(min(fit + is_named, Fit.SURE))


def best(fits: Sequence[Fit]) -> list[int]:
    """Return the positions of the tables that fit best."""
    most = max(fits)
    return [at for at, fit in enumerate(fits) if fit == most]
