"""Arguments and flags that several commands share.

Numbers arrive as text and are checked by the library, so that 1e6 is a count and a message is
the same from Python, a campaign file and here.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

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

NetworkArgument = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="A file, or a built-in such as grid:6x6."),
]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, from netrel runs.")]
Db = Annotated[
    str | None,
    typer.Option("--db", metavar="PATH", help="The store; default $NETREL_DB, else netrel.db."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Workers = Annotated[
    str | None, typer.Option("--workers", metavar="N", help="Threads; default one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
NewTags = Annotated[
    list[str] | None, typer.Option("--tag", metavar="T", help="Tag what is run; may be repeated.")
]
_PLUGINS = Setting("plugins", "FILE", "A Python file with methods of your own.", "list")
Plugins = Annotated[list[str] | None, typer.Option("--plugin", metavar="FILE", help=_PLUGINS.help)]

Top = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="Rows; 0 for all. Default 20, or all for programs."),
]
Sort = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="Numbers fall and names rise; -COLUMN turns that."),
]

_SHORT_FLAGS = {
    "terminals": ("-t", "--terminal"),
    "sources": ("-s", "--source"),
    "options": ("-o", "--option"),
    "plugins": ("--plugin",),
}


def flags_of(name: str) -> tuple[str, ...]:
    return _SHORT_FLAGS.get(name, (dashed(name),))


def _parameter(setting: Setting) -> inspect.Parameter:
    flags = flags_of(setting.name)
    option = typer.Option(*flags, metavar=setting.metavar or None, help=setting.help)
    kind = {"flag": bool, "list": list[str] | None}.get(setting.kind, str | None)
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )


def _with_flags(group: str, settings: tuple[Setting, ...]) -> Callable[[Command], Command]:
    """Put one flag per setting in place of the keyword `group`, which gets those given."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(**given: Any) -> None:
            found = {setting.name: given.pop(setting.name) for setting in settings}
            command(**given, **{group: {k: v for k, v in found.items() if v or v == ""}})

        parameters: list[inspect.Parameter] = []
        for each in inspect.signature(command).parameters.values():
            parameters += map(_parameter, settings) if each.name == group else [each]
        annotations = {each.name: each.annotation for each in parameters}
        vars(gather)["__signature__"] = inspect.Signature(parameters)
        gather.__annotations__ = annotations
        del gather.__wrapped__
        return gather

    return decorate


def _except(settings: tuple[Setting, ...], *names: str) -> tuple[Setting, ...]:
    return tuple(setting for setting in settings if setting.name not in names)


# Each fills a keyword-only parameter of type Settings, named as its first argument.
with_reading = _with_flags("reading", READ_OPTIONS)
with_question = _with_flags("question", (*QUESTION, DISTRIBUTION))
_INDEPENDENT = _except(QUESTION, *CORRELATIONS, "degrees_of_freedom")
_CRITERIA = "max_clusters", "min_component", "max_hops", "min_flow"
_ANY_TABLE = _except(QUESTION, "measure", *_CRITERIA, "given_disconnected")
with_independent_question = _with_flags("question", _INDEPENDENT)
with_plain_question = _with_flags("question", _except(_INDEPENDENT, "frequency"))
with_criterion = _with_flags(
    "question", _except(_INDEPENDENT, "frequency", "measure", "given_disconnected")
)
with_supply = _with_flags("question", _ANY_TABLE)
with_loads = _with_flags("question", tuple(x for x in QUESTION if x.kind == "list"))
with_pairs = _with_flags("question", _except(_ANY_TABLE, "sources") + PAIRS)
with_new_links = _with_flags("new_links", NEW_LINKS)
with_method = _with_flags("method", (*METHOD, _PLUGINS))
with_budget = _with_flags("budget", BUDGET)


def run_arguments(
    method: Settings, budget: Settings, workers: str | None, scheduler: str | None
) -> Settings:
    """Turn the flags of a run into keywords of `estimate`."""
    method = dict(method)
    load_plugins(method.pop("plugins", None))
    options = option_values(method.get("options", ()))
    return method | budget | {"options": options, "workers": workers, "scheduler": scheduler}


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
