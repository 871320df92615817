from netrel._ext.states.state import State

class Parts:
    def __init__(self, state: State) -> None: ...
