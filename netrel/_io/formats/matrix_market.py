"""Matrix Market. Each entry off the diagonal that is not 0 is a link."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from netrel._common.network_fields import MAX_LINKS, MAX_NODES
from netrel._io import limits
from netrel._io.quantities import numerals
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import content_lines, shown

Entry = tuple[int, list[str]]  # its line; then its row, its column and any value


def read_matrix_market(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "Matrix Market")
    banner = text.lstrip()[:200].partition("\n")[0].lower().split()
    banner = banner if banner and "matrixmarket" in banner[0] else []
    rows = ((number, line.split()) for number, line in content_lines(text, "%", "#"))
    line, words = next(rows, (1, []))
    sizes = [graph.whole(word, line) for word in words]
    if len(sizes) == 2 and "array" not in banner:  # some collections give the order only once
        sizes.insert(0, sizes[0])
    if len(sizes) != 3 - ("array" in banner) or sizes[0] != sizes[1]:
        problem = f"{shown(' '.join(words))} is not the size of a square matrix"
        raise graph.error(line, f"{problem}; give one with a row and a column for each node")
    limits.check_count(count := sizes[0], MAX_NODES, "nodes", file)
    is_half = bool(banner) and "general" not in banner
    if "array" in banner:
        entries = _dense(rows, count, is_half, "skew-symmetric" in banner, graph)
    else:
        limits.check_count(sizes[2], 2 * MAX_LINKS + count, "entries", file)
        entries = _sparse(rows, sizes[2], graph)
    links = list(_links(entries, count, graph))
    listed = Counter(link[1:] for link in links)
    # A matrix that equals its transpose has each link twice, whatever its banner says.
    is_whole = all(listed[b, a, value] == times for (a, b, value), times in listed.items())
    for name in range(1, count + 1):
        graph.node(name, {})
    for line, first, second, value in links:
        if not is_whole or int(first) > int(second):
            graph.link(first, second, {"value": value} if value else {}, line)
    source = graph.finish()
    if not is_whole and not banner:
        source.directed = None
    elif not (is_whole or is_half):
        source.direct_all()
    return source


def _sparse(rows: Iterator[Entry], announced: int, graph: GraphBuilder) -> Iterator[Entry]:
    found = 0
    for row in rows:
        found += 1
        if found <= announced:
            yield row
    graph.check_announced(announced, found, "entries")


def _dense(
    rows: Iterator[Entry], count: int, is_half: bool, is_skew: bool, graph: GraphBuilder
) -> Iterator[Entry]:
    """Yield the entries of a matrix in array format, with their rows and columns.

    Values come column by column. Of a symmetric matrix, only the lower half does.
    """
    total = count * (count + 1) // 2 - count * is_skew if is_half else count * count
    places = (
        [str(row), str(column)]
        for column in range(1, count + 1)
        for row in range(column + is_skew if is_half else 1, count + 1)
    )
    for line, words in _sparse(rows, total, graph):
        yield line, next(places) + words


def _links(
    entries: Iterator[Entry], count: int, graph: GraphBuilder
) -> Iterator[tuple[int, str, str, str]]:
    for line, words in entries:
        if not 2 <= len(words) <= 4 or not all(map(numerals.is_number, words[2:])):
            raise graph.error(line, f"{shown(' '.join(words))} is not one entry; correct it")
        first, second = (graph.numbered(word, count, line) for word in words[:2])
        digits = "".join(word.lower().partition("e")[0] for word in words[2:])
        if first != second and (not digits or digits.strip("+-0.,")):
            yield line, first, second, " ".join(words[2:])
