"""All that is stored about one run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._api.estimation import stored_run
from netrel._api.history import tag
from netrel._reports.query import StorePath, sql
from netrel._runs.summary import result_of
from netrel._store.metrics import RATED
from netrel.results import Result

_SHOWN_METRICS = (
    *("link_failure", "node_failure", "correlation", "degrees_of_freedom"),
    *("rel_variance", "vrr", "speedup", "wnrv", "error", "revision", "network_hash"),
    *("topology_hash", "netrel_version", "machine", "created_at", "updated_at"),
    *RATED[3:],
    *("netrel_commit", "python_version", "numpy_version"),
)
_SPELLINGS = {"vrr": "VRR", "wnrv": "WNRV", "rel": "relative", "speedup": "speed-up"}
_SPELLINGS |= {"numpy": "NumPy"}


def show(run_id: int, *, store: StorePath = None) -> dict[str, Any]:
    """Return a stored run's result, metrics and origin: the object that `show --json` prints."""
    result, facts = run_details(run_id, store)
    return result.to_dict() | facts


def run_details(run_id: object, store: StorePath) -> tuple[Result, dict[str, Any]]:
    result = result_of(*stored_run(run_id, store))
    metrics = sql("SELECT * FROM run_metrics WHERE run_id = ?", (result.run_id,), store=store)[0]
    facts = {name: metrics[name] for name in _SHOWN_METRICS}
    facts["tags"] = list(tag(metrics["run_id"], store=store)[metrics["run_id"]])
    return result, facts | {"least_vrr_at_value": _least_vrr(result)}


def fact_rows(facts: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (_label(name), _short(value)) for name, value in facts.items() if value not in (None, [])
    ]


def _label(name: str) -> str:
    words = [_SPELLINGS.get(word, word) for word in name.split("_")]
    return " ".join([words[0][:1].upper() + words[0][1:], *words[1:]])


def _short(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return ", ".join(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _least_vrr(result: Result) -> float | None:
    """Remark 3.3 of Cancela et al. (2008): what the first cutset and pathset alone gain."""
    cutset_down = result.details.get("first_cutset_down")
    if cutset_down is None or result.exact:
        return None
    pathset_down, value = result.details.get("first_pathset_down", 1.0), result.value
    if not cutset_down < value < pathset_down:
        return None
    return float(value / (value - cutset_down) * ((1 - value) / (pathset_down - value)))
