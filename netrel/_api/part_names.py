"""What to call a link or a node."""

from netrel.network import Network


def part_nodes(network: Network, part: str, position: int) -> list[int]:
    """A link's two ends, or the node itself."""
    return list(network.ends[position].tolist()) if part == "link" else [position]


def part_name(network: Network, part: str, position: int, *, labels: bool = True) -> str:
    nodes = part_nodes(network, part, position)
    name = " - ".join(_display_name(network, x) if labels else network.nodes[x] for x in nodes)
    if part == "link" and network.link_names and network.link_names[position]:
        return f"{network.link_names[position]}: {name}"
    return name


def _display_name(network: Network, node: int) -> str:
    name, label = network.nodes[node], network.labels and network.labels[node]
    return f"{label} ({name})" if label and label != name else name
