from netrel._ext.arrays import Floats

class FailureRows:
    def __init__(self, failure: Floats, is_portable: bool) -> None: ...
