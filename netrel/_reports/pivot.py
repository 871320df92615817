"""The table that papers print: one metric, with problems down the side and methods across."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

from netrel._common.text import plain
from netrel._reports.labels import HASH_DIGITS, facts_of, question_words, variant_names
from netrel._reports.metrics import (
    SETUP_NOTE,
    Metric,
    Standing,
    can_rank,
    cost,
    interval,
    interval_text,
    is_flat,
    standing,
    tied_with_best,
)
from netrel._tables import sheet
from netrel._tables.sheet import Column, Sheet
from netrel._tables.table import Row, Table, natural
from netrel.errors import InputError

Cell = tuple[str, str, str]  # its text, its footnote and its interval

ALL_EXACT = "these runs are all exact, and this metric needs samples"

_SIDE = ("network", "q", "question")
_FOOTNOTES = {"best": "*", "warned": "†", "unearned": "‡"}
_KEY = {
    "*": "* best, or cannot be told from the best",
    "†": "† warned",
    "‡": "‡ its variance estimate is unreliable",
    "flat": "flat: no variance beyond rounding",
    "n/a": "n/a: not defined, or it needs a crude or an exact run",
}


def checked_side(by: object) -> str:
    if by not in ("q", "network"):
        raise InputError(f"by must be q or network, not {by!r}")
    return str(by)


def pivot(compared: Table, metric: Metric, by: str) -> Table:
    """Turn the rows of `compare` into a table of one metric.

    A row is one problem and a column one variant, so that no entry is a mean of unlike runs.
    """
    rows, problems = list(compared), defaultdict[str, dict[str, Row]](dict)
    for row, name in zip(rows, variant_names(rows), strict=True):
        is_taken = name in (*_SIDE, *_FOOTNOTES, "problem_hash", "tied_with_best")
        problems[row["problem_hash"]][f"{name} (method)" if is_taken else name] = row
    order = {
        name: (row["method"] != "exact", natural(name))
        for found in problems.values()
        for name, row in found.items()
        if not (row["exact"] and metric.needs_samples)
    }
    names, sides = sorted(order, key=order.__getitem__), _sides(compared)
    records, cells, rated = [], {}, names if metric.better else []
    for key in sorted(problems, key=lambda key: _place(sides[key], by)):
        found = {name: problems[key][name] for name in names if name in problems[key]}
        if not found:
            continue
        footnotes, best = _footnotes(found, metric)
        figures = [found[name][metric.name] if name in found else None for name in names]
        tied, *noted = (
            "; ".join(x for x in found if footnotes[x] == sign) for sign in _FOOTNOTES.values()
        )
        intervals = [name in found and interval(found[name], metric) for name in rated]
        ends = [end for each in intervals for end in each or (None, None)]
        records.append((*sides[key], *figures, "; ".join(best), *noted, key, tied, *ends))
        cells[key] = {
            name: (_text(row, metric), footnotes[name], interval_text(row, metric))
            for name, row in found.items()
        }
    digest = partial(_digest, metric=metric, names=names, by=by, cells=cells)
    notes = list(compared.notes)
    if rows and not records:
        notes.append(ALL_EXACT)
    columns = *_SIDE, *names, *_FOOTNOTES, "problem_hash", "tied_with_best"
    limits = (f"{name} {end}" for name in rated for end in ("low", "high"))
    return Table((*columns, *limits), records, digest, notes)


def _sides(compared: Table) -> dict[str, tuple[str, float | None, str]]:
    """Return each problem's network, q and question. Those that read alike get a short hash."""
    sides = {}
    for facts in set(facts_of(compared)):
        is_mean = facts.link_failure is None and facts.mean_link_failure is not None
        words = ", ".join(question_words(facts) + ["q is a mean"] * is_mean) or "all nodes"
        failure = facts.mean_link_failure if is_mean else facts.link_failure
        sides[facts.problem_hash] = facts.network, failure, words
    shown = {key: (name, sheet.short(q), words) for key, (name, q, words) in sides.items()}
    uses = Counter(shown.values())
    return {
        key: (name, q, words + f", #{key[:HASH_DIGITS]}" * (uses[shown[key]] > 1))
        for key, (name, q, words) in sides.items()
    }


def _place(side: tuple[str, float | None, str], by: str) -> tuple[Any, ...]:
    network, falling, question = natural(side[0]), -(side[1] or 0), natural(side[2])
    return (network, question, falling) if by == "q" else (falling, network, question)


def _footnotes(found: Mapping[str, Row], metric: Metric) -> tuple[dict[str, str], list[str]]:
    """Return each method's footnote, and the methods that are the very best."""
    doubts = {Standing.WARNED: _FOOTNOTES["warned"], Standing.UNRELIABLE: _FOOTNOTES["unearned"]}
    footnotes, best = {name: doubts.get(standing(row), "") for name, row in found.items()}, set()
    rivals = defaultdict[str, dict[str, Row]](dict)
    if metric.better and can_rank(found.values(), metric):
        for name, row in found.items():
            if not (row["exact"] and metric.needs_samples):
                rivals[row["machine"] if metric.is_timed else ""][name] = row
    for rows in (each for each in rivals.values() if len(each) > 1):
        tied = tied_with_best(list(rows.values()), metric)
        least = min((cost(row, metric) for row in tied), default=math.nan)
        footnotes |= {name: _FOOTNOTES["best"] for name, row in rows.items() if row in tied}
        best |= {name for name, row in rows.items() if cost(row, metric) == least}
    return footnotes, [name for name in found if name in best]


def _text(row: Row, metric: Metric) -> str:
    value, is_warned = row[metric.name], standing(row) == Standing.WARNED
    if row["exact"] and metric.needs_samples:
        return "exact"
    if metric.better and is_warned:
        return "-"
    if metric.better and metric.needs_samples and is_flat(row):
        return "flat"
    if value is None:
        return "-" if is_warned else "n/a"
    if metric.name == "value" or (metric.name == "loss" and value == row["value"]):
        return sheet.estimate_text(value, row["loss"], row["interval_high"])
    return metric.text(value)


def _digest(
    table: Table, metric: Metric, names: list[str], by: str, cells: Mapping[str, Mapping[str, Cell]]
) -> Sheet:
    """Return the table for people, in which what all rows share moves to the caption."""
    networks, questions = table.column("network"), table.column("question")
    digits = [3 if "q is a mean" in words else 6 for words in questions]
    failures = list(map(sheet.short, table.column("q"), digits))
    network, question = Column("network", networks), Column("question", questions)
    failure = Column("q", failures, True)
    caption, columns = [metric.title], []
    for column in (network, question, failure) if by == "q" else (failure, network, question):
        if column.title == by or len(set(column.texts)) > 1:
            columns.append(column)
        elif column.texts:
            caption.append("q=" * column.is_number + column.texts[0])
    columns = _without_repeats(columns, [column.title for column in columns].index(by))
    own = [[cells[key].get(x, ("", "", "")) for x in names] for key in table.column("problem_hash")]
    # A row that has intervals is followed by a line of them.
    lines = [
        (at, part) for at, row in enumerate(own) for part in (0, 2) if any(x[part] for x in row)
    ]
    columns = [x._replace(texts=[x.texts[at] * (not part) for at, part in lines]) for x in columns]
    for place, name in enumerate(names):
        texts = [own[at][place][part] for at, part in lines]
        columns.append(Column(name, texts, True, [own[at][place][1] * (not x) for at, x in lines]))
    used = {text for row in own for cell in row for text in cell}
    caption[0] += " with its 95% interval" * (len(lines) > len(own))
    key = [words for sign, words in _KEY.items() if sign in used]
    key += [SETUP_NOTE] * (metric.is_timed and metric.needs_samples)
    return Sheet(columns, legend="\n".join([plain(", ".join(caption)), *key]))


def _without_repeats(columns: list[Column], count: int) -> list[Column]:
    """Blank the repeats in the first `count` columns, so that a group is named where it starts."""
    groups = list(zip(*(column.texts for column in columns[:count]), strict=True))
    starts = [not at or group != groups[at - 1] for at, group in enumerate(groups)]
    outer = [x._replace(texts=list(map(str.__mul__, x.texts, starts))) for x in columns[:count]]
    return outer + columns[count:]
