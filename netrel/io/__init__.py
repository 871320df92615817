"""Files and networkx graphs in, a `Network` out.

A reader for each format returns a `Source`: the file's own nodes, links and columns, with no
meaning given to them. `assemble` then applies the user's options, in the same way for every
format. The names here load on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netrel.io.matrix import read_matrix
    from netrel.io.reading import from_networkx, read_for_analysis, read_network
    from netrel.io.text import read_text
    from netrel.io.writing import write_network

_HOMES = {
    "from_networkx": "reading",
    "read_for_analysis": "reading",
    "read_matrix": "matrix",
    "read_network": "reading",
    "read_text": "text",
    "write_network": "writing",
}

__all__ = [
    "from_networkx",
    "read_for_analysis",
    "read_matrix",
    "read_network",
    "read_text",
    "write_network",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netrel.io' has no attribute {name!r}")
    return getattr(import_module(f"netrel.io.{_HOMES[name]}"), name)
