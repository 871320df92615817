"""Sends a plug-in to a Dask worker by cloudpickle, so that the worker need not have its file."""

from __future__ import annotations

import pickle
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from netrel._methods.plugins.fingerprint import file_digest
from netrel._methods.plugins.plugin import Plugin, described
from netrel.errors import NetrelError

_lock = threading.RLock()


@contextmanager
def importing_from(folder: str | None) -> Iterator[None]:
    """Put `folder` on the import path for a while, so that a plug-in finds modules beside it."""
    with _lock:
        added = [] if folder is None else [folder]
        sys.path += added
        try:
            yield
        finally:
            for each in added:
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(each)]


def _name_in(folder: str | None, path: str) -> str:
    is_inside = folder is not None and Path(path).is_relative_to(folder)
    return Path(path).relative_to(str(folder)).as_posix() if is_inside else Path(path).name


class Parcel:
    """A plug-in that can be pickled. Code that cannot be imported travels by value.

    `modules` has the digests of the author's importable modules, which must match on the worker. A
    failure to pack or unpack is raised only by `open`, where it fails one run and not the cluster.
    """

    def __init__(
        self, plugin: Plugin, folder: str | None, modules: Mapping[str, str], file: str | None
    ) -> None:
        self.name, self.code = plugin.name, plugin.code
        paths = file, *(getattr(sys.modules.get(name), "__file__", None) for name in modules)
        # The author's Python files, by the names under which a store keeps them.
        self.sources = {_name_in(folder, x): x for x in paths if x and x.endswith(".py")}
        self._folder, self._modules = folder, dict(modules)
        self._content: Plugin | bytes | str = plugin

    def __getstate__(self) -> dict[str, Any]:
        content = self._content
        if isinstance(content, Plugin):
            try:
                content = import_module("cloudpickle").dumps(replace(content))
            except Exception as error:
                content = f"{type(error).__name__}: {error}"
        return vars(self) | {"_content": content}

    def open(self) -> Plugin:
        """Return the plug-in, or raise `NetrelError` if it could not be brought here."""
        with _lock:
            if isinstance(self._content, bytes):
                self._content = self._unpacked(self._content)
        if isinstance(self._content, str):
            raise NetrelError(
                f"the method {self.name} cannot run on a Dask worker ({self._content}); install "
                "the same package on every worker, and restart them"
            )
        return self._content

    def _unpacked(self, content: bytes) -> Plugin | str:
        """Return the unpickled plug-in, or the reason why it cannot be used."""
        try:
            with importing_from(self._folder):
                plugin: Plugin = pickle.loads(content)
                for name, digest in self._modules.items():
                    if file_digest(str(import_module(name).__file__)) != digest:
                        return f"it has another version of the module {name}"
        except Exception as error:
            return described(error.with_traceback(None))
        return plugin
