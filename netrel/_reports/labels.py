"""Problems and methods in a few words, enough to tell any two apart."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from netrel._common.text import counted
from netrel._problem.questions.registry import any_question, stored_question
from netrel._store.tables import SETTING_COLUMNS
from netrel._tables.sheet import short
from netrel._tables.table import Row, Table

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
    settings: tuple[Any, ...]  # the question's, as in `SETTING_COLUMNS`
    copula: str | None
    correlation: float | None
    degrees_of_freedom: float | None
    sources: str | None
    risk_groups: int | None
    extras: str | None

    @classmethod
    def of(cls, row: Sequence[Any]) -> Facts:
        """Build the facts from the values of `FACT_COLUMNS`."""
        end = _SETTINGS_AT + len(SETTING_COLUMNS)
        return cls._make((*row[:_SETTINGS_AT], tuple(row[_SETTINGS_AT:end]), *row[end:]))

    def flat(self) -> tuple[Any, ...]:
        return (*self[:_SETTINGS_AT], *self.settings, *self[_SETTINGS_AT + 1 :])


_SETTINGS_AT = Facts._fields.index("settings")
FACT_COLUMNS = (*Facts._fields[:_SETTINGS_AT], *SETTING_COLUMNS, *Facts._fields[_SETTINGS_AT + 1 :])


def facts_of(table: Table) -> list[Facts]:
    return list(map(Facts.of, zip(*map(table.column, FACT_COLUMNS), strict=True)))


def problem_labels(problems: Iterable[Facts]) -> dict[str, str]:
    """Return a label for each problem hash. Labels that are alike get the start of the hash."""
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
    """Describe a problem, apart from its network, its links' probabilities and any defaults."""
    parts = []
    if facts.node_failure is None:
        parts.append("unequal node q")
    elif facts.node_failure:
        parts.append(f"node q={short(facts.node_failure, 6)}")
    if facts.risk_groups:
        parts.append(counted(facts.risk_groups, "risk group"))
    for role in ("sources", "terminals"):
        if nodes := getattr(facts, role):
            parts.append(f"{role} {_node_words(nodes)}")
    parts += _question_words(facts.measure, facts.settings)
    if facts.copula:
        family = f"t({facts.degrees_of_freedom:g})" if facts.degrees_of_freedom else "Gaussian"
        strength = "matrix" if facts.correlation is None else f"rho={facts.correlation:g}"
        parts.append(f"{family} copula {strength}")
    return [*parts, facts.extras] if facts.extras else parts


@lru_cache(maxsize=256)
def _question_words(measure: str, settings: tuple[Any, ...]) -> list[str]:
    named = dict(zip(SETTING_COLUMNS, settings, strict=True))
    return stored_question(named | {"measure": measure}).label()


@lru_cache(maxsize=256)
def _node_words(nodes: str) -> str:
    names = json.loads(nodes)
    shown = [f'"{name}"' if " " in name else name for name in names[:_TERMINALS_NAMED]]
    more = len(names) - len(shown)
    return " ".join(shown) + (f" and {more} more" if more else "")


@lru_cache(maxsize=256)
def option_words(options: str) -> str:
    return " ".join(
        f"{name}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for name, value in json.loads(options).items()
    )


def loss_name(measure: str) -> str:
    """Return what a plot's axis calls the loss of this measure."""
    return "unreliability Q" if any_question(measure).is_probability else f"loss ({measure})"


def origins(rows: Sequence[Row]) -> list[list[str]]:
    """Each row's revision, version and machine, where the rows differ in them."""
    revisions = Counter(method for method, _ in {(x["method"], x["revision"]) for x in rows})
    has_versions = len({row["netrel_version"] for row in rows}) > 1
    has_machines = len({row["machine"] for row in rows}) > 1
    return [
        [f"revision {row['revision']}"] * (revisions[row["method"]] > 1)
        + [f"netrel {row['netrel_version']}"] * has_versions
        + [f"on {row['machine']}"] * has_machines
        for row in rows
    ]


def variant_names(rows: Sequence[Row]) -> list[str]:
    """For rows of `compare`, the name of each one's column or line. A problem has each once."""
    names = [
        ", ".join(filter(None, [row["method"], option_words(row["options"]), *origin]))
        for row, origin in zip(rows, origins(rows), strict=True)
    ]
    uses = Counter((row["problem_hash"], name) for row, name in zip(rows, names, strict=True))
    unclear = {name for (_, name), count in uses.items() if count > 1}
    return [
        name + (f", chose {row['choice']}" * bool(row["choice"]) + ", exact" * row["exact"])
        if name in unclear
        else name
        for row, name in zip(rows, names, strict=True)
    ]


def run_notes(options: str, choice: str | None, status: str, warnings: str) -> list[str]:
    """Return notes on a run's options, chosen method, status and warnings, where there are any."""
    notes = [
        option_words(options),
        choice and f"chose {choice}",
        status != "complete" and status.replace(",", ", "),
        warnings and f"warning: {warnings.replace(',', ', ')}",
    ]
    return [note for note in notes if note]
