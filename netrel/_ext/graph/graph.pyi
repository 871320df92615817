from numpy.typing import ArrayLike

class Graph:
    node_count: int
    link_count: int
    terminal_count: int
    max_clusters: int
    min_component: int
    has_node_failures: bool
    def __init__(
        self,
        ends: ArrayLike,
        link_failure: ArrayLike,
        node_failure: ArrayLike,
        is_terminal: ArrayLike,
        node_size: ArrayLike,
        max_clusters: int = 1,
        min_component: int = 0,
    ) -> None: ...
