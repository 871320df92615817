from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

class Growth:
    count: int
    mass: float
    def __init__(
        self,
        graph: Graph,
        homes: Indices,
        weights: Floats,
        counts_pairs: bool,
        spares_one: bool,
        most: int,
    ) -> None: ...
    def add_stars(self, nodes: Indices) -> None: ...
    def add_sides(self, sources: Indices, starts: Indices, parts: Indices, stop: Stop) -> None: ...
    def add_cuts(
        self, starts: Indices, arcs: Indices, inside: Floats, terminals: Indices
    ) -> None: ...
    def grow(self, least: int, most: int, share: float, stop: Stop) -> None: ...
    def unlisted(self) -> tuple[float, float]: ...
    def found(self) -> tuple[Indices, Indices, Floats, Indices, Floats]: ...
