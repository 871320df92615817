"""The store's binary values: a JSON header and little-endian arrays, compressed with zlib."""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel._common.risk_groups import RiskGroup
from netrel._ext.sampling.moments import SeriesMoments
from netrel.network import Network

_NETWORK_TEXTS = ("nodes", "name", "terminals", "labels", "link_names", "notes", "sources")
_NETWORK_ARRAYS = ("ends", "link_failure", "node_failure", "coordinates", "one_way", "capacity")


def pack(header: object, arrays: Sequence[NDArray[Any]]) -> bytes:
    """One line of JSON, then each array by byte planes, which compress far better than values."""
    little = [np.ascontiguousarray(each, each.dtype.newbyteorder("<")) for each in arrays]
    layout = [[each.dtype.str, each.shape] for each in little]
    planes = [each.reshape(-1).view(np.uint8).reshape(-1, each.itemsize).T for each in little]
    line = json.dumps([header, layout]).encode()
    return zlib.compress(b"".join([line, b"\n", *(each.tobytes() for each in planes)]), 1)


def unpack(blob: bytes) -> tuple[Any, list[NDArray[Any]]]:
    line, _, body = zlib.decompress(blob).partition(b"\n")
    header, layout = json.loads(line)
    arrays, offset = [], 0
    for code, shape in layout:
        kind, count = np.dtype(code), math.prod(shape)
        planes = np.frombuffer(body, np.uint8, count * kind.itemsize, offset)
        arrays.append(planes.reshape(kind.itemsize, count).T.copy().view(kind).reshape(shape))
        offset += planes.size
    return header, arrays


def pack_network(network: Network) -> bytes:
    texts = {name: getattr(network, name) for name in _NETWORK_TEXTS}
    texts["risk_groups"] = list(map(vars, network.risk_groups))
    present = [name for name in _NETWORK_ARRAYS if getattr(network, name) is not None]
    return pack([texts, present], [getattr(network, name) for name in present])


def unpack_network(blob: bytes) -> Network:
    (texts, present), arrays = unpack(blob)
    texts["risk_groups"] = [RiskGroup(**group) for group in texts.get("risk_groups", ())]
    return Network(**texts, **dict(zip(present, arrays, strict=True)))


def pack_series(series: Mapping[str, SeriesMoments]) -> bytes | None:
    if not series:
        return None
    header = [[name, s.axis, int(s.observations), s.keys] for name, s in series.items()]
    return pack(header, [array for s in series.values() for array in (s.mean, s.std)])


def unpack_series(blob: bytes | None) -> dict[str, SeriesMoments]:
    if blob is None:
        return {}
    header, arrays = unpack(blob)
    return {
        name: SeriesMoments(axis, observations, arrays[2 * at], arrays[2 * at + 1], tuple(keys))
        for at, (name, axis, observations, keys) in enumerate(header)
    }
