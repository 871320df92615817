# The hash table of the exact engines: open addressing with linear probing.
#
# The caller keeps its records in an array of its own. Each record starts with a key of `words`
# 64-bit words, and record i starts at word i * `stride`. A cell of the table holds 1 + i, or 0 if
# it is free. All is inline, so a key whose length is a constant is compared without a loop.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from netrel._ext.frontier.buffers cimport Buffer, Memory, reserve


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define NETREL_PREFETCH(place) __builtin_prefetch(place)
    #else
    #define NETREL_PREFETCH(place) ((void)0)
    #endif
    """
    void prefetch "NETREL_PREFETCH" (const void* place) nogil


cdef struct Table:
    Buffer buffer
    uint32_t* cells
    uint64_t mask  # the number of cells, which is a power of two, minus 1
    int32_t shift  # from a hash to a cell


cdef inline uint64_t word_at(const void* words, int64_t at) noexcept nogil:
    """Read a word by memcpy, which C allows whatever type the memory has."""
    cdef uint64_t word
    memcpy(&word, <const uint64_t*>words + at, sizeof(word))
    return word


cdef inline uint64_t hash_words(const void* key, int32_t words) noexcept nogil:
    """Return a multiplicative hash of a key. Its high bits are the well mixed ones."""
    cdef uint64_t total = 0, factor = 0x9E3779B97F4A7C15ULL
    cdef int32_t at
    for at in range(words):
        total += (word_at(key, at) ^ (word_at(key, at) >> 29)) * factor
        factor += 0x632BE59BD9B4E01AULL
    return (total ^ (total >> 32)) * 0xD6E8FEB86659FD93ULL


cdef inline bint clear_table(Memory memory, Table* table, int64_t cells) noexcept nogil:
    """Empty a table and give it at least this many cells. False if memory runs out."""
    table.mask, table.shift = 3, 62
    while <int64_t>table.mask < cells - 1:
        table.mask, table.shift = 2 * table.mask + 1, table.shift - 1
    cdef int64_t size = (table.mask + 1) * sizeof(uint32_t)
    if table.mask >> 31 or not reserve(memory, &table.buffer, size):
        return False
    table.cells = <uint32_t*>memset(table.buffer.data, 0, size)
    return True


cdef inline uint32_t* probe(
    const Table* table, uint64_t place, const void* records, int64_t stride, const void* key,
    int32_t words,
) noexcept nogil:
    """Like `find_cell`, for a caller that has hashed the key to `place` beforehand."""
    cdef int32_t at
    while table.cells[place]:
        for at in range(words):
            if word_at(records, (table.cells[place] - 1) * stride + at) != word_at(key, at):
                break
        else:
            break
        place = (place + 1) & table.mask
    return table.cells + place


cdef inline uint32_t* find_cell(
    const Table* table, const void* records, int64_t stride, const void* key, int32_t words
) noexcept nogil:
    """Return the cell of the record with this key, or else the free cell where it belongs."""
    return probe(table, hash_words(key, words) >> table.shift, records, stride, key, words)


cdef inline void enter_records(
    Table* table, const void* records, int64_t stride, int32_t words, int32_t count
) noexcept nogil:
    """Fill an empty table with `count` records whose keys are distinct."""
    cdef int32_t at
    cdef uint64_t place
    for at in range(count):
        place = hash_words(<const uint64_t*>records + at * stride, words) >> table.shift
        while table.cells[place]:
            place = (place + 1) & table.mask
        table.cells[place] = at + 1
