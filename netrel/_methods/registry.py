"""The list of methods. Each is a module that defines `METHOD`, and loads on first use.

Outside methods come after them.
"""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from netrel._methods.base import HISTOGRAM, Method
from netrel._problem.problem import Problem
from netrel.errors import InputError, suggestion

if TYPE_CHECKING:
    from netrel._methods.plugins.parcel import Parcel

_MODULES = {
    "auto": "auto.auto",
    "exact": "exact",
    "factoring": "recursive.factoring",
    "frontier": "frontier",
    "cuts": "cuts",
    "crude": "crude.crude",
    "crude-skip": "crude.crude_skip",
    "pmc": "evolution.pmc",
    "turnip": "evolution.turnip",
    "turnip-ce": "evolution.turnip_ce",
    "rvr": "recursive.rvr",
    "rvr-pc": "recursive.rvr_pc",
    "gs": "splitting.gs",
    "zero-variance": "importance.zero_variance",
}
METHOD_NAMES = tuple(_MODULES)


class UnknownMethod(InputError):
    """It may be one whose plug-in is not loaded."""


def method_names() -> list[str]:
    """netrel's own, and then the outside ones, for which it loads the installed packages."""
    from netrel._methods.plugins import known

    return [*METHOD_NAMES, *(name for name in known.usable_names() if name not in METHOD_NAMES)]


def parcel_of(name: str) -> Parcel | None:
    """An outside method as it is now, for a run to keep; None for one of netrel's own."""
    if name in METHOD_NAMES:
        return None
    from netrel._methods.plugins import known

    if (found := known.find(str(name))) is None:
        names = [*METHOD_NAMES, *known.names()]
        hint = suggestion(str(name), names) or f"; choose from {', '.join(names)}"
        raise UnknownMethod(f"unknown method {name!r}{hint} (one of your own needs its --plugin)")
    return found.parcel()


def get_method(name: str, parcel: Parcel | None = None) -> Method:
    if parcel := parcel or parcel_of(name):
        method = parcel.open().method
    else:
        method = import_module(f"netrel._methods.{_MODULES[name]}").METHOD
    if method.sampler is None or HISTOGRAM in method.options:
        return method
    return replace(method, options=(*method.options, HISTOGRAM))


def require_support(method: Method, problem: Problem) -> None:
    """Refuse a problem that `method` does not declare, and name the methods that do."""
    if subject := method.capabilities.lacking(problem):
        others = [name for name in METHOD_NAMES if get_method(name).takes(problem)]
        advice = f"use {', '.join(others)}" if others else "no method takes this problem"
        raise InputError(f"the method {method.name} does not take {subject}; {advice}")


def method_for(name: str, problem: Problem, parcel: Parcel | None = None) -> Method:
    """The method, made to give whatever else the problem or its options want besides the loss."""
    from netrel._methods.extras.histogram import with_histogram

    return with_histogram(_with_extras(get_method(name, parcel), problem))


def _with_extras(method: Method, problem: Problem) -> Method:
    if problem.wanted == "distribution":
        from netrel._methods.extras.distribution import with_distribution

        return with_distribution(method)
    if problem.wanted == "polynomial":
        from netrel._methods.extras.polynomial import with_polynomial

        return with_polynomial(method)
    if problem.repair_rate is not None:
        from netrel._methods.extras.frequency import with_frequency

        if not method.has_sensitivities:
            able = [
                x.name
                for x in map(get_method, METHOD_NAMES)
                if x.has_sensitivities and x.takes(problem)
            ]
            raise InputError(f"the method {method.name} gives no frequency; use {', '.join(able)}")
        return with_frequency(method)
    if problem.new_links is not None:
        from netrel._methods.extras.candidates import with_candidates

        return with_candidates(method)
    return method
