from netrel._ext.arrays import Indices

class Finder:
    row_count: int
    work: int
    def found(self) -> tuple[Indices, Indices, Indices]: ...
