"""import-linter reads Python alone, so the kernels' imports are checked here."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

EXT = Path(__file__).parents[2] / "netrel" / "_ext"


def test_kernels_import_only_kernels_and_their_folders_have_no_cycle():
    uses = {}
    for path in EXT.glob("*/*.p[xy]*"):
        if path.suffix in (".py", ".pyx", ".pxd", ".pxi"):
            imported = re.findall(r"^\s*(?:from|c?import) (netrel\S*)", path.read_text(), re.M)
            assert all(name.startswith("netrel._ext.") for name in imported), path
            folders = {name.split(".")[2] for name in imported} - {path.parent.name}
            uses.setdefault(path.parent.name, set()).update(folders)
    order = list(TopologicalSorter(uses).static_order())  # raises on a cycle
    assert order.index("states") < order.index("crude")
