"""Tells a network file system, where SQLite's write-ahead log is not safe, from a local one."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from pathlib import Path

from netrel.errors import InputError

_SHARED = re.compile(
    r"nfs|cifs|smb|afp|afs|9p|ceph|lustre|gpfs|beegfs|fhgfs|gluster|panfs|pvfs|orangefs|weka"
    r"|dvs|cvfs|ocfs|gfs|davfs|webdav|vboxsf|virtiofs|fuse(\.|$)|macfuse"
)


def journal_mode(path: Path) -> str:
    """Return "wal" or "delete". $NETREL_JOURNAL overrules the guess."""
    if chosen := os.environ.get("NETREL_JOURNAL", "").lower():
        if chosen not in ("wal", "delete"):
            raise InputError(f"NETREL_JOURNAL must be wal or delete, not {chosen!r}")
        return chosen
    return "delete" if is_on_network(path.resolve(), mount_table()) else "wal"


def mount_table() -> str:
    try:
        if sys.platform == "linux":
            return Path("/proc/self/mounts").read_text(errors="replace")
        return subprocess.run(["mount"], capture_output=True, text=True).stdout
    except OSError:
        return ""


def is_on_network(path: Path, mounts: str) -> bool:
    """Return whether the path lies on a network file system.

    `mounts` is in the form of Linux's /proc/self/mounts or of BSD's mount command.
    """
    if path.drive.startswith("\\\\"):
        return True
    depth, kind = 0, ""
    for line in mounts.splitlines():
        if match := re.match(r".+? on (/.*) \((\w+)", line) or re.match(r"\S+ (/\S*) (\S+)", line):
            point = Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), match[1]))
            if path.is_relative_to(point) and len(point.parts) >= depth:
                depth, kind = len(point.parts), match[2]
    return bool(_SHARED.match(kind))
