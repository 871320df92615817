"""The tables of a page, as text with the keys to sort it by."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netrel._api.cuts import Cut, CutList
from netrel._api.importance import Importance, Ranking
from netrel._api.tables import Load, SupplyTable
from netrel._common.text import duration
from netrel._tables.sheet import Sheet, percent, short
from netrel.network import Network

MOST_ROWS = 500

_NUMBER = re.compile(r"<?(-?[0-9.]+(?:e[-+]?[0-9]+)?)")


class Cell(NamedTuple):
    text: str
    key: float | None = None
    bar: float | None = None  # from 0 to 1


class Line(NamedTuple):
    """A table's row. `links` and `nodes` are the positions of what it highlights on the map."""

    cells: Sequence[Cell]
    warning: str = ""
    links: Sequence[int] = ()
    nodes: Sequence[int] = ()


class Listing(NamedTuple):
    titles: Sequence[str]
    numbers: Sequence[bool]  # for each column
    lines: Sequence[Line]
    notes: Sequence[str] = ()


def _number(value: float, text: str | None = None, most: float = 0) -> Cell:
    if not math.isfinite(value):
        return Cell("n/a")
    return Cell(short(value) if text is None else text, value, value / most if most else None)


def _largest(values: Iterable[float]) -> float:
    return max(filter(math.isfinite, values), default=0)


def _range(row: Importance | Load) -> Cell:
    return _number(row.interval[1], " to ".join(short(max(x, 0)) for x in row.interval))


def _listing(titles: list[str], lines: list[Line], count: int, *notes: str) -> Listing:
    cut_short = [f"These are the first {len(lines):,} of {count:,}."] * (count > len(lines))
    return Listing(titles, [at > 0 for at in range(len(titles))], lines, [*notes, *cut_short])


def _members(
    network: Network,
    links: Sequence[int] = (),
    nodes: Sequence[int] = (),
    groups: Sequence[int] = (),
) -> tuple[list[int], list[int]]:
    own = [network.risk_groups[at] for at in groups]
    return (
        [*links, *(link for group in own for link in group.links)],
        [*nodes, *(network._find(node) for group in own for node in group.nodes)],
    )


def cut_name(cut: Cut) -> str:
    kinds = ["risk group "] * len(cut.groups) + [""] * len(cut.links) + ["node "] * len(cut.nodes)
    return "; ".join(map(str.__add__, kinds, cut.labels)) or "nothing: it is down as it stands"


def part_name(entry: Importance) -> str:
    return {"link": "", "node": "node ", "group": "risk group "}[entry.part] + entry.label


def part_share(entry: Importance) -> str:
    return "none seen" if entry.warning and not entry.birnbaum else percent(entry.criticality)


def _rounded(value: float) -> float:
    """Round a sort key, so that rounding errors do not shuffle rows that are alike."""
    return float(f"{value:.9e}") if math.isfinite(value) else 0.0


def likeliest_first(found: CutList) -> list[Cut]:
    return sorted(found.cuts, key=lambda x: (-_rounded(x.probability), -_rounded(x.share)))


def most_critical_first(found: Ranking) -> list[Importance]:
    return sorted(found.entries, key=lambda entry: -_rounded(entry.criticality))


def cut_listing(network: Network, found: CutList) -> Listing:
    most = _largest(cut.share for cut in found.cuts)
    lines = [
        Line(
            [Cell(cut_name(x)), _number(x.probability), _number(x.share, percent(x.share), most)],
            "",
            *_members(network, x.links, x.nodes, x.groups),
        )
        for x in likeliest_first(found)
    ]
    if not lines:
        note = "No cut can fail." if found.is_complete else "No cut was found."
    elif found.is_complete:
        note = "No cut that is left out is likelier, though one may be as likely or weigh more."
    else:
        note = "A likelier cut may be missing."
    return _listing(["Parts down together", "Chance", "Share of risk"], lines, len(lines), note)


def part_listing(network: Network, found: Ranking) -> Listing:
    entries, is_sampled = most_critical_first(found), not found.result.exact
    most = _largest(entry.criticality for entry in entries)
    lines = [
        Line(
            [
                Cell(part_name(x)),
                _number(x.criticality, part_share(x), most),
                _number(x.failure),
                _number(x.birnbaum),
                *[_range(x)] * is_sampled,
            ],
            x.warning or "",
            *_members(network, **{f"{x.part}s": [x.position]}),
        )
        for x in entries[:MOST_ROWS]
    ]
    titles = ["Part", "Share of risk", "Chance down", "Birnbaum", *["Its 95% range"] * is_sampled]
    return _listing(titles, lines, len(entries))


def load_chance(load: Load) -> str:
    is_unseen = load.warning and not load.unreliability
    return f"below {short(load.interval[1])}" if is_unseen else short(load.unreliability)


def downtime(load: Load) -> str:
    if not load.unreliability:
        return "not known" if load.warning else "none"
    return duration(load.downtime_hours * 3600)


def load_listing(network: Network, found: SupplyTable) -> Listing:
    most, is_sampled = _largest(x.unreliability for x in found.loads), not found.result.exact
    has_demand = any(load.demand != 1 for load in found.loads)
    lines = [
        Line(
            [
                Cell(x.label),
                _number(x.unreliability, load_chance(x), most),
                _number(x.downtime_hours, downtime(x)),
                *[_number(x.demand, short(x.demand, 6))] * has_demand,
                *[_range(x)] * is_sampled,
            ],
            x.warning or "",
            nodes=[network._find(x.node)],
        )
        for x in found.loads[:MOST_ROWS]
    ]
    titles = ["Load", "Chance cut off", "Time a year", *["Demand"] * has_demand]
    return _listing(titles + ["95% range"] * is_sampled, lines, len(found.loads))


def sheet_listing(sheet: Sheet) -> Listing:
    """Turn a sheet into a sortable table, in which every row names its own group."""
    columns = []
    for column in sheet.flat():
        texts = list(column.with_footnotes())
        for at in range(1, len(texts) if column.title in ("network", "question") else 0):
            texts[at] = texts[at] or texts[at - 1]
        columns.append((column.title, column.is_number, texts))
    titles, numbers, all_texts = zip(*columns, strict=True)
    lines = [Line(list(map(_cell, row, numbers))) for row in zip(*all_texts, strict=True)]
    return Listing(titles, numbers, lines, sheet.legend.splitlines())


def _cell(text: str, is_number: bool) -> Cell:
    found = _NUMBER.match(text) if is_number else None
    return Cell(text, float(found[1]) if found else None)
