"""Every question to 1% by the default method, with set-up counted, beside another netrel."""

import json
import math
import os
import statistics
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from scripts.benchmarks import _questions
from scripts.benchmarks.common import Settings, print_table

MOST_SECONDS = 25.0


def started(folder: str | Path, seed: int) -> subprocess.Popen[str]:
    """Start a process that answers problems with the netrel which is built in this folder."""
    command = [sys.executable, _questions.__file__, str(seed), str(MOST_SECONDS)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(folder)}, **pipes)


def asked(process: subprocess.Popen[str], label: str) -> dict[str, Any]:
    print(label, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def charged(found: dict[str, Any]) -> float:
    """A run that ends with a warning is charged the whole time limit."""
    return max(found["seconds"], MOST_SECONDS * bool(found["warnings"]))


def run(settings: Settings) -> None:
    folders = [Path(__file__).parents[2], *([settings.baseline] if settings.baseline else [])]
    rows, times, ratios = [], [], []
    with ExitStack() as stack:
        processes = [stack.enter_context(started(each, settings.seed)) for each in folders]
        for label in _questions.problems(settings.seed):
            own, *others = (asked(each, label) for each in processes)
            row = [label, own["value"], own["seconds"], " ".join(own["warnings"])]
            times.append(charged(own))
            for other in others:
                error = math.hypot(own["error"], other["error"], 1e-9 * own["value"], 1e-300)
                gap = None if other["warnings"] else (own["value"] - other["value"]) / error
                ratios.append(charged(other) / charged(own))
                row += [other["seconds"], " ".join(other["warnings"]), ratios[-1], gap]
            rows.append(row)
    header = ["Problem", "Loss", "Seconds", "Warnings"]
    header += ["Baseline", "Warnings", "Ratio", "Difference, in errors"] * bool(ratios)
    print_table("Every question, to 1%", header, rows)
    figures = [len(times), statistics.median(times), sum(each <= 5 for each in times)]
    figures.append(statistics.geometric_mean(ratios) if ratios else None)
    print_table("In all", ("Problems", "Median seconds", "Within 5 s", "Mean ratio"), [figures])
