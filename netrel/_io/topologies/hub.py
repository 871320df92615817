"""The files of the package topohub, which holds real telecom networks."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from netrel.errors import InputError, suggestion

EXAMPLE = "topohub:sndlib/germany50"


def topohub_file(key: str) -> Path:
    """Return the path of a network in the topohub package.

    The key is looked up among its files, so that it means the same on any file system.
    """
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise InputError(f"topohub:{key} needs the package topohub; pip install topohub")
    folder = Path(package.origin).parent / "data"
    files = {x.relative_to(folder).as_posix()[: -len(".json")]: x for x in folder.rglob("*.json")}
    if key not in files:
        groups = ", ".join(sorted({name.partition("/")[0] for name in files}))
        hint = suggestion(key, sorted(files)) or f"; write it like {EXAMPLE}, from {groups}"
        raise InputError(f"topohub has no network {key!r}{hint}")
    return files[key]
