"""The reading options. Command-line flags and campaign keys are made from this one list."""

from typing import Literal, NamedTuple


class ReadOption(NamedTuple):
    """A keyword of `read_network`. A "text" may also be given as a number."""

    name: str
    metavar: str
    help: str
    kind: Literal["text", "number", "flag", "path"] = "text"


READ_OPTIONS = (
    ReadOption("link_failure", "Q|COLUMN", "Failure probability of the links."),
    ReadOption("link_availability", "A|COLUMN", "Availability of the links: 0.999 or 99.9%."),
    ReadOption("mtbf_hours", "H|COLUMN", "Mean hours that a link works between failures."),
    ReadOption("outages_per_year", "N|COLUMN", "Outages of a link in a year."),
    ReadOption("cuts_per_km_year", "N|COLUMN", "Cuts of one km of link in a year."),
    ReadOption("length_km", "KM|COLUMN", "Length of the links, or the word 'coordinates'."),
    ReadOption("repair_hours", "H|COLUMN", "Mean hours to repair a link (MTTR)."),
    ReadOption("default_link_failure", "Q", "Failure probability of links with none.", "number"),
    ReadOption("node_failure", "Q|COLUMN", "Failure probability of the nodes."),
    ReadOption("node_availability", "A|COLUMN", "Availability of the nodes."),
    ReadOption("default_node_failure", "Q", "Failure probability of nodes with none.", "number"),
    ReadOption("node_table", "FILE", "A second table, with one row for each node.", "path"),
    ReadOption("node_column", "COLUMN", "The column of the node table that names the node."),
    ReadOption("terminals_file", "FILE", "A file with one terminal on each line.", "path"),
    ReadOption("from_column", "COLUMN", "The column with one end of each link."),
    ReadOption("to_column", "COLUMN", "The column with the other end."),
    ReadOption("header", "yes|no", "Whether the table starts with the names of its columns."),
    ReadOption("delimiter", "MARK", "What separates the columns: , ; | tab or space."),
    ReadOption("decimal_mark", "point|comma", "The decimal mark, where numbers leave it open."),
    ReadOption("encoding", "NAME", "The text encoding, such as cp1250, if it is not Unicode."),
    ReadOption("sheet", "NAME", "The sheet of a workbook that holds the links."),
    ReadOption("undirected", "", "Make one link of each pair of opposite links.", "flag"),
)
