"""What this machine is and has."""

from __future__ import annotations

import os
import platform
import re
from functools import cache
from pathlib import Path

import numpy as np

from netrel._common.version import __version__, commit
from netrel._runs.run import Environment, Provenance


@cache
def this_environment() -> Environment:
    try:
        listing = Path("/proc/cpuinfo").read_text(errors="replace")
    except OSError:
        listing = ""
    model = re.search(r"^model name\s*:\s*(.+)$", listing, re.MULTILINE)
    processor = model[1].strip() if model else platform.processor()
    return Environment(__version__, f"{processor} {platform.machine()} {platform.system()}".strip())


def this_provenance() -> Provenance:
    return Provenance(commit(), platform.python_version(), np.__version__)


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_bytes() -> int:
    """The physical memory, or 0 if the system does not say."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return 0
