from netrel._ext.arrays import Floats

class BirthOrder:
    def __init__(self, rates: Floats) -> None: ...
