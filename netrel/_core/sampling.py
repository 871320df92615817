"""The method `cuts` on a whole problem: decompose it, and replace each open leaf by its terms."""

from __future__ import annotations

from netrel._core.cuts.sensitivities import with_sensitivities
from netrel._core.cuts.terms import BY_CUTS, USUAL, Settings, cut_terms
from netrel._core.reduction import Affine, Goal
from netrel._core.sets.levels import loss_levels
from netrel._core.sets.terms import BY_SETS, set_terms
from netrel._core.terms import Term
from netrel._core.tree import Branch, Tree, decompose, details_of, graft, leaves
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

SAMPLES = BY_CUTS | BY_SETS


def terms_of(problem: Problem, goal: Goal, stop: Stop, settings: Settings = USUAL) -> Tree[Term]:
    """Return a tree of terms whose answer is an unbiased estimate of the problem's."""
    tree = decompose(problem, goal, stop)
    settings, count = settings.among(tree), len(list(leaves(tree)))

    def of_value(smaller: Problem, among: int = 1) -> Tree[Term]:
        # The hard rows of a table lie in a network that is known to be too wide to solve.
        own = goal._replace(steps=goal.steps / count * (among == 1), sensitivities=False)
        brief = settings._replace(is_brief=settings.is_brief or among > 1)
        return terms_of(smaller, own, stop, brief)

    def directly(leaf: Problem, settings: Settings) -> Tree[Term]:
        if not BY_CUTS.cover(leaf):
            levels = [
                set_terms(level, goal.sensitivities, settings.is_brief, of_value, stop)
                for level in loss_levels(leaf, stop)
            ]
            details = {"levels": len(levels)} if len(levels) > 1 else {}
            return Branch(Affine((), details=details), tuple(levels))
        if goal.sensitivities:  # the loss alone has more reductions
            return with_sensitivities(leaf, of_value(leaf), settings, stop)
        return cut_terms(leaf, stop, settings)

    def of_leaf(leaf: Problem) -> Tree[Term]:
        terms = directly(leaf, settings)
        if not any(term.doubt for term in leaves(terms)):
            return terms
        again = decompose(leaf, goal._replace(steps=0, is_retry=True), stop)
        if "subnetworks" not in details_of(again):
            return terms
        return graft(again, lambda own: directly(own, settings.among(again)))

    return graft(tree, of_leaf)
