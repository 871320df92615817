"""Tables for a notebook. What a user wrote stays text, to the browser and to MathJax."""

from __future__ import annotations

import html
from collections.abc import Iterable

from netrel._common.text import plain
from netrel._tables.sheet import Sheet

MOST_ROWS = 60


def _element(tag: str, text: str, side: str = "left", more: str = "") -> str:
    return f'<{tag}{more} style="text-align:{side}">{html.escape(plain(text))}</{tag}>'


def _block(rows: Iterable[str], lines: Iterable[str] = ()) -> str:
    table = "".join(f"<tr>{row}</tr>\n" for row in rows)
    after = "".join(_element("p", line) for line in lines if line)
    return f'<div class="tex2jax_ignore mathjax_ignore"><table>\n{table}</table>{after}</div>'


def labelled_html(rows: Iterable[tuple[str, str]]) -> str:
    return _block(_element("th", label) + _element("td", text) for label, text in rows)


def sheet_html(sheet: Sheet, lines: Iterable[str] = ()) -> str:
    """Return the sheet as an HTML table, with its legend and then `lines` under it."""
    shown = sheet._replace(headings=()).flat()  # a heading gets a row, not a column
    columns = [(x.title, x.with_footnotes(), "right" if x.is_number else "left") for x in shown]
    rows = ["".join(_element("th", title, side) for title, _, side in columns)]
    for at in range(len(columns[0][1]) if columns else 0):
        if sheet.headings and (not at or sheet.headings[at] != sheet.headings[at - 1]):
            rows.append(_element("th", sheet.headings[at], more=f' colspan="{len(columns)}"'))
        rows.append("".join(_element("td", texts[at], side) for _, texts, side in columns))
    return _block(rows, [*sheet.legend.splitlines(), *lines])
