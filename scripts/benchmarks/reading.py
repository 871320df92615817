"""Time and memory to read and hash large files, and to refuse ones past the limits."""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import netrel
from scripts.benchmarks.common import Settings, print_table

# Each reading has a process of its own, so that the peak of memory is its own.
_CHILD = """
import json, resource, sys, time
import netrel._io.reading

def peak():
    try:  # ru_maxrss would include the parent's memory on Linux
        return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

before, start = peak(), time.perf_counter()
try:
    read = bool(netrel.read_network(sys.argv[1]).network_hash)
except netrel.InputError:
    read = False
print(json.dumps([read, time.perf_counter() - start, peak() / 1e6, (peak() - before) / 1e6]))
"""


def _measure(source: object, *, readable: bool) -> list[float]:
    """Return the seconds, the peak in MB, and how much of the peak the reading added."""
    read, *figures = json.loads(
        subprocess.check_output([sys.executable, "-c", _CHILD, str(source)])
    )
    if read != readable:
        raise RuntimeError(f"{source} was {'read' if read else 'refused'}")
    return figures


def _random_network(links: int) -> netrel.Network:
    rng = np.random.default_rng(1)
    ends = rng.integers(links // 2, size=(links, 2))
    used, ends = np.unique(ends, return_inverse=True)
    names = [f"site-{node}" for node in used.tolist()]
    failure = rng.integers(1, 10**7, links) / 1e10
    return netrel.Network(names, ends.reshape(-1, 2), link_failure=failure)


def _oversized(folder: Path) -> dict[str, object]:
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(12))
    contents = {
        "11 million links": gzip.compress(b"a,b\n" * 10**6) * 11,
        "10 GB, gzipped": gzip.compress(b" " * 10**7) * 1000,
        "XML entity expansion": f'<!DOCTYPE graphml [<!ENTITY e0 "x">{entities}]>'.encode()
        + b"<graphml>&e12;</graphml>",
        "GML a million deep": b"graph [ " + b"a [ " * 10**6,
    }
    sources: dict[str, object] = {"complete:100000": "complete:100000"}
    for at, (label, content) in enumerate(contents.items()):
        sources[label] = path = folder / f"oversized-{at}"
        path.write_bytes(content)
    return sources


def run(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        for suffix, links in ("csv", 10**5), ("csv", 10**6), ("graphml", 10**5):
            path = folder / f"links.{suffix}"
            netrel.write_network(_random_network(links), path)
            seconds, peak, added = _measure(path, readable=True)
            per_link = 1e6 * seconds / links, round(1e6 * added / links)
            rows.append([suffix, f"{links:,}", seconds, round(peak), *per_link])
        header = ["file", "links", "seconds", "peak MB", "µs per link", "bytes per link"]
        print_table("Reading and hashing", header, rows)
        rows = []
        for label, source in _oversized(folder).items():
            seconds, peak, _ = _measure(source, readable=False)
            rows.append([label, seconds, round(peak)])
        print_table("Refusals", ["input", "seconds", "peak MB"], rows)
