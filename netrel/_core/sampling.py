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

    def of_value(smaller: Problem) -> Tree[Term]:
        return terms_of(smaller, goal._replace(sensitivities=False), stop, settings)

    def directly(leaf: Problem) -> Tree[Term]:
        if not BY_CUTS.cover(leaf):
            levels = [
                set_terms(x, goal.sensitivities, of_value, stop) for x in loss_levels(leaf, stop)
            ]
            details = {"levels": len(levels)} if len(levels) > 1 else {}
            return Branch(Affine((), details=details), tuple(levels))
        if goal.sensitivities:  # the loss alone has more reductions
            return with_sensitivities(leaf, of_value(leaf), settings.most_cuts, stop)
        return cut_terms(leaf, stop, settings)

    def of_leaf(leaf: Problem) -> Tree[Term]:
        terms = directly(leaf)
        if not any(term.doubt for term in leaves(terms)):
            return terms
        tree = decompose(leaf, goal._replace(steps=0, is_retry=True), stop)
        return graft(tree, directly) if "subnetworks" in details_of(tree) else terms

    return graft(decompose(problem, goal, stop), of_leaf)
