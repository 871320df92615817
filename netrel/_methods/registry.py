"""The list of methods. Each is a module that defines `METHOD`, and loads on first use."""

from __future__ import annotations

from importlib import import_module

from netrel._methods.base import Method
from netrel._problem.problem import Problem
from netrel.errors import InputError, suggestion

_MODULES = {
    "auto": "auto.auto",
    "exact": "frontier.exact",
    "factoring": "recursive.factoring",
    "frontier": "frontier.frontier",
    "cuts": "cuts.cuts",
    "crude": "crude.crude",
    "crude-skip": "crude.crude_skip",
    "pmc": "evolution.pmc",
    "turnip": "evolution.turnip",
    "turnip-ce": "evolution.turnip_ce",
    "rvr": "recursive.rvr",
    "rvr-pc": "recursive.rvr_pc",
    "gs": "splitting.gs",
}
METHOD_NAMES = tuple(_MODULES)


def get_method(name: str) -> Method:
    if name not in METHOD_NAMES:
        hint = suggestion(str(name), METHOD_NAMES) or f"; choose from {', '.join(METHOD_NAMES)}"
        raise InputError(f"unknown method {name!r}{hint}")
    method: Method = import_module(f"netrel._methods.{_MODULES[name]}").METHOD
    return method


def require_support(method: Method, problem: Problem) -> None:
    """Refuse a problem that `method` does not declare, and name the methods that do."""
    if subject := method.capabilities.lacking(problem):
        others = [name for name in METHOD_NAMES if get_method(name).takes(problem)]
        advice = f"use {', '.join(others)}" if others else "no method takes this problem"
        raise InputError(f"the method {method.name} does not take {subject}; {advice}")


def method_for(name: str, problem: Problem) -> Method:
    """The method, made to give whatever else the problem wants besides its loss."""
    method = get_method(name)
    if problem.repair_rate is not None:
        from netrel._methods.extras.frequency import with_frequency

        if not method.has_sensitivities:
            able = [
                x.name
                for x in map(get_method, METHOD_NAMES)
                if x.has_sensitivities and x.takes(problem)
            ]
            raise InputError(f"the method {name} gives no frequency; use {', '.join(able)}")
        return with_frequency(method)
    if problem.new_links is not None:
        from netrel._methods.extras.candidates import with_candidates

        return with_candidates(method)
    return method
