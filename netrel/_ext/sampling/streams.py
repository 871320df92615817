"""Where random numbers come from: one independent stream per seed, purpose and index."""

from numpy.random import SFC64, SeedSequence

_REPLICATIONS, _PILOTS = 0, 1


def _stream(seed: int, purpose: int, index: int) -> SFC64:
    # Always three 32-bit words: keys of different lengths could collide.
    return SFC64(SeedSequence(seed, spawn_key=(purpose, index >> 32, index & 0xFFFFFFFF)))


def replication_stream(seed: int, index: int) -> SFC64:
    return _stream(seed, _REPLICATIONS, index)


def pilot_stream(seed: int, index: int) -> SFC64:
    return _stream(seed, _PILOTS, index)
