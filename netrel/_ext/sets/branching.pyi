from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.finder import Finder

class Search:
    is_complete: bool
    best_dropped: float
    def __init__(
        self,
        finder: Finder,
        failure: Floats,
        share: float,
        least: float,
        work: int,
        most_sets: int,
        stop: Stop,
    ) -> None: ...
    def found(self) -> tuple[Indices, Indices, Indices]: ...
