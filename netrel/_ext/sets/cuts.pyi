from numpy.typing import ArrayLike

from netrel._ext.sets.finder import Finder
from netrel._problem.problem import Problem

class CutFinder(Finder):
    def __init__(
        self, problem: Problem, order: ArrayLike = (), splits_groups: bool = True
    ) -> None: ...
