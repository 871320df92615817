"""The likeliest minimal failing sets, where risk groups or routes keep flows from ranking them."""

from __future__ import annotations

import numpy as np

from netrel._algorithms.cuts.ranking import Parts, Ranked
from netrel._algorithms.sets.known import likely_sets, search_work, searches, seeded
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_DEEPER, _SPARE = 1e-2, 20  # for each round; times as many as are wanted


def likeliest_sets(problem: Problem, top: int, stop: Stop) -> Ranked:
    """For one row. Parts that are always down are not named."""
    failure, state_loss = problem.part_failure, problem.state_loss()
    always, shrunk = failure == 1, dict[Parts, Parts]()

    def fails(parts: Parts) -> bool:
        down = always.copy()
        down[list(parts)] = True
        return state_loss.loss_with(down) > 0

    def minimal(parts: Parts) -> Parts:
        for part in sorted(parts, key=failure.__getitem__):
            if fails(fewer := tuple(each for each in parts if each != part)):
                parts = fewer
        return parts

    def chance(parts: Parts) -> float:
        return float(np.prod(failure[list(parts)]))

    if fails(()):
        return Ranked([], True)
    found, least, is_complete = likely_sets(problem, stop), 1.0, False
    while True:
        logs = found.log_probabilities(failure)
        best = found.take(np.argsort(-logs, stable=True)).distinct()
        for members in np.split(best.members, best.starts[1:])[
            : min(len(best), _SPARE * top + 500)
        ]:
            stop.check()
            if (parts := tuple(sorted(members.tolist()))) not in shrunk and chance(parts) > 0:
                shrunk[parts] = minimal(parts) if fails(parts) else ()
        ordered = sorted(set(shrunk.values()) - {()}, key=lambda x: (-float(f"{chance(x):.9e}"), x))
        ordered = ordered[:top]
        if least == 0 or (is_complete and len(ordered) == top and chance(ordered[-1]) >= least):
            break
        last = chance(ordered[-1]) if ordered else 0.0
        least = last * (1 - 1e-9) if len(ordered) == top else min(last, least) * _DEEPER
        search = searches(problem, 0.0, least, search_work(problem), stop)[-1]
        found += seeded(*search.found())
        is_complete = search.is_complete
        if not is_complete or search.best_dropped == 0:
            least = 0
    is_whole = len(best) <= _SPARE * top + 500 or chance(parts) < chance(ordered[-1])
    return Ranked([(parts, 1.0) for parts in ordered], is_complete and is_whole)
