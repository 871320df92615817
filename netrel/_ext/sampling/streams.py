"""Independent streams of random numbers, spawned from a run's seed by NumPy's `SeedSequence`."""

from numpy.random import SFC64, SeedSequence

_REPLICATIONS, _PILOTS = 0, 1


def _stream(seed: int, purpose: int, index: int) -> SFC64:
    # Always three 32-bit words: keys of different lengths could collide.
    return SFC64(SeedSequence(seed, spawn_key=(purpose, index >> 32, index & 0xFFFFFFFF)))


def replication_stream(seed: int, index: int) -> SFC64:
    """Return the generator of the replication with this index."""
    return _stream(seed, _REPLICATIONS, index)


def pilot_stream(seed: int, index: int) -> SFC64:
    """Return a generator for set-up, which is independent of every replication's."""
    return _stream(seed, _PILOTS, index)
