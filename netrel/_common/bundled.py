"""The example files and ready-made queries that come with netrel."""

from pathlib import Path

from netrel.errors import InputError

_PACKAGE = Path(__file__).parent.parent
_EXAMPLE_SUFFIXES = (".csv", ".py", ".toml")


def _folder(in_wheel: str, in_clone: str) -> Path:
    """Return a bundled folder, whether netrel was installed or runs from a clone.

    A build maps the clone's folders into the package; see package-dir in pyproject.toml.
    """
    built = _PACKAGE / in_wheel
    return built if built.is_dir() else _PACKAGE.parent / in_clone


def examples() -> dict[str, Path]:
    """Return the example files by their relative names."""
    folder = _folder("_examples", "examples")
    paths = (path for path in sorted(folder.rglob("*")) if path.suffix in _EXAMPLE_SUFFIXES)
    return {path.relative_to(folder).as_posix(): path for path in paths}


def copy_examples(folder: Path) -> list[str]:
    """Copy the examples into a folder, and return the names of those that were there already."""
    kept = []
    for name, source in examples().items():
        target, content = folder / name, source.read_bytes()
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {target.parent}: {error.strerror}") from None
        try:
            with target.open("xb") as file:
                file.write(content)
        except FileExistsError:
            kept.append(name)
    return kept


def queries() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder("_queries", "db/queries").glob("*.sql"))}


def query(name: str) -> str:
    known = queries()
    path = known.get(name.removesuffix(".sql").replace("-", "_"))
    if path is None:
        raise InputError(f"no ready-made query is named {name!r}; choose from {', '.join(known)}")
    return path.read_text("utf-8")
