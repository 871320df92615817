"""What a run returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NoReturn

from netrel import _hooks


@dataclass(frozen=True)
class RunWarning:
    """A reason to doubt a result. `code` is stable; `message` is for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Series:
    """An extra output of a run, with one entry per link, node, group, pair or time, as `axis` says.

    `keys` are the names of the nodes or risk groups, or the two nodes of the links or pairs, in the
    network's own order; or the times. The axis "total" has one entry. The axes "count" and "bin"
    have the chance of each count, or of the bin with each lower edge. `intervals` are at 95%.
    `warnings` has for each entry the code of a reason to doubt it, or None. With
    "no-failure-seen" the value is 0, and the interval gives its upper limit.
    """

    axis: str
    keys: tuple[Any, ...]
    values: tuple[float, ...]
    std_errors: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    warnings: tuple[str | None, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer of a run so far.

    `loss` is Q itself, or for the other measures the distance from the value with nothing
    failed; `rel_error` and `rel_variance` refer to it. `interval` is at 95%, and a single point
    when `exact`. `bounds` is the range that a sampled value is guaranteed to lie in.
    `reliability` is 1 - Q, and None for the other measures. When `exact`, it keeps its digits
    however small it is, down to 1e-300.

    `scaled` is a pair count divided by the number of pairs. `terminals` is None for
    all nodes, `copula` is "gaussian", "t" or None, and `choice` is the method that `auto` picked.
    `notes` explain a result, where `warnings` doubt it. What is not known yet is NaN or infinite.

    An exact answer has no `seed` and no `samples`. `rel_variance` is that of one sample. `details`
    are the method's own facts, and `series` its extra outputs by name. `cpu_seconds` is the time of
    the samples, and `setup_seconds` that of pilots, bounds and other set-up.

    The frequency is there if it was asked for, with its error in `series`. For a mean loss it
    counts each unit lost. SAIFI and SAIDI, in hours, are per year and unit of demand.
    """

    run_id: int | None
    network: str
    network_hash: str
    measure: str
    terminals: tuple[str, ...] | None
    sources: tuple[str, ...] | None = None
    max_clusters: int | None = None
    min_component: int | None = None
    given_disconnected: bool = False
    max_hops: int | None = None
    min_flow: float | None = None
    capacities: bool = False
    copula: str | None
    method: str
    choice: str | None
    options: Mapping[str, Any]
    seed: int | None
    status: str
    exact: bool
    value: float
    loss: float
    reliability: float | None = None
    scaled: float | None
    std_error: float
    rel_error: float
    rel_variance: float
    interval: tuple[float, float]
    bounds: tuple[float, float] | None = None
    outages_per_year: float | None = None
    mean_outage_hours: float | None = None
    saifi: float | None = None
    saidi: float | None = None
    caidi: float | None = None
    samples: int
    cpu_seconds: float
    setup_seconds: float
    warnings: tuple[RunWarning, ...]
    notes: tuple[str, ...]
    details: Mapping[str, Any]
    series: Mapping[str, Series]
    _label: Callable[[str], str] = field(default=str, repr=False, compare=False)  # of a node's id

    def __post_init__(self) -> None:
        for name in ("options", "details", "series"):
            vars(self)[name] = _frozen(getattr(self, name))

    def _repr_html_(self) -> str:
        return _hooks.as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints, with None for what is NaN or infinite."""
        record = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        record["warnings"] = [asdict(warning) for warning in self.warnings]
        record["series"] = {name: vars(series) for name, series in self.series.items()}
        return {key: json_ready(value) for key, value in record.items()}


def _refuse(*arguments: object, **keywords: object) -> NoReturn:
    raise TypeError("a Result is immutable; change a copy, such as that of to_dict()")


# Subclasses, so that they still equal a dict or a list, and go into JSON as one.
class _FrozenDict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class _FrozenList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _FrozenDict({key: _frozen(item) for key, item in value.items()})
    return _FrozenList(map(_frozen, value)) if isinstance(value, list) else value


def json_ready(value: Any) -> Any:
    """Return `value` in plain lists and dicts, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
