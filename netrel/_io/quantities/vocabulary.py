"""What the usual names of columns and attributes mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from netrel._io.quantities import units


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


LINK_NAMES = ("linkname", "linkid", "uid", "id", "name", "link", "edgeid", "line", "label", "pipe")
NODE_IDS = ("id", "node", "nodeid", "bus", "busid", "name", "nodename", "site", "city", "label")
LABELS = ("nodelabel", "label", "name")
LONGITUDES = ("longitude", "lon", "lng", "long")
LATITUDES = ("latitude", "lat")

_MEANINGS = {
    "failure": _set(
        "q failure failureprobability failureprob failprob failprobability pfail pfailure "
        "probfail probfailure probabilityoffailure unavailability unreliability"
    ),
    "availability": _set(
        "availability avail reliability pup pwork pworking psuccess upprobability probworking "
        "workingprobability probabilityworking probabilityofworking successprobability "
        "probabilityofsuccess survivalprobability operatingprobability existenceprobability"
    ),
    "mtbf": _set("mtbf mttf meantimebetweenfailures meantimetofailure"),
    "repair": _set("mttr repair repairtime meantimetorepair"),
    "outages": _set("outagesperyear failuresperyear faultsperyear outagesyear failuresyear"),
    "length": _set("length len distance dist"),
    "unclear": _set("p pr prob probability weight value rate failurerate cost capacity"),
}
# The kind of unit that each meaning has, and the names that have it only with such a unit.
_WITH_UNIT = {
    "failure": ("share", _set("downtime")),
    "availability": ("share", _set("uptime")),
    "mtbf": ("time", _set("")),
    "repair": ("time", _set("")),
    "outages": ("rate", _set("outages failures faults failurerate faultrate outagerate")),
    "length": ("length", _set("")),
}
_PART = re.compile("^(?:link|edge|node)")
_PERCENT = re.compile("percent(?:age)?|pct")
# Spares most cells that are tried as names the search for a unit.
_ANY_STEM = re.compile(
    "|".join(word for sense, (_, names) in _WITH_UNIT.items() for word in names | _MEANINGS[sense])
)

_NOUNS = (
    "node bus id nodeid busid busnumber name nodename site city station router vertex junction "
    "substation end endpoint point pop switch device host location manhole nodeobjectname"
)
_SURE_SIDES = "from/to source/target source/destination source/dest src/dst src/dest src/tgt "
_SURE_SIDES += "origin/destination"
_LIKELY_SIDES = "start/end head/tail tail/head u/v i/j"
_POSSIBLE_SIDES = "local/remote local/peer near/far upstream/downstream init/term hv/lv"
_NUMBERED_SIDES = "1/2 0/1 a/b a/z f/t"
_NODE_WORDS = _set("node bus id name number no code text string site station substation junction")
_QUALIFIERS = _NODE_WORDS | _set("long short full from to source target start end")
_HEADINGS = _set(
    "from to source target destination dest origin src dst link links edges nodes type unit units "
    "note notes total traffic demand label"
) | {*LONGITUDES, *LATITUDES}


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


@lru_cache(maxsize=4096)
def meaning(name: str) -> str | None:
    """Return which of `_MEANINGS` a name has, whatever its unit."""
    whole = _PART.sub("", key(name).replace("%", ""))
    for sense, names in _MEANINGS.items():
        if whole in names:
            return sense
    if whole == "km":
        return "length"
    if name.strip() in ("FIT", "FITs"):
        return "outages"
    if _ANY_STEM.search(whole):
        for sense, (kind, names) in _WITH_UNIT.items():
            factor, stem, _ = units.scale(name, kind)
            if factor and _PART.sub("", stem) in names | _MEANINGS[sense]:
                return sense
    return "unclear" if _PERCENT.sub("", whole) in _MEANINGS["unclear"] else None


def _spellings(sides: str, nouns: Sequence[str]) -> Iterator[tuple[str, str]]:
    for pair in sides.split():
        first, second = pair.split("/")
        for noun in nouns:
            yield first + noun, second + noun
            yield noun + first, noun + second


@lru_cache(maxsize=1)
def _end_names() -> dict[str, dict[str, int]]:
    """Return the rank of each pair of names: 2 if it is sure, and 0 if any other pair wins."""
    nouns = _NOUNS.split()
    table = {noun: {"remote" + noun: 0, "peer" + noun: 0} for noun in nouns}
    for sides, stems, rank in (
        (_POSSIBLE_SIDES, ["", *nouns], 0),
        (_NUMBERED_SIDES, [*nouns, "n", "v"], 1),
        (_LIKELY_SIDES, ["", *nouns], 1),
        (_SURE_SIDES, ["", *nouns], 2),
    ):
        for first, second in _spellings(sides, stems):
            table.setdefault(first, {})[second] = rank
    return table


def is_noun(name: str) -> bool:
    """Whether a name only says that a column holds nodes, as "Bus" and "Long name" do."""
    return bool(parts := words(name)) and parts[-1] in _NODE_WORDS


def is_heading(name: str) -> bool:
    """Whether a word is more often a column's name than a node's."""
    own = key(name)
    return len(own) > 1 and (
        own in _HEADINGS
        or bool(meaning(name))
        or (is_noun(name) and len(words(name)) < 3 and words(name)[0] in _QUALIFIERS)
    )


def lone_end(names: Sequence[str]) -> str | None:
    """Return a name such as Target, which promises a column for the other end."""
    sides = set(re.split("[/ ]", _SURE_SIDES))
    return next((name for name in names if words(name)[:1] and words(name)[0] in sides), None)


def end_pairs(names: Sequence[str]) -> list[EndPair]:
    """Return the pairs of columns named like a link's ends: the surest ones that there are."""
    places = {key(name): at for at, name in enumerate(names) if len(name) < 50}
    found = {
        frozenset((first, second)): (rank, EndPair(at, places[second], rank == 2))
        for first, at in places.items()
        for second, rank in _end_names().get(first, {}).items()
        if second in places
    }
    best = max((rank for rank, _ in found.values()), default=0)
    return [pair for rank, pair in found.values() if rank == best]
