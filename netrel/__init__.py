"""netrel: how likely is this network to fail, and which parts matter most?

The names in `__all__` are the public interface. They load on first use, so that the command
line starts without NumPy or SQLAlchemy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netrel._version import __version__

if TYPE_CHECKING:
    from netrel.api import estimate, resume
    from netrel.dependence import Copula
    from netrel.errors import InputError, Interrupted, LimitError, NetrelError, StoreError
    from netrel.io import read_network, write_network
    from netrel.measures import Components, ConnectedPairs, TwoPathPairs, Unreliability
    from netrel.network import Network
    from netrel.results import Result

_HOMES = {
    "api": ["estimate", "resume"],
    "dependence": ["Copula"],
    "errors": ["InputError", "Interrupted", "LimitError", "NetrelError", "StoreError"],
    "io": ["read_network", "write_network"],
    "measures": ["Components", "ConnectedPairs", "TwoPathPairs", "Unreliability"],
    "network": ["Network"],
    "results": ["Result"],
}

__all__ = [
    "Components",
    "ConnectedPairs",
    "Copula",
    "InputError",
    "Interrupted",
    "LimitError",
    "NetrelError",
    "Network",
    "Result",
    "StoreError",
    "TwoPathPairs",
    "Unreliability",
    "__version__",
    "estimate",
    "read_network",
    "resume",
    "write_network",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"netrel.{module}"), name)
    raise AttributeError(f"module 'netrel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
