"""From a campaign file to its cells, with every one checked before any work starts."""

from __future__ import annotations

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from netrel._api.history import checked_tags
from netrel._api.improvement import improvement_problem
from netrel._api.polynomial import polynomial_problem
from netrel._api.settings import (
    BUDGET,
    CORRELATIONS,
    NEW_LINKS,
    dependence_from,
    is_number,
    measure_from,
)
from netrel._api.tables import pairs_in_file
from netrel._campaigns import keys
from netrel._common.values import flag
from netrel._io.reading import read_network
from netrel._io.text import read_text
from netrel._io.topologies import is_built_in
from netrel._methods.registry import UnknownMethod, get_method, method_names
from netrel._problem.questions.registry import question_of
from netrel._problem.selection import terminals_among
from netrel._running.opening import checked_workers
from netrel._runs.budget import Budget, checked_budget, checked_memory_limit
from netrel._runs.request import NamedProblem, Request, checked_request, named_problem
from netrel.errors import InputError
from netrel.measures import EachPair, Supply
from netrel.network import Network

Settings = Mapping[str, Any]

_QUOTED = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')|\xa0""")


@dataclass(frozen=True, eq=False)
class Cell:
    label: str
    request: Request
    budget: Budget
    memory_limit: int


@dataclass(frozen=True)
class Campaign:
    name: str
    cells: tuple[Cell, ...]
    store: Path | None
    workers: int | None
    scheduler: str | None
    file: Path
    tags: tuple[str, ...]
    absent: frozenset[str]  # plug-ins and methods that are missing, whose cells are left out
    files: Mapping[str, str | Path]  # its own and those that it names, by those names


@contextmanager
def _within(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _read(path: Path) -> str:
    """Read a campaign file, with plain spaces for the no-break spaces outside quotes.

    Text copied from a web page has no-break spaces, which TOML takes only inside quotes.
    """
    return _QUOTED.sub(lambda found: found[1] or " ", read_text(path))


def is_file_of(name: str, path: Path) -> bool:
    """Whether the file is still there under this campaign's name. One in mid-edit counts."""
    try:
        return path.is_file() and (_parse(_read(path)).get("name") or path.stem) == name
    except (InputError, OSError):
        return True


def read_campaign(
    file: str | os.PathLike[str], *, to_run: bool = True, budget: Settings | None = None
) -> Campaign:
    """Read and check a campaign file. Unless it is `to_run`, a missing plug-in is no error.

    The keys of `budget` take the place of the file's in every experiment.
    """
    path = Path(file)
    text = _read(path)
    with _within(path):
        top = keys.checked_table(_parse(text), also=keys.FILE_KEYS)
        experiments = top.pop("experiments", None)
        if not experiments or not isinstance(experiments, list):
            raise InputError("there is no experiment; start each with the line [[experiments]]")
        name, store, scheduler = (_text(top, key) for key in ("name", "db", "scheduler"))
        workers = top.pop("workers", None)
        tags = checked_tags(top.pop("tag", None))
        plugins = top.pop("plugin", [])
        tables, counts = [], []
        for number, experiment in enumerate(experiments, 1):
            with _within(f"experiment {number}"):
                tables.append(top | _own_keys(experiment) | dict(budget or {}))
                counts.append(keys.cell_count(tables[-1]))
        keys.check_size(counts)
        builder = _CellBuilder(path.parent, to_run)
        builder.load(plugins if isinstance(plugins, list) else [plugins])
        cells: dict[tuple[str, Budget], Cell] = {}
        for number, table in enumerate(tables, 1):
            with _within(f"experiment {number}"):
                for cell in chain.from_iterable(map(builder.cells, keys.combinations(table))):
                    cells.setdefault((cell.request.sampled_hash, cell.budget), cell)
        return Campaign(
            name or path.stem,
            tuple(cells.values()),
            None if store is None else path.parent / os.path.expanduser(store),
            checked_workers(workers),
            scheduler,
            path,
            tags,
            frozenset(builder.absent),
            {**builder.files, path.name: path},
        )


def _own_keys(experiment: object) -> dict[str, Any]:
    if not isinstance(experiment, dict):
        raise InputError("start each experiment with the line [[experiments]]")
    own = keys.checked_table(experiment, also=("name",))
    own.pop("name", None)  # for the reader of the file
    return own


def _parse(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text, parse_float=_float_or_text)
    except RecursionError:
        raise InputError("its lists are nested too deeply") from None
    except ValueError as error:
        hint = ""
        if "\\" in str(error) or "hex value" in str(error):
            hint = "; write a Windows path with / or in 'single quotes'"
        elif any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            hint = "; the file has curly quotes, and TOML needs straight ones"
        raise InputError(f"not valid TOML: {error}{hint}") from None
    if isinstance(name := table.get("name"), str):  # macOS may save an accent as two characters
        table["name"] = unicodedata.normalize("NFC", name)
    return table


def _float_or_text(written: str) -> float | str:
    """Leave a number that would underflow as text, for its reader to refuse."""
    return written if float(written) == 0 and Decimal(written) != 0 else float(written)


def _text(table: dict[str, Any], key: str) -> str | None:
    value = table.pop(key, None)
    if not isinstance(value, str | None):
        raise InputError(f"{key} must be text in quotes, not {value!r}")
    return value


def _part(settings: Settings, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: settings[name] for name in names if name in settings}


def _sources(network: Network, asked: Settings) -> set[str]:
    named = Supply(asked.get("sources")).sources
    if named is None and asked.get("measure") == Supply.name:
        named = network.sources
    found = None if named is None else terminals_among(network, None, named).sources
    order = network._canonical.node_order
    return set() if found is None else {network.nodes[at] for at in order[found].tolist()}


class _CellBuilder:
    """Reads each network, and builds each problem, once for all the cells that share it."""

    def __init__(self, folder: Path, to_run: bool) -> None:
        self._folder, self._to_run = folder, to_run
        self.absent: set[str] = set()
        self.files: dict[str, str] = {}
        self._networks: dict[str, Network] = {}
        self._problems: dict[str, NamedProblem] = {}

    def load(self, plugins: list[object]) -> None:
        for path in (self._path(each, "a plug-in") for each in plugins):
            from netrel.extend import load

            try:
                load(path)
            except InputError:
                if self._to_run:
                    raise
                self.absent.add(path)

    def cells(self, settings: Settings) -> list[Cell]:
        method, options = _method(settings)
        if method == "all":
            return self._all_methods(settings, options)
        try:
            return [self._cell(settings, method, options)]
        except UnknownMethod:
            if self._to_run:
                raise
            self.absent.add(method)
            return []

    def _all_methods(self, settings: Settings, options: dict[str, Any]) -> list[Cell]:
        """Return a cell for each method that takes the problem, with the options that it knows."""
        named, cells, refusals = self._problem(settings), [], []
        unused = dict(options)
        for method in map(get_method, method_names()):
            known = {option.name for option in method.options}
            own = {key: x for key, x in options.items() if key.replace("-", "_") in known}
            method.parse_options(own)  # a bad value is an error, not a refusal
            unused = {key: x for key, x in unused.items() if key not in own}
            try:
                checked_request(named, method.name, own, 1)
            except InputError as error:
                refusals.append(error)
            else:
                cells.append(self._cell(settings, method.name, own))
        if unused and not self.absent:
            raise InputError(f"no method has the option {next(iter(unused))!r}; see netrel methods")
        if not cells:
            raise refusals[0]
        return cells

    def _cell(self, settings: Settings, method: str, options: dict[str, Any]) -> Cell:
        # A method that cannot sample is one cell, whatever the seeds.
        seed = settings.get("seed", 1) if get_method(method).sampler else 1
        request = checked_request(self._problem(settings), method, options, seed)
        budget = checked_budget(**{each.name: settings.get(each.name) for each in BUDGET})
        budget.check(request.named.problem.question)
        memory_limit = checked_memory_limit(settings.get("memory_limit"))
        return Cell(_label(settings, method, request), request, budget, memory_limit)

    def _problem(self, settings: Settings) -> NamedProblem:
        network, asked = self._network(settings), _part(settings, keys.QUESTION_KEYS)
        key = repr((id(network), asked))
        if key not in self._problems:
            if asked.get("terminals") == "all":
                has_terminals = question_of(measure_from(asked | {"terminals": None})).has_terminals
                sources = _sources(network, asked)
                others = [node for node in network.nodes if node not in sources]
                asked["terminals"] = others if has_terminals else None
            for name in CORRELATIONS:
                if isinstance(text := asked.get(name), str) and not is_number(text):
                    asked[name] = self._path(text, name)
            self._problems[key] = self._named(network, asked)
        return self._problems[key]

    def _named(self, network: Network, asked: dict[str, Any]) -> NamedProblem:
        if "pairs" in asked:
            asked["pairs"] = pairs_in_file(self._path(asked["pairs"], "pairs"), network)[0]
            asked.setdefault("measure", EachPair.name)
        measure, dependence = measure_from(asked), dependence_from(asked, network)
        failure, candidates, add = (asked.get(each.name) for each in NEW_LINKS)
        has_new_links = not (failure is candidates is add is None)
        extras = [flag(asked.get(name, False), name) for name in ("frequency", "distribution")]
        if flag(asked.get("polynomial", False), "polynomial"):
            if has_new_links or dependence is not None or any(extras):
                raise InputError("the polynomial goes with no correlation and no other output")
            return polynomial_problem(network, measure)
        if not has_new_links:
            return named_problem(network, measure, dependence, *extras)
        if dependence is not None or any(extras):
            raise InputError(
                "new links do not go with a correlation, the frequency or the distribution; "
                "leave one out"
            )
        path = None if candidates is None else self._path(candidates, "candidates")
        return improvement_problem(network, measure, failure, path, add)

    def _network(self, settings: Settings) -> Network:
        source, reading = settings["network"], _part(settings, keys.READING_KEYS)
        key = repr((source, reading))
        if key not in self._networks:
            path = self._path(source, "a network")
            if is_built_in(source) and not os.path.isfile(path):
                path = source
            for name in reading.keys() & keys.PATH_KEYS:
                reading[name] = self._path(reading[name], name)
            self._networks[key] = read_network(path, **reading)
        return self._networks[key]

    def _path(self, written: object, what: str) -> str:
        """Resolve a path relative to the campaign file. One written on Windows works anywhere."""
        if not isinstance(written, str):
            raise InputError(f"{what} must be text in quotes, not {written!r}")
        path = os.path.join(self._folder, os.path.expanduser(written))
        self.files[written] = path if os.path.exists(path) else path.replace("\\", "/")
        return self.files[written]


def _method(settings: Settings) -> tuple[str, dict[str, Any]]:
    """Return a cell's method and its options.

    A method is a name, or a table of its name and options, which override `options`.
    """
    method, shared = settings.get("method", "auto"), settings.get("options", {})
    own = dict(method) if isinstance(method, dict) else {"name": method}
    name = own.pop("name", None)
    if not isinstance(name, str):
        raise InputError(f'write a method as "gs" or {{ name = "gs", ... }}, not {method!r}')
    if not isinstance(shared, dict):
        raise InputError(f"options must be a table such as {{ states = 100 }}, not {shared!r}")
    return name, shared | own


def _label(settings: Settings, method: str, request: Request) -> str:
    named = _part(settings, keys.READING_KEYS + keys.QUESTION_KEYS)
    parts = [settings["network"], *(f"{key}={value}" for key, value in named.items())]
    parts += [method, *(f"{key}={value}" for key, value in request.options.items())]
    seeded = [f"seed={request.seed}"] if get_method(request.method).sampler else []
    return " ".join([*parts, *seeded])
