from netrel._ext.states.witness import Witness
from netrel._problem.problem import Problem

class Paths(Witness):
    def __init__(self, problem: Problem, hops: int | None = None) -> None: ...
