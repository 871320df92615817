"""The list of questions, and the way to one from a public measure or from flat settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from netrel._common.text import listed
from netrel._problem.questions.base import Question
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.flows import Flow, Shortfall
from netrel._problem.questions.hops import Hops
from netrel._problem.questions.largest_component import LargestComponent
from netrel._problem.questions.pairs import Pairs, TwoPathPairs
from netrel._problem.questions.tables import EachPair, Supply
from netrel.errors import InputError, suggestion
from netrel.measures import Measure, Unreliability

# Of two that one measure can ask, the later wins.
QUESTIONS: list[type[Question]] = [
    Connectivity,
    Clusters,
    LargestComponent,
    Pairs,
    TwoPathPairs,
    Components,
    Supply,
    EachPair,
    Hops,
    Flow,
    Shortfall,
]

# Sets that capabilities name. They are fixed: a new question does not join them by being listed.
CRITERIA = (Connectivity, Clusters, LargestComponent)
PARTITIONS = (*CRITERIA, Pairs, TwoPathPairs, Components)
TABLES = (Supply, EachPair)
ROUTED_CRITERIA = (Connectivity, Hops, Flow)

_NAMED_ALONE = ("sources", "max_hops", "min_flow")
_NO_NODES = {"terminals": None, "sources": None}


def question_of(measure: object) -> Question:
    measure = Unreliability() if measure is None else measure
    for question in reversed(QUESTIONS):
        if (found := question.asked_by(measure)) is not None:
            return found
    raise InputError(f"expected a measure such as netrel.Unreliability(), not {measure!r}")


def _settings_by_measure() -> dict[str, list[str]]:
    return {each.measure.name: [x.name for x in fields(each.measure)] for each in QUESTIONS}


def named_measure(settings: Mapping[str, Any]) -> Measure:
    """Build a measure from the flat settings of a command line, a campaign or a stored run.

    Keys that no measure knows are passed over, as are values of None and False.
    """
    known = _settings_by_measure()
    name = settings.get("measure", Unreliability.name)
    if not isinstance(name, str) or name not in known:
        hint = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
        raise InputError(f"unknown measure {name!r}{hint}")
    given = {}
    if (own := any_question(name).terminals_name) != "terminals" and settings.get("terminals"):
        settings = {**settings, own: settings["terminals"], "terminals": None}
    for key in dict.fromkeys(key for keys in reversed(known.values()) for key in keys):
        if (value := settings.get(key)) is None or (value is False and key not in known[name]):
            continue
        if key not in known[name]:
            raise _misplaced(key, name, known)
        given[key] = value
    measure: Measure = any_question(name).measure(**given)
    return measure


def _misplaced(key: str, name: str, known: Mapping[str, list[str]]) -> InputError:
    if key in known[Unreliability.name] and not any_question(name).has_terminals:
        own = [x for x in known[Unreliability.name] if x == key or x not in _NAMED_ALONE]
        return InputError(f"the measure {name} is over all nodes; leave out the {listed(own)}")
    owners = [measure for measure, keys in known.items() if key in keys]
    return InputError(
        f"{key} applies to the measure{'s' * (len(owners) > 1)} {listed(owners)} only"
    )


def stored_question(settings: Mapping[str, Any]) -> Question:
    """The question of a stored row or of a result."""
    return question_of(named_measure({key: x for key, x in settings.items() if x} | _NO_NODES))


def any_question(measure: str) -> type[Question]:
    """One of the questions of a measure, for what they all share."""
    return next(each for each in QUESTIONS if each.measure.name == measure)
