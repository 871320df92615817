"""Run benchmark sections: each module here that defines `run(settings)` is one."""

import argparse
import pkgutil
from importlib import import_module
from pathlib import Path

from scripts.benchmarks.common import Settings


def main() -> None:
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    sections = [name for name in modules if name != "common" and not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default all")
    parser.add_argument("--seconds", type=float, default=0.5, help="rough length of one timing")
    parser.add_argument("--yardstick", help="a compiled reference program to time beside netrel")
    parser.add_argument("--cuts-yardstick", help="the same for the section wide")
    parser.add_argument("--seed", type=int, default=0, help="of the networks that are generated")
    parser.add_argument("--baseline", help="a folder with another built netrel, to time beside")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(sections)}")
    settings = Settings(**{key: x for key, x in vars(arguments).items() if key != "sections"})
    for name in arguments.sections or sections:
        import_module(f"scripts.benchmarks.{name}").run(settings)


if __name__ == "__main__":
    main()
