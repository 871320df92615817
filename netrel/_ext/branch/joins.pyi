from collections.abc import Callable, Iterator

from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.branch.layout import Layout
from netrel._ext.sampling.stop import Stop

class Joins:
    work: int
    most_states: int
    def __init__(
        self,
        layout: Layout,
        ends: Indices,
        link_failure: Floats,
        item_failure: Floats,
        stop: Stop,
        *,
        is_terminal: Marks | None = None,
        keeps_impossible: bool = False,
        is_taped: bool = True,
        map_shares: Callable[..., Iterator[object]] = ...,
        work_limit: int,
        memory_limit: int,
    ) -> None: ...
    def build(self, root: int) -> bool: ...
    def outcome(self) -> tuple[float, float]: ...
