"""Risk groups, from a column of the network's own file or from a table of their members."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from netrel._common.node_index import NodeIndex
from netrel._common.risk_groups import RiskGroup
from netrel._common.settings import dashed
from netrel._common.values import node_name
from netrel._ext.arrays import Floats, Indices
from netrel._io import names
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.amounts import column_amounts, constant, is_constant
from netrel._io.quantities.columns import Columns
from netrel._io.side_tables import end_columns, nodes_in, side_table
from netrel._io.source import Source
from netrel._io.text import argument, shown
from netrel.errors import InputError, suggestion

FAILS_WITH = "fails_with"  # a column whose cells hold whole groups; for nodes, node_fails_with

_WRITTEN = re.compile(r"(\S+) q=(\S+)(?: repair_hours=(\S+))?")
_GROUPS = ("group", "riskgroup", "srlg", "srg", "groupname", "groupid", "duct")
_GROUP_HINT = re.compile(
    "(?:srlg|srg|srng|(?:shared)?risk(?:link)?group|sharedrisk|duct|conduit|trench)s?(?:ids?|name)?"
)
_LINKS = ("link", "linkname", "linkid", "edge", "line")
_NODES = ("node", "nodeid", "nodename", "bus", "site")


@dataclass
class _Draft:
    links: list[int] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    numbers: dict[str, float] = field(default_factory=dict)  # by the option that could give them


class _Drafts(dict[str, _Draft]):
    """The groups so far. A group's q and repair time may stand in any of its rows."""

    def enter(self, name: str, table: Columns, row: int, numbers: Mapping[str, float]) -> _Draft:
        draft = self.setdefault(node_name(name), _Draft())
        for option, value in numbers.items():
            if not math.isnan(value) and draft.numbers.setdefault(option, value) != value:
                raise table.error(
                    row,
                    f"risk group {shown(name)} has {value:g} here and {draft.numbers[option]:g} in "
                    "an earlier row; give it one value",
                )
        return draft

    def finish(self, file: str) -> list[RiskGroup]:
        groups = []
        for name, draft in self.items():
            if (failure := draft.numbers.get("risk_group_failure")) is None:
                raise InputError(
                    f"{file}: risk group {shown(name)} has no failure probability; fill it in, or "
                    "give --risk-group-failure a number"
                )
            hours = draft.numbers.get("risk_group_repair_hours") or None
            groups.append(
                RiskGroup(name, failure, links=draft.links, nodes=draft.nodes, repair_hours=hours)
            )
        return groups


def unused_groups(tables: Sequence[Columns], settings: ReadOptions) -> list[str]:
    """Note a column that seems to name risk groups, when none are read."""
    if settings.risk_group is not None or settings.risk_groups is not None:
        return []
    return [
        f"{table.file} has the {table.kind} {shown(name)}, which was not used, so its parts fail "
        f"independently; to use it, give --risk-group {argument(name)} "
        f"--risk-group-failure {_failure_column(table, name)}"
        for table in tables
        for column, name in enumerate(table.names)
        if _GROUP_HINT.fullmatch(vocabulary.key(name)) and any(table.cells(column))
    ]


def _failure_column(table: Columns, group_column: str) -> str:
    stem = vocabulary.key(group_column)
    for name in table.names:
        rest = vocabulary.key(name).replace(stem, "", 1)
        if stem in vocabulary.key(name) and vocabulary.meaning(rest) == "failure":
            return argument(name)
    return "Q"


def groups_in_columns(
    links: Columns,
    link_of_row: Indices,
    nodes: Sequence[Columns],
    index: NodeIndex,
    settings: ReadOptions,
) -> list[RiskGroup]:
    """Return the risk groups that the --risk-group column names.

    A cell names the groups of its link or node, with commas, semicolons or bars between.
    """
    wanted, drafts = settings.risk_group or "", _Drafts()
    holders = [x for x in (links, *nodes) if x.first_of([vocabulary.key(wanted)]) is not None]
    for table in holders or [links]:
        cells = table.cells(table.find(wanted, "--risk-group"))
        numbers = _numbers(table, settings, recognises=False)
        for row, cell in enumerate(cells):
            for name in _listed(cell):
                draft = drafts.enter(name, table, row, _in_row(numbers, row))
                if table is links:
                    draft.links.append(int(link_of_row[row]))
                else:
                    draft.nodes.append(index.nodes[row])
    return drafts.finish(links.file)


def as_written(group: RiskGroup) -> str:
    """Return a group as it stands in the cell of each member, with bars between several."""
    name = names.escape(group.name).replace(" ", "%20")
    hours = "" if group.repair_hours is None else f" repair_hours={group.repair_hours!r}"
    return f"{name} q={group.failure!r}{hours}"


def written_groups(source: Source, link_of_row: Indices) -> list[RiskGroup]:
    """Return the groups that `as_written` put in the file."""
    drafts = _Drafts()
    for table, key in (
        (source.link_columns, FAILS_WITH),
        (source.node_columns, f"node_{FAILS_WITH}"),
    ):
        cells = table.cells(table.names.index(key)) if key in table.names else []
        if not any(" q=" in cell for cell in cells):
            continue
        for row, cell in enumerate(cells):
            for part in filter(None, map(str.strip, cell.split("|"))):
                found = _WRITTEN.fullmatch(part)
                q, hours = map(numerals.loose_float, found.groups("0")[1:] if found else ("", ""))
                if not (found and 0 <= q <= 1 and 0 <= hours < math.inf):
                    raise table.error(
                        row, f"{key} has {shown(part)}; write a group as river q=1e-4"
                    )
                numbers = {"risk_group_failure": q, "risk_group_repair_hours": hours}
                draft = drafts.enter(names.unescape(found[1]), table, row, numbers)
                if table is source.link_columns:
                    draft.links.append(int(link_of_row[row]))
                else:
                    draft.nodes.append(source.nodes[row])
    return drafts.finish(source.file)


def _listed(cell: str) -> list[str]:
    if cell[:1] + cell[-1:] in ("()", "[]", "{}"):
        cell = cell[1:-1]
    found = (name.strip().strip("'\"") for name in re.split("[,;|]", cell))
    return [name for name in found if not numerals.is_gap(name)]


def groups_in_file(
    ends: Indices, link_names: Sequence[str | None] | None, index: NodeIndex, settings: ReadOptions
) -> list[RiskGroup]:
    """Return the risk groups that the --risk-groups table lists.

    A row names a node, a link, or two ends and thereby all the links between them.
    """
    table, has_header = side_table(settings.risk_groups or "", settings.encoding, _is_header)
    if not has_header or (group := table.first_of(_GROUPS)) is None:
        raise InputError(
            f"{table.file} needs a header with the columns group and q, and for the members "
            "source and target, or link, or node"
        )
    nothing, drafts = [-1] * table.count, _Drafts()
    firsts, seconds, nodes = (
        nothing if column is None else nodes_in(table, column, index)
        for column in (*(end_columns(list(table.names)) or (None, None)), table.first_of(_NODES))
    )
    column = table.first_of(_LINKS)
    named = [""] * table.count if column is None else table.cells(column)
    finder, numbers = _LinkFinder(ends, link_names), _numbers(table, settings, recognises=True)
    for row, name in enumerate(table.cells(group)):
        if not name:
            raise table.error(row, "the group has no name; fill it in")
        draft = drafts.enter(name, table, row, _in_row(numbers, row))
        pair = firsts[row], seconds[row]
        if nodes[row] >= 0:
            draft.nodes.append(index.nodes[nodes[row]])
        if nodes[row] < 0 or named[row] or max(pair) >= 0:
            try:
                draft.links += finder.links(named[row], pair)
            except InputError as error:
                raise table.error(row, str(error)) from None
    return drafts.finish(table.file)


def _is_header(cells: list[str]) -> bool:
    keys = set(map(vocabulary.key, cells))
    has_members = end_columns(cells) is not None or not keys.isdisjoint((*_LINKS, *_NODES))
    return has_members and not keys.isdisjoint(_GROUPS)


class _LinkFinder:
    def __init__(self, ends: Indices, link_names: Sequence[str | None] | None) -> None:
        self.between: dict[tuple[int, ...], list[int]] = {}
        self.named: dict[str, list[int]] = {}
        for link, pair in enumerate(np.sort(ends).tolist()):
            self.between.setdefault(tuple(pair), []).append(link)
        for link, name in enumerate(link_names or ()):
            if name:
                self.named.setdefault(name, []).append(link)

    def links(self, name: str, pair: tuple[int, int]) -> list[int]:
        between = self.between.get(tuple(sorted(pair)), [])
        if name:
            if (found := self.named.get(node_name(name))) is None:
                hint = suggestion(name, self.named) or "; name it by its source and target alone"
                raise InputError(f"no link has the name {shown(name)}{hint}")
            if min(pair) >= 0 and not (found := [x for x in found if x in between]):
                raise InputError(f"the link {shown(name)} has other ends; correct the row")
            return found
        if min(pair) < 0:
            raise InputError("the row has no member; give a source and a target, a link or a node")
        if not between:
            raise InputError("no link joins these two nodes; correct the row")
        return between


def _in_row(numbers: dict[str, Floats], row: int) -> dict[str, float]:
    return {option: float(column[row]) for option, column in numbers.items()}


def _numbers(table: Columns, settings: ReadOptions, *, recognises: bool) -> dict[str, Floats]:
    """Return the failure probability and repair time that each row gives its groups.

    An option wins over a column that is recognised by its name.
    """
    found = {}
    for option, senses in (
        ("risk_group_failure", ("failure", "availability")),
        ("risk_group_repair_hours", ("repair",)),
    ):
        text, holder = getattr(settings, option), table
        if text is not None and is_constant(text):
            holder, columns = constant(option, text), [0]
        elif text is not None:
            columns = [table.find(text, dashed(option))]
        else:
            columns = table.meaning(*senses) if recognises else []
        if len(columns) > 1:
            raise InputError(
                f"{table.file}: choose one of {table.listing(columns)} with {dashed(option)}"
            )
        for column in columns:
            if senses == ("repair",):
                values = column_amounts(holder, column, "time", settings.decimal_mark)
            else:
                is_up = vocabulary.meaning(holder.names[column]) == "availability"
                values = numerals.failure_probabilities(
                    holder, column, settings.decimal_mark, availability=is_up
                )
            found[option] = np.broadcast_to(values, table.count)
    return found
