"""`Source`: what a reader found in a file, before the options give it a meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from netrel._common.network_fields import MAX_LINKS, MAX_NODES
from netrel._common.values import node_name
from netrel._ext.arrays import Indices
from netrel._io import limits
from netrel._io.names import unescape
from netrel._io.quantities.columns import Columns, Records
from netrel._io.text import shown
from netrel.errors import InputError, suggestion

_LIMITS = {"nodes": MAX_NODES, "links": MAX_LINKS, "levels of nesting": limits.MAX_DEPTH}


@dataclass
class Source:
    file: str
    format: str
    nodes: Sequence[str]
    ends: Indices
    link_columns: Columns
    node_columns: Columns
    directed: NDArray[np.bool_] | None = None  # per link; None if the format cannot say
    direction_column: str | None = None  # the one that said so
    terminals: Sequence[str] = ()
    sources: Sequence[str] = ()  # the default ones of `Supply`
    end_columns: tuple[int, ...] = ()  # of a table
    escaped: bool = False  # names and labels are percent-encoded
    unterminated: bool = False  # a table with no line end after its last row
    layout: dict[str, str] = field(default_factory=dict)  # such as the encoding and delimiter
    notes: list[str] = field(default_factory=list)
    is_model: bool = False  # a power or water tool's file, whose reader knows what each column says
    switched_off: NDArray[np.bool_] | None = None  # per link: an open switch or a closed pipe
    circuits: str | None = None  # the column in which a model counts parallel links
    left_out: int = 0  # links that are out of service

    def texts(
        self, table: Columns, column: int | None, but: tuple[int, ...] = ()
    ) -> list[str | None] | None:
        """Return a column of labels or names, unless it is empty or one of `but`."""
        if column is None or column in but or not any(cells := table.cells(column)):
            return None
        restore = unescape if self.escaped else str
        return [node_name(restore(cell)) if cell else None for cell in cells]

    def only(self, rows: NDArray[np.intp]) -> Source:
        """Return the same nodes with these links, of which some may come several times."""
        return replace(
            self,
            ends=self.ends[rows],
            link_columns=self.link_columns.only(rows.tolist()),
            directed=None if self.directed is None else self.directed[rows],
            switched_off=None if self.switched_off is None else self.switched_off[rows],
        )

    def direct_all(self) -> None:
        self.directed = np.ones(len(self.ends), bool)


def bare_source(file: str, format: str, nodes: Sequence[str], ends: Indices) -> Source:
    """Return a source with no attributes, whose links are undirected."""
    return Source(
        file,
        format,
        nodes,
        ends,
        Columns(file, (), len(ends), lambda _: [], lambda row: f"link {row + 1}"),
        Columns(file, (), len(nodes), lambda _: [], lambda row: f"node {shown(nodes[row])}"),
        np.zeros(len(ends), bool),
    )


class GraphBuilder:
    """Collects the nodes and links of a format that declares its nodes."""

    def __init__(self, file: str, format: str) -> None:
        self.file = file
        self.format = format
        self.positions: dict[str, int] = {}
        self.end_names: list[str] = []  # two for each link
        self.terminals: list[str] = []
        self.notes: list[str] = []
        self._lines: list[int | None] = []
        self._directed: list[bool] = []
        self._nodes = Records()
        self._links = Records()

    def error(self, place: int | str | None, problem: str) -> InputError:
        """Return a refusal at `place`: the number of a line, or words such as "trafo 3"."""
        where = f"line {place}" if place and isinstance(place, int) else place
        return InputError(
            f"{self.file}{f', {where}' if where else ''}: {problem}".replace("\n", " ")
        )

    def note(self, place: int | str, problem: str) -> None:
        """Add a warning about a place in the file, worded like an error."""
        self.notes.append(str(self.error(place, problem)))

    def check_limit(self, count: int, what: str) -> None:
        """Refuse a file with too many "nodes", "links" or "levels of nesting"."""
        limits.check_count(count, _LIMITS[what], what, self.file)

    def whole(self, word: str, line: int) -> int:
        if not (word.isascii() and word.isdecimal() and len(word) < 30):
            raise self.error(line, f"expected a whole number, not {shown(word)}")
        return int(word)

    def numbered(self, word: str, count: int, line: int) -> str:
        """Return the name of a node, in a format that numbers them from 1 to `count`."""
        if not 1 <= (number := self.whole(word, line)) <= count:
            problem = f"node {number} is not among the {count:,} that the file announces"
            raise self.error(line, f"{problem}; correct one of the two")
        return str(number)

    def check_announced(self, announced: int | None, found: int, what: str) -> None:
        if announced not in (None, found):
            problem = f"it announces {announced} {what} but lists {found}"
            raise self.error(None, f"{problem}; correct one of the two")

    def implied(self, *names: str) -> None:
        """Add the nodes that are new, in a format that does not declare them."""
        for name in names:
            if node_name(name) not in self.positions:
                self.node(name, {})

    def node(self, name: object, attributes: Mapping[str, object], line: int | None = None) -> None:
        if name is None:
            raise self.error(line, "a node has no id; give it one")
        if (text := node_name(name)) in self.positions:
            raise self.error(line, f"two nodes have the id {shown(text)}; rename one")
        self.positions[text] = len(self.positions)
        self._nodes.add(attributes)
        limits.check_count(self._nodes.count, MAX_NODES, "nodes", self.file)

    def link(
        self,
        first: object,
        second: object,
        attributes: Mapping[str, object],
        line: int | None = None,
        directed: bool = False,
    ) -> None:
        if first is None or second is None:
            raise self.error(line, f"link {len(self._lines) + 1} needs a source and a target")
        self.end_names += node_name(first), node_name(second)
        self._lines.append(line)
        self._directed.append(directed)
        self._links.add(attributes)
        limits.check_count(self._links.count, MAX_LINKS, "links", self.file)

    def finish(
        self,
        node_defaults: Mapping[str, str] | None = None,
        link_defaults: Mapping[str, str] | None = None,
    ) -> Source:
        nodes, names, lines = list(self.positions), self.end_names, self._lines
        try:
            ends = np.fromiter(map(self.positions.__getitem__, names), np.int32, len(names))
        except KeyError as error:
            name = error.args[0]
            problem = f"a link ends at {shown(name)}, which is not the id of a node"
            hint = suggestion(name, nodes) or "; add that node"
            raise self.error(lines[names.index(name) // 2], problem + hint) from None

        def link_place(row: int) -> str:
            link = f"link {shown(names[2 * row])} to {shown(names[2 * row + 1])}"
            return f"line {lines[row]}, {link}" if lines[row] else link

        return Source(
            self.file,
            self.format,
            nodes,
            ends.reshape(-1, 2),
            self._links.columns(self.file, link_place, link_defaults),
            self._nodes.columns(self.file, lambda row: f"node {shown(nodes[row])}", node_defaults),
            np.array(self._directed, bool),
            terminals=list(dict.fromkeys(self.terminals)),
            notes=self.notes,
        )
