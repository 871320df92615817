"""The tree that decomposing a problem gives, and the walks over it.

Each inner node is a `Branch`: a reduction with a subtree for each of its children. The leaves are
the problems that are still open, or the terms that have replaced them for sampling. A tree with no
leaf is solved exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar, cast

from netrel._core.answer import Answer
from netrel._core.reduction import Bounds, Goal, Nesting, Reduction
from netrel._core.reductions import registry
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_Held = TypeVar("_Held", covariant=True)
Leaf = TypeVar("Leaf")
New = TypeVar("New")


@dataclass(frozen=True, eq=False)
class Branch(Generic[_Held]):
    reduction: Reduction
    subtrees: tuple[Branch[_Held] | _Held, ...] = ()


Tree: TypeAlias = Branch[Leaf] | Leaf


def decompose(problem: Problem, goal: Goal, stop: Stop) -> Tree[Problem]:
    """Reduce a problem, and solve exactly what the goal allows. The result is kept for reuse."""
    return problem.remember(("tree", goal), lambda: _grow(problem, goal, stop, 0))


def _grow(problem: Problem, goal: Goal, stop: Stop, first: int) -> Tree[Problem]:
    """Apply the first reduction from place `first` on that fits, and the later ones below it."""
    for place, kind in enumerate(registry.REDUCTIONS[first:], first):
        if (reduction := _reduced(kind, problem, goal, stop)) is None:
            continue
        subtrees = []
        for child in reduction.children:
            own = reduction.goal_for(child, goal)
            if isinstance(reduction, Nesting):
                subtrees.append(decompose(child, own, stop))
            else:
                subtrees.append(_grow(child, own, stop, place + 1))
            if kind.only_if_solved and not is_solved(subtrees[-1]):
                break
        else:
            return Branch(reduction, tuple(subtrees))
    if goal.reduces:  # a method that is handed this leaf need not reduce it again
        problem.remember(("tree", Goal(0, goal.sensitivities)), lambda: problem)
    return problem


def _reduced(kind: type[Reduction], problem: Problem, goal: Goal, stop: Stop) -> Reduction | None:
    """Apply one kind of reduction, if it declares all that the problem and the goal need."""
    if not (
        kind.takes.cover(problem)
        and (kind.has_sensitivities or not goal.sensitivities)
        and (kind.takes_conditions or not problem.question.is_conditional)
        and (kind.required or goal.reduces)
    ):
        return None
    if issubclass(kind, Nesting):
        return kind.of_nested(problem, goal, stop, solve_exactly)
    if kind.spends_steps:
        return kind.of(problem, goal, stop)
    return problem.remember((kind, goal.sensitivities), lambda: kind.of(problem, goal, stop))


def solve_exactly(problem: Problem, goal: Goal, stop: Stop) -> Answer | None:
    """Return the exact answer, or None if that takes more than the goal allows."""
    tree = decompose(problem, goal, stop)
    return answer_of(tree) if is_solved(tree) else None


def leaves(tree: Tree[Leaf]) -> Iterator[Leaf]:
    if isinstance(tree, Branch):
        for subtree in tree.subtrees:
            yield from leaves(cast(Any, subtree))
    else:
        yield tree


def is_solved(tree: Tree[Leaf]) -> bool:
    return next(leaves(tree), None) is None


def graft(tree: Tree[Leaf], replacement: Callable[[Leaf], Tree[New]]) -> Tree[New]:
    """Return the tree with each leaf replaced by a tree of its own, from left to right."""
    if not isinstance(tree, Branch):
        return replacement(tree)
    return Branch(
        tree.reduction, tuple(graft(cast(Any, each), replacement) for each in tree.subtrees)
    )


def answer_of(tree: Tree[Leaf]) -> Answer:
    """Return the answer with every leaf counted as 0. It is the whole answer if there is none."""
    if not isinstance(tree, Branch):
        return Answer()
    return tree.reduction.combine([answer_of(each) for each in tree.subtrees])


def reliability_of(tree: Tree[Leaf]) -> float:
    """Return 1 - loss to full relative precision, for a solved tree whose loss is a probability."""
    assert isinstance(tree, Branch)
    return tree.reduction.reliability([reliability_of(each) for each in tree.subtrees])


def bounds_of(tree: Tree[Leaf], of_leaf: Callable[[Leaf], Bounds]) -> Bounds:
    """Return bounds on the loss, given a function that bounds that of a leaf."""
    if not isinstance(tree, Branch):
        return of_leaf(tree)
    return tree.reduction.bounds([bounds_of(cast(Any, each), of_leaf) for each in tree.subtrees])


def details_of(tree: Tree[Leaf]) -> dict[str, float]:
    """Collect the reductions' details. Of two with one name, the higher or earlier one counts."""
    if not isinstance(tree, Branch):
        return {}
    below = [details_of(each) for each in reversed(tree.subtrees)]
    own = tree.reduction.details
    return {name: value for each in (*below, own) for name, value in each.items()}
