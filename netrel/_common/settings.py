"""`Setting`: one declaration that makes a command-line flag and a campaign key."""

from typing import Literal, NamedTuple


class Setting(NamedTuple):
    """One setting's name, help text and kind of value.

    A "text" may also be given as a number. A "path" is relative to a campaign's file.
    """

    name: str
    metavar: str
    help: str
    kind: Literal["text", "flag", "list", "path"] = "text"


def dashed(name: str) -> str:
    """Return a setting's name as the command line spells it."""
    return "--" + name.replace("_", "-")
