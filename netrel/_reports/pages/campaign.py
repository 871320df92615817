"""The page about a campaign."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from netrel._common.text import counted
from netrel._reports.comparison import compare
from netrel._reports.metrics import metric_named
from netrel._reports.pages.destination import write_page
from netrel._reports.pages.listings import Cell, Line, Listing, sheet_listing
from netrel._reports.pages.rendering import rendered
from netrel._reports.pivot import ALL_EXACT, pivot
from netrel._reports.query import StorePath, sql
from netrel._tables.table import Table
from netrel.errors import InputError, NetrelError, suggestion

_CELLS = "SELECT label, status, error FROM campaign_cells WHERE campaign = ? ORDER BY label"
_TABLES, _CURVES = ("value", "wnrv", "seconds_to_1_percent", "vrr"), ("value", "wnrv")


def write_campaign_page(
    path: Path, name: str, store: StorePath, draw: Callable[[str], bytes], command: str
) -> dict[str, Any]:
    """Write the page, and return the object that `--json` prints. `draw` gives a metric's SVG."""
    compared = compare(store=store, campaign=name)
    if not (cells := sql(_CELLS, [name.encode(errors="backslashreplace").decode()], store=store)):
        known = sql("SELECT DISTINCT campaign FROM campaign_cells", store=store).column("campaign")
        hint = suggestion(name, known) or f"; it has {', '.join(known) or 'none'}"
        raise InputError(f"the store has no campaign {name!r}{hint}")
    tables = {x: _listing(pivot(compared, metric_named(x), "q"), compared) for x in _TABLES}
    tables["comparison"] = _listing(compared, compared)
    curves = {metric: _curve(draw, metric) for metric in _CURVES}
    failed = [
        Line([Cell(x["label"]), Cell(x["error"] or "")]) for x in cells if x["status"] == "failed"
    ]
    text = rendered(
        "campaign.html",
        ("tables.js",),
        title=name,
        size=[
            counted(len(cells), "cell"),
            counted(len(set(compared.column("problem"))), "problem"),
        ],
        total=len(cells),
        counts=Counter(status or "waiting" for status in cells.column("status")),
        warned=sum(compared.column("warned_runs")),
        failed=Listing(("Cell", "Error"), (False, False), failed),
        tables=tables,
        curves=curves,
        command=command,
    )
    write_page(path, text)
    reasons = {key: x if isinstance(x, str) else None for key, x in tables.items()}
    reasons |= {f"{key} curves": why for key, (_, why) in curves.items()}
    sections = [{"name": key, "run_id": None, "left_out": why} for key, why in reasons.items()]
    return {"campaign": name, "sections": sections}


def _listing(table: Table, compared: Table) -> Listing | str:
    if table:
        return sheet_listing(table._sheet())
    return ALL_EXACT if compared else "no cell has a run yet"


def _curve(draw: Callable[[str], bytes], metric: str) -> tuple[str | None, str | None]:
    """The picture in base64, or why there is none."""
    try:
        return base64.b64encode(draw(metric)).decode(), None
    except NetrelError as error:
        return None, str(error)
