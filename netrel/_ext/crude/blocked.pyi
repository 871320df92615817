from netrel._ext.arrays import Indices

class CutList:
    def __init__(
        self, starts: Indices, literals: Indices, literal_rows: Indices, is_portable: bool
    ) -> None: ...
