"""CSV, JSON, Markdown and LaTeX. In each, what a user wrote stays text and cannot act."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from netrel._common.text import plain
from netrel._tables.sheet import RANGE, Column, Rows, Sheet, each_once, kinds_in, transposed

# With their full-width forms, which some spreadsheets also take for the start of a formula.
_FORMULA = re.compile(r"[\s\ufeff]*[-+=@\uff0b\uff0d\uff1d\uff20]")
# An underscore inside a word is no emphasis. The last two would start a bare link.
_MARKDOWN = re.compile(r"[\\`*\[\]|~${}^@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_SIGNS = {"†": r"\dagger", "‡": r"\ddagger"}
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "{}$&#%_"}
    | {sign: f"{{{sign}}}" for sign in "[]*`"}  # else read as part of \\, or as a ligature
    | {sign: f"${name}$" for sign, name in _SIGNS.items()}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        text = plain(value)
        return f"'{text}" if _FORMULA.match(text) else text
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, bool):
        return int(value)  # as SQLite has them
    return None if value != value else value


def as_csv(titles: Sequence[str], rows: Rows) -> str:
    columns = [
        each_once(_csv_cell, values) if len(kinds_in(values)) < 2 else map(_csv_cell, values)
        for values in transposed(rows, len(titles))
    ]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(_csv_cell, titles))
    writer.writerows(zip(*columns, strict=True))
    return output.getvalue()


def as_json(titles: Sequence[str], rows: Rows) -> str:
    """One array of objects, in ASCII, with null for what is not a finite number."""
    encode = json.JSONEncoder(allow_nan=False, default=bytes.hex).encode

    def line(row: Sequence[Any]) -> str:
        try:
            return encode(dict(zip(titles, row, strict=True)))
        except ValueError:
            finite = (None if isinstance(x, float) and not math.isfinite(x) else x for x in row)
            return encode(dict(zip(titles, finite, strict=True)))

    return "[" + ",\n ".join(map(line, rows)) + "]\n"


def _escaped_rows(
    columns: list[Column],
    text: Callable[[str], str],
    number: Callable[[str], str],
    footnote: Callable[[str], str],
) -> Iterator[tuple[str, ...]]:
    cells = []
    for column in columns:
        texts = each_once(number if column.is_number else text, column.texts)
        escaped = column._replace(texts=texts, footnotes=each_once(footnote, column.footnotes))
        cells.append([text(column.title), *escaped.with_footnotes()])
    return zip(*cells, strict=True)


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(lambda match: f"\\{match[0]}", plain(text)).translate(_HTML)


def as_markdown(sheet: Sheet) -> str:
    columns = sheet.flat()
    header, *rows = _escaped_rows(
        columns, _markdown_text, lambda x: x.replace("<", "&lt;"), _markdown_text
    )
    rule = ["---:" if column.is_number else "---" for column in columns]
    lines = [f"| {' | '.join(row)} |\n" for row in (header, rule, *rows)]
    return "".join(lines + [f"\n{_markdown_text(line)}\n" for line in sheet.legend.splitlines()])


def _latex_text(text: str) -> str:
    return plain(text).translate(_LATEX).replace("--", "-{}-").replace("--", "-{}-")


def _latex_number(text: str) -> str:
    if text == "-":
        return "--"
    if RANGE in text:
        return "--".join(map(_latex_number, text.split(RANGE)))
    if not text or text.replace("/", "").isalpha():
        return text.replace("inf", r"$\infty$")
    digits, _, exponent = text.removesuffix("%").replace("inf", r"\infty").partition("e")
    power = rf"\times10^{{{int(exponent)}}}" if exponent else ""
    return f"${digits}{power}$" + (r"\%" if text.endswith("%") else "")


def _latex_footnote(footnote: str) -> str:
    """Return a footnote's sign as a superscript of no width, so that digits stay under digits."""
    return footnote and rf"\rlap{{$^{{{_SIGNS.get(footnote, footnote)}}}$}}"


def as_latex(sheet: Sheet) -> str:
    """A tabular that needs no package."""
    columns = sheet.flat()
    rows = _escaped_rows(columns, _latex_text, _latex_number, _latex_footnote)
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    alignment = "".join("r" if column.is_number else "l" for column in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    for line in sheet.legend.splitlines():
        lines.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{{_latex_text(line)}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])
