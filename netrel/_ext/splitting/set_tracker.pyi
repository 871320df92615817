from netrel._ext.sets.finder import Finder
from netrel._ext.splitting.tracker import Tracker
from netrel._problem.problem import Problem

class SetTracker(Tracker):
    def __init__(self, problem: Problem, finder: Finder) -> None: ...
