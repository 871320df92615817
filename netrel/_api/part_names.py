"""What to call a link, a node or a risk group."""

from collections.abc import Callable

from netrel.network import Network


def part_nodes(network: Network, part: str, position: int) -> tuple[str, ...]:
    """A link's two ends, the node itself, or the nodes in a group."""
    if part == "group":
        return network.risk_groups[position].nodes
    nodes = network.ends[position].tolist() if part == "link" else [position]
    return tuple(network.nodes[node] for node in nodes)


def part_name(network: Network, part: str, position: int, spell: Callable[[str], str] = str) -> str:
    """Return the name of a link, node or risk group. `spell` turns a node's id into its text."""
    if part == "group":
        return network.risk_groups[position].name
    name = " - ".join(map(spell, part_nodes(network, part, position)))
    if part == "link" and network.link_names and network.link_names[position]:
        return f"{network.link_names[position]}: {name}"
    return name
