from collections.abc import Iterable

from netrel._ext.states.loss import Evaluator

class LocalLoss:
    def __init__(self, evaluator: Evaluator) -> None: ...
    def examine(self, components: Iterable[int]) -> tuple[float | None, bool]: ...
