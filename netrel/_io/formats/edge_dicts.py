"""The edge lists that networkx writes by default: `a b {'q': 0.1}`."""

from __future__ import annotations

import ast
import re
import warnings

from netrel._io import limits
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import content_lines

LINE = re.compile(r"\s*(\([^()]*\)|[^\s,;]+)[\s,;]+(\([^()]*\)|[^\s,;]+)[\s,;]+(\{(?:'.*)?\})\s*")
_NUMPY_SCALAR = re.compile(r"np\.(?:float|int)[0-9]+\(([^()]*)\)")


def read_edge_dicts(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "networkx edge list")
    graph.check_limit(text.count("}\n"), "links")
    with warnings.catch_warnings(action="ignore"):  # Python warns of odd escapes in a literal
        for number, line in content_lines(text, "# "):
            match = LINE.fullmatch(line) if len(line) <= limits.MAX_LINE else None
            if not match or (attributes := _attributes(match[3])) is None:
                raise graph.error(number, "expected two names and attributes, as in a b {'q': 0.1}")
            graph.implied(match[1], match[2])
            graph.link(match[1], match[2], attributes, number)
    source = graph.finish()
    source.directed = None
    return source


def _attributes(text: str) -> dict[str, object] | None:
    try:
        source = _NUMPY_SCALAR.sub(r"\1", text)
        tree = ast.parse(source, mode="eval").body
        for node in tree.values if isinstance(tree, ast.Dict) else ():
            # As floats, 1e-400 would be 0 and twenty nines would be 1.
            if isinstance(node, ast.Constant) and isinstance(node.value, float):
                node.value = source.encode()[node.col_offset : node.end_col_offset].decode()
        value = ast.literal_eval(tree)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return value if isinstance(value, dict) else None
