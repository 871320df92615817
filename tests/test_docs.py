"""Follows the manual's pages, and checks its links and that it leaves nothing out."""

import doctest
import re
import shlex
import shutil
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest

import netrel
from netrel._campaigns import keys
from netrel._common import bundled
from scripts.manual.follow import KILL, TUTORIALS, follow
from tests.processes import call, finish, query, start, wait_for

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
WITH_EXAMPLES = [path for path in sorted(ROOT.glob("netrel/**/*.py")) if ">>> " in path.read_text()]
LINK = r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)'


def pages_with(pattern):
    pages = [page for page in PAGES if re.search(pattern, page.read_text(), re.M)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def kill_midway(arguments):
    """By its progress and not by the clock, so that the machine's speed does not matter."""
    process = start(*arguments)
    wait_for("SELECT count(*) FROM run_replications", process)
    process.kill()
    assert finish(process)[0] == -9


def run(capsys, line):
    words = shlex.split(line, comments=True)
    if line.startswith(KILL):
        kill_midway(words[words.index("netrel") + 1 :])
        return ""
    if line == "scripts/test":
        return ""
    assert words[0] in ("netrel", "scripts/run"), line
    status, output, errors = call(capsys, *words[1 : words.index(">") if ">" in words else None])
    assert status == 0, f"{line}: {errors}"
    return output


@pages_with(r"^```(python|sh)\n")
def test_the_examples_run(page, capsys, monkeypatch, tmp_path):
    if page not in TUTORIALS:
        shutil.copytree(ROOT / "examples", "examples")
    follow(page, partial(run, capsys))
    for picture in re.findall(r"!\[.*\]\((.*)\)", page.read_text()):
        assert list(tmp_path.rglob(picture)), f"no command makes {picture}"


@pages_with(LINK)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(LINK, page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert DOCS not in page.parents or DOCS.resolve() in linked.resolve().parents, target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_the_site_lists_every_page():
    listed = re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text())
    assert sorted(DOCS / name for name in listed) == PAGES[1:]


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_docstrings_examples_hold(path):
    outcome = doctest.testmod(import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
    assert outcome.attempted == path.read_text().count(">>> ")
    assert outcome.failed == 0


def test_the_reference_covers_every_public_name():
    listed = re.findall(r"^::: (.*)\.(\w+)$", (DOCS / "reference/python.md").read_text(), re.M)
    public = {name for module, name in listed if module == "netrel"}
    assert public == set(netrel.__all__) - {"__version__"}
    for module, name in listed:
        assert getattr(import_module(module), name).__doc__, name


def unnamed_in(page, names):
    text = (DOCS / page).read_text()
    return [name for name in names if not re.search(f"`{name}s?`", text)]


def test_every_campaign_key_is_named():
    names = {*keys.CELL_KEYS, *keys.FILE_KEYS} - {*keys.READING_KEYS, "experiments"}
    assert unnamed_in("how-to/campaigns.md", names) == []


def test_every_view_column_and_query_is_named():
    netrel.estimate(netrel.read_network("bridge", link_failure=0.1))
    columns = query(
        "SELECT info.name FROM sqlite_master AS view, pragma_table_info(view.name) AS info"
        " WHERE view.type = 'view'"
    )
    assert columns
    assert unnamed_in("reference/store.md", [*(x for (x,) in columns), *bundled.queries()]) == []
