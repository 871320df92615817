"""netrel: how likely is this network to fail, and which parts matter most?

The names in `__all__` are the public interface. They load on first use, so that the command
line starts without NumPy or SQLAlchemy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netrel._version import __version__

if TYPE_CHECKING:
    from netrel.api import estimate, resume
    from netrel.bounding import bounds
    from netrel.campaigns import campaign_status, run_campaign
    from netrel.dependence import Copula
    from netrel.errors import (
        ClusterError,
        InputError,
        Interrupted,
        LimitError,
        NetrelError,
        StoreError,
    )
    from netrel.io import read_network, write_network
    from netrel.measures import Components, ConnectedPairs, TwoPathPairs, Unreliability
    from netrel.network import Network
    from netrel.ranking import importance
    from netrel.reports import compare, runs, sql
    from netrel.results import Result
    from netrel.store.merging import merge

_HOMES = {
    "api": ["estimate", "resume"],
    "bounding": ["bounds"],
    "campaigns": ["campaign_status", "run_campaign"],
    "dependence": ["Copula"],
    "errors": [
        "ClusterError",
        "InputError",
        "Interrupted",
        "LimitError",
        "NetrelError",
        "StoreError",
    ],
    "io": ["read_network", "write_network"],
    "measures": ["Components", "ConnectedPairs", "TwoPathPairs", "Unreliability"],
    "network": ["Network"],
    "ranking": ["importance"],
    "reports": ["compare", "runs", "sql"],
    "results": ["Result"],
    "store.merging": ["merge"],
}

__all__ = [
    "ClusterError",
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
    "bounds",
    "campaign_status",
    "compare",
    "estimate",
    "importance",
    "merge",
    "read_network",
    "resume",
    "run_campaign",
    "runs",
    "sql",
    "write_network",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"netrel.{module}"), name)
    raise AttributeError(f"module 'netrel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
