"""The registry of methods. Each name is a module here that defines `METHOD`."""

from __future__ import annotations

from importlib import import_module

from netrel.errors import InputError, suggestion
from netrel.methods.base import Method
from netrel.problem import Problem

METHOD_NAMES = (
    "auto",
    "exact",
    "factoring",
    "frontier",
    "crude",
    "crude-skip",
    "pmc",
    "turnip",
    "turnip-ce",
    "rvr",
    "rvr-pc",
    "gs",
)

_KIND_WORDS = {
    "terminals": "terminal connectivity",
    "clusters": "the max-clusters criterion",
    "largest-component": "the min-component criterion",
}


def get_method(name: str) -> Method:
    if name not in METHOD_NAMES:
        hint = suggestion(str(name), METHOD_NAMES) or f"; choose from {', '.join(METHOD_NAMES)}"
        raise InputError(f"unknown method {name!r}{hint}")
    method: Method = import_module(f"netrel.methods.{name.replace('-', '_')}").METHOD
    return method


def require_support(method: Method, problem: Problem) -> None:
    """Refuse a problem that `method` does not declare, and name the methods that do."""
    if method.takes(problem):
        return
    if problem.kind not in method.kinds:
        what = _KIND_WORDS.get(problem.kind, f"the measure {problem.kind}")
    elif problem.dependence is not None and not method.dependence:
        what = "dependent link failures"
    else:
        what = "failing nodes"
    others = [name for name in METHOD_NAMES if get_method(name).takes(problem)]
    raise InputError(f"the method {method.name} does not take {what}; use {', '.join(others)}")
