"""Arguments and flags that several commands share.

A command's parameter of type `Annotated[Settings, SETTINGS]` is a group of flags. `with_flags`
gives the command one flag for each setting, and the parameter receives a dict of those given.

Numbers arrive as text and are checked by the library, so that 1e6 is a count and a message is
the same from Python, a campaign file and here.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, get_args

import typer

from netrel._api.settings import (
    BUDGET,
    CORRELATIONS,
    DISTRIBUTION,
    METHOD,
    NEW_LINKS,
    PAIRS,
    QUESTION,
)
from netrel._common.settings import Setting, dashed
from netrel._io.options import READ_OPTIONS
from netrel.errors import InputError

Command = Callable[..., None]
Settings = dict[str, Any]

_FLAG_NAMES = {
    "terminals": ("-t", "--terminal"),
    "sources": ("-s", "--source"),
    "options": ("-o", "--option"),
    "plugins": ("--plugin",),
    "store": ("--db",),
}
_PLUGINS = Setting("plugins", "FILE", "A Python file with methods of your own.", "list")
_WORKERS = Setting("workers", "N", "Threads; default one per core.")
_SCHEDULER = Setting("scheduler", "ADDRESS", "Run on this Dask cluster.")
_TAG = Setting("tag", "T", "Tag what is run; may be repeated.", "list")
_STORE = Setting("store", "PATH", "The store; default $NETREL_DB, else netrel.db.")
_FILTERS = (
    Setting("campaign", "NAME", "Only this campaign's runs.", "list"),
    Setting("network", "NAME|HASH", "Only this network; a hash may be short.", "list"),
    Setting("method", "M", "Only this method.", "list"),
    Setting("q", "Q", "Only this link failure probability.", "list"),
    Setting("measure", "M", "Only this measure.", "list"),
    Setting("status", "S", "complete, unfinished, interrupted or failed.", "list"),
    Setting("version", "V", "Only runs that this netrel version started.", "list"),
    Setting("tag", "T", "Only runs with this tag.", "list"),
)
_SORT_HELP = (
    "Sort by this column: numbers largest first, names from A to Z. Put - in front to reverse."
)


def flags_of(name: str) -> tuple[str, ...]:
    return _FLAG_NAMES.get(name, (dashed(name),))


def _option(setting: Setting) -> Any:
    return typer.Option(*flags_of(setting.name), metavar=setting.metavar or None, help=setting.help)


def _except(settings: tuple[Setting, ...], *names: str) -> tuple[Setting, ...]:
    return tuple(setting for setting in settings if setting.name not in names)


NetworkArgument = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="A file, or a built-in such as grid:6x6."),
]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, from netrel runs.")]
Db = Annotated[str | None, _option(_STORE)]
Plugins = Annotated[list[str] | None, _option(_PLUGINS)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="F", help="table (default), csv, json, markdown or latex."),
]
Top = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="Rows; 0 for all. Default 20, or all for programs."),
]
Sort = Annotated[str | None, typer.Option(metavar="COLUMN", help=_SORT_HELP)]

_INDEPENDENT = _except(QUESTION, *CORRELATIONS, "degrees_of_freedom")
_PLAIN = _except(_INDEPENDENT, "frequency")
_CRITERIA = "max_clusters", "min_component", "max_hops", "min_flow"
_ANY_TABLE = _except(QUESTION, "measure", *_CRITERIA, "given_disconnected")

Question = Annotated[Settings, (*QUESTION, DISTRIBUTION)]
IndependentQuestion = Annotated[Settings, _INDEPENDENT]
PlainQuestion = Annotated[Settings, _PLAIN]
Criterion = Annotated[Settings, _except(_PLAIN, "measure", "given_disconnected")]
SupplyQuestion = Annotated[Settings, _ANY_TABLE]
PairsQuestion = Annotated[Settings, _except(_ANY_TABLE, "sources") + PAIRS]
Loads = Annotated[Settings, tuple(x for x in QUESTION if x.kind == "list")]
NewLinks = Annotated[Settings, NEW_LINKS]
Reading = Annotated[Settings, READ_OPTIONS]
Filters = Annotated[Settings, _FILTERS]
# `run_keywords` turns each of these three into keywords for the library.
Run = Annotated[Settings, (*METHOD, _PLUGINS, *BUDGET, _WORKERS, _SCHEDULER, _TAG, _STORE)]
ResumedRun = Annotated[Settings, (*BUDGET, _PLUGINS, _WORKERS, _SCHEDULER, _STORE)]
CampaignRun = Annotated[Settings, (*BUDGET, _PLUGINS, _WORKERS, _SCHEDULER, _TAG, _STORE)]


def _parameter(setting: Setting) -> inspect.Parameter:
    kind = {"flag": bool, "list": list[str] | None}.get(setting.kind, str | None)
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, _option(setting)],
    )


def with_flags(command: Command) -> Command:
    """Return the command as Typer needs it, with a parameter for each flag of its groups."""
    groups: dict[str, tuple[Setting, ...]] = {}
    parameters: list[inspect.Parameter] = []
    for each in inspect.signature(command).parameters.values():
        if get_args(each.annotation)[:1] == (Settings,):
            groups[each.name] = get_args(each.annotation)[1]
            parameters += map(_parameter, groups[each.name])
        else:
            parameters.append(each)

    @functools.wraps(command)
    def gather(**given: Any) -> None:
        for group, settings in groups.items():
            found = {setting.name: given.pop(setting.name) for setting in settings}
            given[group] = {name: value for name, value in found.items() if value or value == ""}
        command(**given)

    vars(gather)["__signature__"] = inspect.Signature(parameters)
    gather.__annotations__ = {each.name: each.annotation for each in parameters}
    del gather.__wrapped__
    return gather


def run_keywords(run: Settings) -> Settings:
    """Load the plug-ins that a run's flags name, and return its other flags as keywords."""
    keywords = dict(run)
    load_plugins(keywords.pop("plugins", None))
    if "options" in keywords:
        keywords["options"] = option_values(keywords["options"])
    return keywords


def chosen_style(style: str | None, as_json: bool) -> str:
    """Return the format that --format and --json ask for."""
    from netrel._tables.table import checked_format

    if as_json and style not in (None, "json"):
        raise InputError(f"--json is short for --format json; leave out it or --format {style}")
    return checked_format(style or ("json" if as_json else "table"))


def load_plugins(files: list[str] | None) -> None:
    for file in files or ():
        from netrel.extend import load

        load(file)


def option_values(texts: Iterable[str]) -> dict[str, str]:
    options = {}
    for text in texts:
        key, separator, value = text.partition("=")
        if not separator:
            raise InputError(f"write an option as -o KEY=VALUE, not -o {text}")
        options[key.strip()] = value.strip()
    return options
