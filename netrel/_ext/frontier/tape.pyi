from netrel._ext.frontier.buffers import Memory

class Tape:
    def __init__(
        self, step_count: int, part_count: int, is_thinned: bool, memory: Memory
    ) -> None: ...
