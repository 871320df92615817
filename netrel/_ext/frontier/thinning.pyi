from netrel._ext.frontier.buffers import Memory

class Thinner:
    def __init__(self, slot_count: int, memory: Memory) -> None: ...
