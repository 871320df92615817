"""Which netrel this is. The build runs this file by itself, so it imports nothing of netrel's."""

from functools import cache
from pathlib import Path

__version__ = "0.3.0"

COMMIT_FILE = Path(__file__).with_name("commit.txt")  # which the build writes


@cache
def commit() -> str | None:
    """Return the commit of the clone that netrel runs from or was built from, if that is known.

    It ends in "-dirty" if the clone had changes that were not committed.
    """
    import subprocess
    from contextlib import suppress

    root = Path(__file__).parents[2]
    with suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists() and (root / "setup.py").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            found = subprocess.run(command, cwd=root, capture_output=True, check=True, timeout=10)
            return found.stdout.decode().strip()
    return COMMIT_FILE.read_text().strip() or None if COMMIT_FILE.exists() else None
