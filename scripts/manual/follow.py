"""Follow a page of the manual. As a script: both tutorials, with the netrel of this Python.

In order: a toml or csv block whose first line is a comment with a file name is saved under that
name, python blocks and the lines of sh blocks run, and each line of a text block must be among
those that the last sh block printed.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

TUTORIALS = sorted((Path(__file__).resolve().parents[2] / "docs" / "tutorials").glob("*.md"))
KILL = "timeout -s KILL "


def follow(page: Path, run: Callable[[str], str]) -> None:
    """`run` carries out one command line and returns its output."""
    names: dict[str, object] = {}
    printed = ""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    for language, block in blocks:
        if language == "python":
            exec(block, names)
        elif language == "sh":
            printed = ""
            for line in block.replace("\\\n", " ").splitlines():
                if line.startswith("cd "):
                    os.chdir(line.removeprefix("cd "))
                else:
                    printed += run(line)
        elif language == "text":
            lines = [line.split() for line in printed.splitlines()]
            for line in filter(None, block.splitlines()):
                if line.split() not in lines:
                    raise AssertionError(
                        f"{page.name} shows\n{line}\nbut netrel printed\n{printed}"
                    )
        elif named := re.match(r"# (\S+\.\w+)\n", block):
            Path(named[1]).write_text(block, "utf-8")


def in_shell(line: str) -> str:
    print("$", *line.split(), flush=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "NETREL_DB": "netrel.db"}
    done = subprocess.run(line, shell=True, env=environment, stdout=subprocess.PIPE, text=True)
    if done.returncode and not (line.startswith(KILL) and done.returncode in (-9, 137)):
        sys.exit(f"that exited with {done.returncode}")
    return done.stdout


def follow_tutorials(folder: Path) -> None:
    for page in TUTORIALS:
        (folder / page.stem).mkdir()
        with chdir(folder / page.stem):
            follow(page, in_shell)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        follow_tutorials(Path(folder))
    print(f"{len(TUTORIALS)} tutorials ran")
