"""The one place where files are opened, unpacked and decoded."""

from pathlib import Path


def read_text(path):
    return Path(path).read_text("utf-8-sig")
