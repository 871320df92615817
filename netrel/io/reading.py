"""The entry points: a file, a built-in's name or a networkx graph becomes a `Network`."""

from netrel import topologies
from netrel.network import Network
from netrel.values import number


def read_network(source, *, link_failure=None, node_failure=None, **options):
    plain = topologies.built_in(str(source))
    return Network(
        plain.nodes,
        plain.ends,
        name=plain.name,
        coordinates=plain.coordinates,
        link_failure=None if link_failure is None else number(link_failure, "link_failure"),
        node_failure=None if node_failure is None else number(node_failure, "node_failure"),
    )


def read_for_analysis(source, **options):
    network = read_network(source, **options)
    network._known_link_failure()
    return network


def from_networkx(graph, *, link_failure=None, node_failure=None, **options):
    position = {node: at for at, node in enumerate(graph)}
    if isinstance(link_failure, str):
        link_failure = [q for *_, q in graph.edges(data=link_failure)]
    if isinstance(node_failure, str):
        node_failure = [q for _, q in graph.nodes(data=node_failure)]
    ends = [(position[u], position[v]) for u, v in graph.edges()]
    return Network(graph, ends, link_failure=link_failure, node_failure=node_failure)
