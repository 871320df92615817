"""Runs the manual's examples, and checks its links.

On each page, in order and in one folder: a toml or csv block whose first line is a comment with a
file name is saved under that name, python blocks run, and so do the netrel lines of sh blocks.
"""

import doctest
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import netrel
from tests.processes import call

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [path for path in sorted(ROOT.glob("netrel/**/*.py")) if ">>> " in path.read_text()]
EXAMPLE = r"^```python\n|^```sh\n(?:[^`].*\n)*?(netrel|scripts/run) "
LINK = r"\]\((?!http)([^)#]*)#?([^)]*)\)"


def pages_with(pattern):
    pages = [page for page in PAGES if re.search(pattern, page.read_text(), re.M)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with(EXAMPLE)
def test_the_examples_run(page, capsys):
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(ROOT / "db", "db")
    names, ran = {}, 0
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            exec(block, names)
            ran += 1
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                if re.match(r"(netrel|scripts/run) ", line):
                    words = shlex.split(line, comments=True)[1:]
                    status, _, errors = call(
                        capsys, *words[: words.index(">") if ">" in words else None]
                    )
                    assert status == 0, f"{line}: {errors}"
                    ran += 1
        elif named := re.match(r"# (\S+\.\w+)\n", block):
            Path(named[1]).write_text(block)
    assert ran


@pages_with(LINK)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(LINK, page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_docstrings_examples_hold(path):
    outcome = doctest.testmod(import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
    assert outcome.attempted == path.read_text().count(">>> ")
    assert outcome.failed == 0


def test_the_reference_covers_every_public_name():
    reference = (ROOT / "docs" / "python.md").read_text()
    for name in netrel.__all__:
        assert getattr(netrel, name)
        assert re.search(rf"`(netrel\.)?{name}\b", reference), name
