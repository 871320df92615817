from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.sampling.stop import Stop

class History:
    original_count: int
    length: int
    def __init__(self, link_failure: Floats, node_failure: Floats) -> None: ...
    @property
    def part_failure(self) -> Floats: ...
    @property
    def factors(self) -> Floats: ...
    def take_out(self, parts: Indices) -> None: ...
    def rule_out(self) -> None: ...

def reduce_links(
    history: History,
    ends: Indices,
    links: Indices,
    is_terminal: Marks,
    first_node_part: int,
    factors_allowed: bool,
    stop: Stop,
) -> tuple[Indices, Indices]: ...
