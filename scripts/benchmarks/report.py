"""The whole command `report` on about 3,000 links: its time, and the size of its page."""

import json
import resource
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from scripts.benchmarks.common import Settings, print_table


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def row(network: str, *options: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        command = [sys.executable, "-m", "netrel", "report", network, *options, "--json"]
        command += ["--link-failure", "1e-3", "--seed", "1", "--workers", "1"]
        command += ["--output", str(page), "--db", str(Path(folder, "netrel.db"))]
        started = children_seconds()
        found = json.loads(subprocess.check_output(command))
        seconds, megabytes = children_seconds() - started, page.stat().st_size / 1e6
    tables = ", ".join(each["name"] for each in found["sections"] if not each["left_out"])
    return [Path(network).name, " ".join(options), found["choice"], tables, seconds, megabytes]


def run(settings: Settings) -> None:
    water = files("wntr") / "library" / "networks"
    rows = [
        row("regular:1500,4"),
        row("grid:39x39"),
        row("grid:39x39", "-s", "1"),
        row(str(water / "ky4.inp"), "--measure", "supply"),
        row(str(water / "Net6.inp")),
        row(str(water / "Net6.inp"), "--measure", "supply"),
    ]
    header = ("Network", "Options", "Method", "Tables", "CPU seconds", "MB")
    print_table("report, q = 0.001, from an empty store", header, rows)
