"""Print what netrel needs with some extras, a line each: `requirements.py test,lint`."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def of_extras(names: str) -> Iterator[str]:
    for name in filter(None, names.split(",")):
        for requirement in PROJECT["optional-dependencies"][name]:
            own = re.fullmatch(r"netrel\[(.*)\]", requirement)
            yield from of_extras(own[1]) if own else [requirement]


if __name__ == "__main__":
    print(*PROJECT["dependencies"], *of_extras(sys.argv[1]), sep="\n")
