from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.witnesses import WitnessFinder
from netrel._ext.states.witness import Witness
from netrel._problem.problem import Problem

class Hitting(WitnessFinder):
    is_complete: bool
    def __init__(
        self, problem: Problem, witness: Witness, share: float, work: int, stop: Stop
    ) -> None: ...
