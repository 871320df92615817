"""The reading options. Keywords, command-line flags and campaign keys are all made from here."""

from dataclasses import dataclass, field, fields
from typing import Any

from netrel._common.settings import Setting


def _option(metavar: str, help: str, kind: str = "text") -> Any:
    declared = {"metavar": metavar, "help": help, "kind": kind}
    return field(default=False if kind == "flag" else None, metadata=declared)


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of one call.

    Numbers are held as text, like cells, so that they are converted in decimal arithmetic.
    """

    link_failure: str | None = _option("Q|COLUMN", "Failure probability of the links.")
    link_availability: str | None = _option(
        "A|COLUMN", "Availability of the links: 0.999 or 99.9%."
    )
    mtbf_hours: str | None = _option("H|COLUMN", "Mean hours that a link works between failures.")
    outages_per_year: str | None = _option("N|COLUMN", "Outages of a link in a year.")
    cuts_per_km_year: str | None = _option("N|COLUMN", "Cuts of one km of link in a year.")
    length_km: str | None = _option("KM|COLUMN", "Length of the links, or the word 'coordinates'.")
    repair_hours: str | None = _option("H|COLUMN", "Mean hours to repair a link (MTTR).")
    default_link_failure: str | None = _option("Q", "Failure probability of links with none.")
    node_failure: str | None = _option("Q|COLUMN", "Failure probability of the nodes.")
    node_availability: str | None = _option("A|COLUMN", "Availability of the nodes.")
    default_node_failure: str | None = _option("Q", "Failure probability of nodes with none.")
    node_table: str | None = _option("FILE", "A second table, with one row for each node.", "path")
    node_column: str | None = _option("COLUMN", "The column of the node table that names the node.")
    terminals_file: str | None = _option("FILE", "A file with one terminal on each line.", "path")
    node_repair_hours: str | None = _option("H|COLUMN", "Mean hours to repair a node.")
    demand: str | None = _option("D|COLUMN", "For supply: the demand of each load; default 1.")
    risk_groups: str | None = _option(
        "FILE", "Parts that fail together: a row for each member of a group.", "path"
    )
    risk_group: str | None = _option("COLUMN", "The column that names each part's risk groups.")
    risk_group_failure: str | None = _option("Q|COLUMN", "Failure probability of the risk groups.")
    risk_group_repair_hours: str | None = _option("H|COLUMN", "Mean hours to repair a risk group.")
    from_column: str | None = _option("COLUMN", "The column with one end of each link.")
    to_column: str | None = _option("COLUMN", "The column with the other end.")
    header: bool | None = _option(
        "yes|no", "Whether the table starts with the names of its columns."
    )
    delimiter: str | None = _option(
        "MARK", "What separates the columns: one character, tab or space."
    )
    decimal_mark: str | None = _option(
        "point|comma", "The decimal mark, where numbers leave it open."
    )
    encoding: str | None = _option(
        "NAME", "The text encoding, such as cp1250, if it is not Unicode."
    )
    sheet: str | None = _option("NAME", "The sheet, stacked table or JSON list of the links.")
    undirected: bool = _option("", "Make one link of each pair of opposite links.", "flag")
    directed: bool = _option(
        "", "Links lead from their first end to their second: all, or those the file marks.", "flag"
    )
    one_way: str | None = _option("COLUMN", "The column that marks the links that lead one way.")
    capacity: str | None = _option("C|COLUMN", "What a link can carry, for --min-flow and supply.")
    as_operated: bool = _option(
        "", "Leave out open switches, closed pipes and rows whose status is off.", "flag"
    )
    circuits: str | None = _option("N|COLUMN", "How many parallel links a row stands for.")


READ_OPTIONS = tuple(Setting(each.name, **each.metadata) for each in fields(ReadOptions))
