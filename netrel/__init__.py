"""netrel: how likely is this network to fail, and which parts matter most?

The names in `__init__.pyi` are the public interface. They load on first use, so that the command
line starts without NumPy or SQLAlchemy.
"""

from typing import Any

import lazy_loader

from netrel import _hooks
from netrel._common.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _read_graph(graph: object, **options: object) -> object:
    from netrel._io.reading import from_networkx

    return from_networkx(graph, **options)


def _make_graph(network: Any) -> object:
    from netrel._io.writing import to_networkx

    return to_networkx(network)


def _as_html(value: Any) -> str:
    from netrel._reports.notebook import as_html

    return as_html(value)


_hooks.read_graph, _hooks.make_graph, _hooks.as_html = _read_graph, _make_graph, _as_html
