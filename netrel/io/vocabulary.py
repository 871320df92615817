"""What the usual names of columns and attributes mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


LINK_NAMES = ("linkname", "linkid", "uid", "id", "name", "link", "edgeid", "line", "label")
NODE_IDS = ("id", "node", "nodeid", "bus", "busid", "name", "nodename", "site", "city", "label")
LABELS = ("nodelabel", "label", "name")
LONGITUDES = ("longitude", "lon", "lng", "long")
LATITUDES = ("latitude", "lat")

_MEANINGS = {
    "failure": _set(
        "q failure failureprobability failureprob failprob failprobability pfail pfailure "
        "probfail probfailure probabilityoffailure unavailability unreliability"
    ),
    "availability": _set("availability avail reliability"),
    "mtbf": _set("mtbf mttf meantimebetweenfailures meantimetofailure"),
    "repair": _set("mttr repair repairtime meantimetorepair"),
    "outages": _set("outagesperyear failuresperyear faultsperyear outagesyear failuresyear"),
    "length": _set("length len distance dist"),
    "unclear": _set("p pr prob probability weight value rate failurerate cost capacity"),
}
# The size of each unit, in the unit that netrel computes with.
UNITS = {
    "time": {
        **dict.fromkeys(_set("h hr hrs hour hours"), 1.0),
        **dict.fromkeys(_set("s sec seconds"), 1 / 3600),
        **dict.fromkeys(_set("min mins minutes"), 1 / 60),
        **dict.fromkeys(_set("d day days"), 24.0),
        **dict.fromkeys(_set("week weeks"), 168.0),
        **dict.fromkeys(_set("month months"), 730.0),
        **dict.fromkeys(_set("y yr yrs year years"), 8760.0),
    },
    "length": {
        **dict.fromkeys(_set("km kilometres kilometers"), 1.0),
        **dict.fromkeys(_set("m metres meters"), 1e-3),
        **dict.fromkeys(_set("mi mile miles"), 1.609344),
        **dict.fromkeys(_set("ft feet"), 0.0003048),
    },
    "share": dict.fromkeys(_set("% percent pct percentage"), 0.01),
}
_DIMENSIONS = {"mtbf": "time", "repair": "time", "length": "length"}

_NOUNS = (
    "node bus id nodeid busid busnumber name nodename site city station router vertex junction "
    "substation end endpoint point pop switch device host location"
)
_SURE_SIDES = "from/to source/target source/destination source/dest src/dst src/dest src/tgt "
_SURE_SIDES += "origin/destination"
_LIKELY_SIDES = "start/end head/tail tail/head u/v i/j"
_NUMBERED_SIDES = "1/2 0/1 a/b a/z f/t"


class EndPair(NamedTuple):
    """Two columns named like the ends of a link. Unless `sure`, nodes may have such names too."""

    first: int
    second: int
    sure: bool


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W_]+|%", spaced.casefold()))


def key(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return "".join(words(name))


def unit(name: str, dimension: str) -> float | None:
    """Return the size of the unit that ends a name such as "MTBF (years)"."""
    parts = words(name)
    if dimension == "share":
        return next((UNITS["share"][word] for word in parts if word in UNITS["share"]), None)
    return UNITS[dimension].get(parts[-1]) if parts else None


def meaning(name: str) -> str | None:
    """Return which of `_MEANINGS` a name has, whatever its unit."""
    parts = [word for word in words(name) if word not in UNITS["share"]]
    if parts[:1] in (["link"], ["edge"], ["node"]):
        del parts[0]
    whole, stem = "".join(parts), "".join(word for word in parts[:-1] if word != "in")
    for sense, names in _MEANINGS.items():
        if whole in names or (
            sense in _DIMENSIONS and stem in names and unit(name, _DIMENSIONS[sense])
        ):
            return sense
    return "length" if whole == "km" else None


def _spellings(sides: str, nouns: Sequence[str]) -> Iterator[tuple[str, str]]:
    for pair in sides.split():
        first, second = pair.split("/")
        for noun in nouns:
            yield first + noun, second + noun
            yield noun + first, noun + second


@lru_cache(maxsize=1)
def _end_names() -> dict[str, dict[str, bool]]:
    nouns = _NOUNS.split()
    table: dict[str, dict[str, bool]] = {}
    for sides, stems, sure in (
        (_NUMBERED_SIDES, [*nouns, "n", "v"], False),
        (_LIKELY_SIDES, ["", *nouns], False),
        (_SURE_SIDES, ["", *nouns], True),
    ):
        for first, second in _spellings(sides, stems):
            table.setdefault(first, {})[second] = sure
    return table


def end_pairs(names: Sequence[str]) -> list[EndPair]:
    """Return the pairs of columns named like a link's ends: the sure ones, if there are any."""
    places = {key(name): at for at, name in enumerate(names) if len(name) < 50}
    found = {
        frozenset((first, second)): EndPair(at, places[second], sure)
        for first, at in places.items()
        for second, sure in _end_names().get(first, {}).items()
        if second in places
    }
    return [pair for pair in found.values() if pair.sure] or list(found.values())
