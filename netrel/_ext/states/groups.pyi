from netrel._ext.states.loss import StateLoss
from netrel._problem.problem import Problem

class GroupedLoss(StateLoss):
    def __init__(self, problem: Problem, plain: StateLoss) -> None: ...
