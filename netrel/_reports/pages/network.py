"""The page about one network."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from netrel._api.info import described
from netrel._common.text import counted
from netrel._io.assemble import Reading
from netrel._reports.describe import Row, result_rows, series_rows
from netrel._reports.overview import info_rows, some_names
from netrel._reports.pages import answer, listings
from netrel._reports.pages.destination import write_page
from netrel._reports.pages.drawing import maps_of
from netrel._reports.pages.findings import Findings
from netrel._reports.pages.rendering import rendered
from netrel.results import Result

_SHOWN_ELSEWHERE = ("total", "link", "node", "group")  # axes of series


class Section(NamedTuple):
    name: str
    listing: listings.Listing | None
    result: Result | None
    left_out: str | None = None


def _sections(found: Findings) -> Iterator[Section]:
    makers: dict[str, Callable[..., listings.Listing]] = {
        "cuts": listings.cut_listing,
        "parts": listings.part_listing,
        "loads": listings.load_listing,
    }
    for name, listing_of in makers.items():
        if isinstance(table := getattr(found, name), str):
            yield Section(name, None, None, table)
        else:
            yield Section(name, listing_of(found.named.network, table), table.result)


def write_network_page(
    path: Path, found: Findings, reading: Reading, command: str
) -> dict[str, Any]:
    """Write the page, and return the object that `--json` prints."""
    result, question = found.result, found.named.problem.question
    description, rows = described(reading), list(result_rows(result))
    sections, told = list(_sections(found)), {x.message for x in result.warnings}
    text = rendered(
        "network.html",
        ("tables.js", "map.js"),
        title=result.network,
        size=[counted(description[f"{part}s"], part) for part in ("node", "link")],
        result=result,
        headline=answer.headline(result, found.named.problem),
        meaning=answer.meaning(result, question),
        certainty=answer.certainty(result),
        asked=[row for row in rows if row[0] in ("Sources", question.terminals_name.capitalize())],
        tiles=list(answer.tiles(result, rows)),
        points=list(answer.points(found)),
        sections=sections,
        ignores_limits=question.needs_paths,
        maps=maps_of(found),
        series=[
            list(series_rows(name, series, result._label, whole=False))[1:]
            for name, series in result.series.items()
            if series.axis not in _SHOWN_ELSEWHERE
        ],
        assumed=[*_assumptions(found), *_as_read(description)],
        notes=[note for note in description["notes"] if note not in told],
        rows=rows,
        command=command,
    )
    write_page(path, text)
    listed = [
        {"name": x.name, "run_id": x.result and x.result.run_id, "left_out": x.left_out}
        for x in sections
    ]
    return result.to_dict() | {"sections": listed}


def _as_read(description: Mapping[str, Any]) -> Iterator[Row]:
    """Yield the rows of `netrel info`.

    The file's own terminals and sources need not be those that were asked about.
    """
    for label, text in info_rows(description):
        if label not in ("terminals", "sources"):
            yield label.capitalize(), text
        elif description[label]:
            yield f"The file's {label}", text


def _assumptions(found: Findings) -> Iterator[Row]:
    network, copula = found.named.network, found.named.problem.dependence
    if copula is not None:
        rho = f"{x:.4g}" if isinstance(x := copula.correlation, float) else "given by a matrix"
        freedom = copula.degrees_of_freedom
        kind = "a Gaussian copula" if freedom is None else f"a t copula ({freedom:g} degrees)"
        yield "Failures", f"links fail together, under {kind} with correlation {rho}"
    elif network.risk_groups:
        yield "Failures", "independent, except that a risk group takes all its parts down"
        yield "Risk groups", some_names([group.name for group in network.risk_groups])
    else:
        yield "Failures", "independent of each other"
    yield "Downtime", "takes each failure probability as the share of time that a part is down"
