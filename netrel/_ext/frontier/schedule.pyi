from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.graph import Graph

class Schedule:
    block_count: int
    part_count: int
    max_clusters: int
    most_slots: int
    step_count: int
    def __init__(
        self,
        graph: Graph,
        first_link: Indices,
        terminal_counts: Indices,
        link_part: Indices,
        node_part: Indices,
        part_weight: Floats,
        arc_strength: Floats,
    ) -> None: ...
    @property
    def width(self) -> int: ...
    @property
    def part_block(self) -> Indices: ...
