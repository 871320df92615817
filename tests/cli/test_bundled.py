"""`netrel examples` and `netrel sql --query`."""

import tomllib
from pathlib import Path

import pytest

from netrel._common import bundled
from tests.processes import call, call_json

ROOT = Path(__file__).parents[2]


def test_listing_writes_nothing(capsys):
    status, output, _ = call(capsys, "examples")
    assert status == 0
    assert {"backbone.csv", "plugin/tilted.py", "papers/botev-2011.toml"} <= set(output.split())
    assert not list(Path().iterdir())


def test_copying_replaces_nothing(capsys):
    Path("here").mkdir()
    Path("here/backbone.csv").write_text("mine")
    Path("here/outages.csv").symlink_to("nowhere")
    status, _, errors = call(capsys, "examples", "here")
    assert status == 0
    assert "left alone: backbone.csv, outages.csv\n" in errors
    assert Path("here/backbone.csv").read_text() == "mine"
    assert not Path("here/nowhere").exists()
    lines = "valley/lines.csv"
    assert Path("here", lines).read_bytes() == (ROOT / "examples" / lines).read_bytes()


def test_a_file_is_no_folder(capsys):
    Path("taken").touch()
    status, _, errors = call(capsys, "examples", "taken")
    assert (status, "cannot make the folder taken" in errors) == (2, True)


def test_the_build_takes_every_bundled_file():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    taken = {
        path
        for package, folder in build["package-dir"].items()
        for pattern in build["package-data"][package]
        for path in (ROOT / folder).glob(pattern)
    }
    assert taken == {*bundled.examples().values(), *bundled.queries().values()}


def test_a_query_by_name_is_that_of_its_file(capsys):
    call(capsys, "estimate", "bridge", "--link-failure", 0.1)
    expected = call_json(capsys, "sql", (ROOT / "db/queries/time_spent.sql").read_text())
    assert expected[0]["runs"] == 1
    for name in ("time_spent", "time-spent", "time_spent.sql"):
        assert call_json(capsys, "sql", "--query", name) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a statement, or --query"),
        (["SELECT 1", "--query", "coverage"], "not both"),
        (["--query", "../schema"], "choose from across_versions, best_method"),
    ],
)
def test_a_bad_choice_of_query_is_refused(capsys, arguments, message):
    status, _, errors = call(capsys, "sql", *arguments)
    assert (status, message in errors) == (2, True)
