from netrel._ext.splitting.tracker import Tracker
from netrel._problem.problem import Problem

class GroupTracker(Tracker):
    def __init__(self, problem: Problem, plain: Tracker) -> None: ...
