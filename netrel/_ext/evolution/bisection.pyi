from netrel._ext.evolution.trajectory import Trajectory
from netrel._problem.problem import Problem

class BisectedTrajectory(Trajectory):
    def __init__(self, problem: Problem) -> None: ...
