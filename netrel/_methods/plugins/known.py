"""The registry of this process's plug-ins.

It holds those declared through `netrel.extend`, and loads those of installed packages from their
entry points when they are first asked for.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from netrel._methods.plugins.fingerprint import Fingerprint
from netrel._methods.plugins.parcel import Parcel
from netrel._methods.plugins.plugin import Plugin, described
from netrel.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "netrel.methods"


@dataclass
class Declared:
    plugin: Plugin
    fingerprint: Fingerprint
    file: str | None  # that declares it
    folder: str | None = None  # of the file that it was loaded from

    def parcel(self) -> Parcel:
        """Return the plug-in ready to send to a worker, with the digest of its present code.

        The digest is taken afresh, since a notebook may have redefined what the plug-in calls.
        """
        plugin = replace(self.plugin, code=self.plugin.code or self.fingerprint.digest())
        return Parcel(plugin, self.folder, self.fingerprint.modules, self.file)


declared: dict[str, Declared] = {}  # by name, the one that was declared last
revisions: dict[str, Declared] = {}  # by NAME@REVISION


@cache
def _installed() -> dict[str, EntryPoint]:
    from importlib.metadata import entry_points

    return {each.name: each for each in entry_points(group=GROUP)}


def names() -> list[str]:
    """Return the names of all plug-ins, without loading any."""
    return list(dict.fromkeys([*sorted(_installed()), *declared]))


def find(name: str) -> Declared | None:
    """Return the plug-in of this name or None. Raises `InputError` if it cannot be loaded."""
    if name not in declared and (entry := _installed().get(name)) is not None:
        try:
            entry.load()
        except Exception as error:
            cause = described(error.with_traceback(None))
            raise InputError(
                f"the method {name} cannot be loaded from {entry.value} ({cause}); mend or "
                "uninstall its package"
            ) from error
        if name not in declared:
            raise InputError(
                f"{entry.value} declares no method {name!r}; give its entry point the method's name"
            )
    return declared.get(name) or revisions.get(name)


def usable_names() -> list[str]:
    """Return the names of the plug-ins that load, and log a warning for each that does not."""
    usable = []
    for name in names():
        try:
            find(name)
            usable.append(name)
        except InputError as error:
            logging.getLogger("netrel").warning("%s", error)
    return usable
