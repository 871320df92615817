"""A digest of a plug-in's code, which tells whether a stored run was drawn by the same code.

It is a SHA-256 hash of the bytecode and constants of the plug-in's functions, and of everything
that they reach through global names, defaults and closures. Comments and layout do not enter it.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from ctypes import CDLL
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = tuple(sysconfig.get_path(x) for x in ("stdlib", "platstdlib", "purelib", "platlib"))
_PLAIN = (bool, int, float, complex, str, bytes, range, np.generic)


@cache
def file_digest(path: str) -> str:
    """Return the hash of a file, or "" if it cannot be read.

    The first result is kept, because a process keeps running the module that it first loaded.
    """
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""


def _package(module_name: object) -> str:
    return str(module_name).partition(".")[0]


class Fingerprint:
    """The digest of some functions. Of another installed package, only names enter it."""

    def __init__(self, *functions: object) -> None:
        self._functions = functions
        self._own = {_package(getattr(each, "__module__", None)) for each in functions if each}
        # A list or a table may be a cache, so it counts as it was when first met.
        self._data: dict[int, tuple[object, list[str]]] = {}
        # The digests of the author's modules that can be imported, by name.
        self.modules: dict[str, str] = {}

    def digest(self) -> str:
        words = [word for each in self._functions for word in self._words(each, set())]
        return hashlib.sha256(repr(words).encode()).hexdigest()[:16]

    def _is_own(self, name: object) -> bool:
        """Return whether a module is the author's own, and if so note its file's digest."""
        module = sys.modules.get(str(name))
        if module is None or name == "__main__":
            return name is not None
        path = getattr(module, "__file__", None)
        is_library = not path or path.startswith(_LIBRARIES) or "site-packages" in path
        if _package(name) == "netrel" or (is_library and _package(name) not in self._own):
            return False
        if path:
            self.modules[str(name)] = file_digest(path)
        return bool(path)

    def _words(self, value: Any, seen: set[int]) -> Iterator[str]:
        """Yield strings that describe a value. `seen` has the ids of the objects met so far."""
        if value is None or isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, tuple):
            yield from (word for each in value for word in self._words(each, seen))
        elif isinstance(value, set | frozenset):
            yield from sorted(repr(list(self._words(each, set(seen)))) for each in value)
        elif id(value) in seen:
            yield "again"
        elif isinstance(value, list | dict | np.ndarray):
            if id(value) not in self._data:
                self._data[id(value)] = value, list(self._contents(value, seen | {id(value)}))
            yield from self._data[id(value)][1]
        else:
            seen.add(id(value))
            yield from self._object(value, seen)

    def _contents(self, value: Any, seen: set[int]) -> Iterator[str]:
        if isinstance(value, np.ndarray) and value.dtype != object:
            yield hashlib.sha256(value.tobytes()).hexdigest()
        else:
            items = value.items() if isinstance(value, dict) else getattr(value, "flat", value)
            yield from self._words(tuple(items), seen)

    def _object(self, value: Any, seen: set[int]) -> Iterator[str]:
        if isinstance(value, partial):
            yield from self._words((value.func, value.args, value.keywords), seen)
        elif isinstance(value, MethodType):
            yield from self._words((value.__func__, value.__self__), seen)
        elif isinstance(value, property):
            yield from self._words(value.fget, seen)
        elif isinstance(value, CDLL):
            yield file_digest(value._name)
        elif isinstance(value, ModuleType):
            yield self.modules[value.__name__] if self._is_own(value.__name__) else value.__name__
        elif (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None and (
            not isinstance(value, FunctionType)
        ):
            yield from self._words(getattr(value, "__wrapped__", wrapped), seen)
        elif not self._is_own(module := getattr(value, "__module__", None)):
            yield str(getattr(value, "__name__", type(value).__name__))
            yield from self._words(getattr(value, "__wrapped__", None), seen)
        elif isinstance(value, FunctionType):
            yield from self._function(value, seen)
        elif isinstance(value, type):
            members = [x for x in vars(value).items() if callable(x[1]) or x[0][:2] != "__"]
            yield from self._words((value.__bases__, *members), seen)
            yield self._compiled(module)
        else:
            yield self._compiled(module)
            state = tuple(getattr(value, "__dict__", {}).items())
            yield from self._words((type(value), state), seen)

    def _compiled(self, module: object) -> str:
        """Return the digest of a module's file if it is compiled, and else an empty string."""
        path = getattr(sys.modules.get(str(module)), "__file__", None) or ".py"
        return "" if path.endswith(".py") else file_digest(path)

    def _function(self, function: FunctionType, seen: set[int]) -> Iterator[str]:
        codes, names = [function.__code__], dict[str, None]()
        for code in codes:
            names |= dict.fromkeys(code.co_names)
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
            constants = [x for x in code.co_consts if not isinstance(x, CodeType)]
            if code is function.__code__ and constants[:1] == [function.__doc__]:
                constants[0] = None
            yield from self._words((code.co_code, code.co_names, *constants), seen)
        reached = [function.__globals__[name] for name in names if name in function.__globals__]
        reached += [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        yield from self._words((*reached, defaults), seen)
