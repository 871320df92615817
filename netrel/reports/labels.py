"""Problems and methods in a few words, enough to tell any two apart."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from netrel.reports.sheet import short
from netrel.reports.table import Table

_TERMINALS_NAMED = 4
HASH_DIGITS = 8


class Facts(NamedTuple):
    """The columns of `run_metrics` that say which problem a run is about."""

    problem_hash: str
    network: str
    network_hash: str
    topology_hash: str
    link_failure: float | None
    mean_link_failure: float | None
    node_failure: float | None
    measure: str
    terminals: str | None
    max_clusters: int | None
    min_component: int | None
    given_disconnected: int
    copula: str | None
    correlation: float | None
    degrees_of_freedom: float | None


def facts_of(table: Table) -> list[Facts]:
    return list(map(Facts._make, zip(*map(table.column, Facts._fields), strict=True)))


def problem_labels(problems: Iterable[Facts]) -> dict[str, str]:
    """By problem hash. Problems that words do not tell apart get the start of that hash."""
    distinct = {facts.problem_hash: facts for facts in problems}
    labels = {key: _problem_label(facts) for key, facts in distinct.items()}
    uses = Counter(labels.values())
    return {
        key: label if uses[label] == 1 else f"{label}, #{key[:HASH_DIGITS]}"
        for key, label in labels.items()
    }


def _problem_label(facts: Facts) -> str:
    parts = [facts.network]
    if facts.link_failure is not None:
        parts.append(f"q={short(facts.link_failure, 6)}")
    elif facts.mean_link_failure is not None:
        parts.append(f"mean q={short(facts.mean_link_failure)}")
    return ", ".join(parts + question_words(facts))


def question_words(facts: Facts) -> list[str]:
    """All but the network and its links' probabilities. Defaults go without saying."""
    parts = []
    if facts.node_failure is None:
        parts.append("unequal node q")
    elif facts.node_failure:
        parts.append(f"node q={short(facts.node_failure, 6)}")
    if facts.measure != "unreliability":
        parts.append(facts.measure + (" given disconnected" if facts.given_disconnected else ""))
    if facts.terminals:
        parts.append(_terminal_words(facts.terminals))
    if facts.max_clusters:
        parts.append(f"max clusters {facts.max_clusters}")
    if facts.min_component:
        parts.append(f"min component {facts.min_component}")
    if facts.copula:
        family = f"t({facts.degrees_of_freedom:g})" if facts.degrees_of_freedom else "Gaussian"
        strength = "matrix" if facts.correlation is None else f"rho={facts.correlation:g}"
        parts.append(f"{family} copula {strength}")
    return parts


@lru_cache(maxsize=256)
def _terminal_words(terminals: str) -> str:
    names = json.loads(terminals)
    shown = [f'"{name}"' if " " in name else name for name in names[:_TERMINALS_NAMED]]
    more = len(names) - len(shown)
    return f"terminals {' '.join(shown)}" + (f" and {more} more" if more else "")


@lru_cache(maxsize=256)
def option_words(options: str) -> str:
    return " ".join(
        f"{name}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for name, value in json.loads(options).items()
    )


def run_notes(options: str, choice: str | None, status: str, warnings: str) -> list[str]:
    """What sets a row apart from a plain, finished and sound run."""
    notes = [
        option_words(options),
        choice and f"chose {choice}",
        status != "complete" and status.replace(",", ", "),
        warnings and f"warning: {warnings.replace(',', ', ')}",
    ]
    return [note for note in notes if note]
