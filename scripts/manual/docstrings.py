"""Prepares the docstrings for the site, which reads the source and does not run it."""

import inspect
import re
from typing import Any

import griffe

import netrel


class Prepare(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if not obj.docstring:
            return
        # Its options are added on import.
        is_reader = obj.path == "netrel._io.reading.read_network"
        text = inspect.getdoc(netrel.read_network) if is_reader else obj.docstring.value
        # Markdown would take a doctest for a quotation.
        obj.docstring.value = re.sub(r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", text, flags=re.M)
