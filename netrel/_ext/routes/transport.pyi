from netrel._ext.states.witness import Witness
from netrel._problem.problem import Problem

TIE: float

class Transport(Witness):
    def __init__(self, problem: Problem) -> None: ...
