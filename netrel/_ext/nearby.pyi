from collections.abc import Iterable

from netrel._ext.loss import Evaluator

class Nearby:
    def __init__(self, evaluator: Evaluator) -> None: ...
    def examine(self, components: Iterable[int]) -> tuple[float | None, bool]: ...
