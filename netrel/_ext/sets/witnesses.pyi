from netrel._ext.sets.finder import Finder
from netrel._ext.states.witness import Witness
from netrel._problem.problem import Problem

class WitnessFinder(Finder):
    def __init__(self, problem: Problem, witness: Witness) -> None: ...
