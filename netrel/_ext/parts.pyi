from netrel._ext.state import State

class Parts:
    def __init__(self, state: State) -> None: ...
