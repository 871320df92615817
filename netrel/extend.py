"""Your own estimator, run, stored, checked and compared like netrel's."""

from __future__ import annotations

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from netrel._common import values
from netrel._methods.base import HISTOGRAM, SENSITIVITIES, Option, Parser
from netrel._methods.plugins import known
from netrel._methods.plugins.fingerprint import Fingerprint
from netrel._methods.plugins.parcel import importing_from
from netrel._methods.plugins.plugin import Plugin, described
from netrel._methods.plugins.view import Problem
from netrel._methods.registry import METHOD_NAMES
from netrel._problem.capabilities import DEPENDENCE, FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.questions.registry import PARTITIONS
from netrel.errors import InputError

__all__ = ["Problem", "load", "method"]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PARSERS: dict[type, Parser] = {
    bool: values.flag,
    int: lambda value, what: values.whole(value, what, -(2**63)),
    float: values.number,
    str: lambda value, what: str(value),
}
# netrel reads these among a run's options, or passes them itself.
_RESERVED = (HISTOGRAM.name, SENSITIVITIES.name, "curve", "name", "tuning")


def method(
    name: str,
    *,
    revision: int = 1,
    options: Mapping[str, Any] | None = None,
    setup: Callable[..., Any] | None = None,
    takes: Iterable[str] = ("terminals",),
    node_failures: bool = False,
    dependence: bool = False,
    risk_groups: bool = False,
    seconds_per_sample: float | Callable[[Problem], float] | None = None,
    equal_q: bool = False,
) -> Callable[[_Function], _Function]:
    """Declare `function(problem, rng, samples)` as a method; it may be a compiled one.

    It returns `samples` independent, unbiased estimates of the loss of a `Problem`, and takes all
    its random numbers from `rng`, a NumPy `Generator`. Raise `revision` whenever its code changes.

    `options` maps names to defaults, or to pairs of a default and a line of help; the function
    gets them as keywords. `setup(problem, rng, **options)` runs once for a run, and what it returns
    is stored as JSON and passed as the keyword `tuning`. `takes` lists measures as `netrel methods`
    does, and the three flags add failure models. `seconds_per_sample`, a rough number or a function
    of the problem, sizes the replications; the default suits vectorised NumPy. With `equal_q`, the
    method refuses a network whose links do not all have the same failure probability.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w.+-]*", name):
        raise InputError(
            f'a method needs a name of letters, digits and dashes, as in method("my-crude"), '
            f"not {name!r}"
        )
    if name in (*METHOD_NAMES, "all"):
        raise InputError(f"the name {name} is netrel's own; give the method another")
    flags = {FAILING_NODES: node_failures, DEPENDENCE: dependence, RISK_GROUPS: risk_groups}
    needs = tuple(need for need, given in flags.items() if values.flag(given, need.name))
    capabilities = Capabilities(tuple(map(_question, values.items(takes, "takes"))), needs)
    number = values.whole(revision, "the revision", 1)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict of names and defaults, not {options!r}")
    declared = tuple(_option(*each) for each in (options or {}).items())
    if seconds_per_sample is not None and not callable(seconds_per_sample):
        seconds_per_sample = values.positive(seconds_per_sample, "seconds_per_sample")

    def declare(function: _Function) -> _Function:
        if not callable(function) or not (setup is None or callable(setup)):
            raise InputError(f"the method {name} and its setup must be functions")
        summary = (inspect.getdoc(function) or "an outside method").splitlines()[0]
        plugin = Plugin(
            name, summary, number, capabilities, declared, function, setup, seconds_per_sample
        )
        plugin = replace(plugin, needs_equal_q=values.flag(equal_q, "equal_q"))
        defaults = tuple((option.name, option.default) for option in declared)
        file = sys._getframe(1).f_globals.get("__file__")
        found = known.Declared(plugin, Fingerprint(function, setup, defaults), file)
        known.declared[name] = known.revisions[f"{name}@{number}"] = found
        return function

    return declare


def _question(kind: object) -> Any:
    kinds = {each.kind: each for each in PARTITIONS}
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"a method can take {', '.join(kinds)}, not {kind!r}")
    return kinds[kind]


def _option(name: object, given: Any) -> Option:
    default, text = given if isinstance(given, tuple) and len(given) == 2 else (given, "")
    if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
        raise InputError(f"{name!r} cannot be the name of an option; give it another")
    if type(default) not in _PARSERS:
        raise InputError(
            f"the default of option {name} must be a bool, an int, a float or text, not {default!r}"
        )
    return Option(name, default, _PARSERS[type(default)], str(text) or type(default).__name__)


def load(file: str | os.PathLike[str]) -> list[str]:
    """Run a Python file, as `--plugin` does, and return the names of the methods that it declares.

    It can import the modules that lie beside it.
    """
    path = Path(os.path.expanduser(file)).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plug-in {file}: {error.strerror}") from None
    before, earlier = dict(known.declared), dict(known.revisions)
    try:
        _run(source, path)
    except InputError:
        for registry, held in ((known.declared, before), (known.revisions, earlier)):
            registry.clear()
            registry.update(held)
        raise
    names = [name for name, each in known.declared.items() if each is not before.get(name)]
    for found in [each for key, each in known.revisions.items() if each is not earlier.get(key)]:
        found.plugin = replace(found.plugin, code=found.fingerprint.digest())
        found.folder = str(path.parent)
    # A module that it imports declares its methods the first time only.
    names = names or [x for x, each in before.items() if each.folder == str(path.parent)]
    if not names:
        raise InputError(f"{file} declares no method; put @netrel.extend.method(NAME) on one")
    return names


def _run(source: bytes, path: Path) -> None:
    """Run a plug-in's source as a temporary module.

    The module cannot be imported afterwards, so its functions go to a cluster by value.
    """
    module = ModuleType(f"netrel_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look it up
    try:
        with importing_from(str(path.parent)):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in {path.name} raised {described(error)}") from error
    finally:
        del sys.modules[module.__name__]
