"""A network's file and the list of methods, as labelled rows for people."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

_LISTED = 10  # names in a row for people
_COUNTS = {
    "nodes": True,
    "links": True,
    "merged_pairs": False,
    "parallel_links": True,
    "one_way_links": False,
    "loops": False,
    "components": True,
    "isolated_nodes": False,
    "bridges": True,
}
_SENSES = {
    "from_column": "one end",
    "to_column": "the other end",
    "link_names": "the link's name",
    "link_failure": "failure probability of a link",
    "link_availability": "availability of a link",
    "mtbf_hours": "time between failures",
    "outages_per_year": "outages per year",
    "cuts_per_km_year": "cuts per km and year",
    "length_km": "length",
    "repair_hours": "repair time",
    "one_way": "whether a link leads one way",
    "circuits": "parallel links in a row",
    "default_link_failure": "failure probability of links with none",
    "node_column": "the node, in the node table",
    "node_failure": "failure probability of a node",
    "node_availability": "availability of a node",
    "node_mtbf_hours": "time between failures of a node",
    "node_outages_per_year": "outages of a node per year",
    "node_repair_hours": "repair time of a node",
    "default_node_failure": "failure probability of nodes with none",
}


def info_rows(description: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a description as labelled rows for people. The caller prints its notes."""
    layout = (f"{what} {how}" for what, how in description["layout"].items())
    rows = [
        ("network", description["name"]),
        ("format", ", ".join([description["format"], *layout])),
    ]
    for at, (option, column) in enumerate(description["columns"].items()):
        sense = _SENSES.get(option, option.replace("_", " "))
        rows.append(("" if at else "read as", f"{column}: {sense}"))
    if description["unused_columns"]:
        rows.append(("not used", some_names(description["unused_columns"])))
    for key, shown_if_zero in _COUNTS.items():
        if description[key] or shown_if_zero:
            rows.append(
                (key.replace("one_way", "one-way").replace("_", " "), f"{description[key]:,}")
            )
    if count := description["normally_off"]:
        why = "open switches and closed pipes count as links; --as-operated leaves them out"
        rows.append(("normally off", f"{count:,}: {why}"))
    if count := description["left_out"]:
        rows.append(("left out", f"{count:,}: not in service"))
    if description["sources"]:
        rows.append(("sources", some_names(description["sources"])))
    rows += [
        ("terminals", some_names(description["terminals"] or ["all nodes"])),
        ("link failure", description["advice"] or value_range(description["link_failure"])),
        ("node failure", value_range(description["node_failure"])),
        ("topology hash", description["topology_hash"]),
    ]
    if description["network_hash"]:
        rows.append(("network hash", description["network_hash"]))
    return rows


def some_names(names: Sequence[str], spell: Callable[[str], str] = str) -> str:
    """List the first few names, each through `spell`, and count the others."""
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(map(spell, names[:_LISTED])) + more


def value_range(spread: Mapping[str, Any] | None) -> str:
    if spread is None:
        return "none"
    if spread["min"] == spread["max"]:
        return f"{spread['min']:.6g}"
    return "{min:.6g} to {max:.6g}, median {median:.6g}".format(**spread)


def method_rows() -> list[tuple[str, str]]:
    from netrel._methods.registry import get_method, method_names
    from netrel._problem.capabilities import NEEDS

    rows = []
    for method in map(get_method, method_names()):
        able = method.capabilities
        takes = [*able.kinds, *(need.name for need in NEEDS if able.has(need))]
        rows += [(method.name, method.summary), ("", f"takes: {', '.join(takes)}")]
        for option in method.options:
            default = "" if option.default in (None, [], ()) else f"={option.default}".lower()
            rows.append(("", f"-o {option.name}{default}: {option.help}"))
        rows.append(("", ""))
    return rows[:-1]
