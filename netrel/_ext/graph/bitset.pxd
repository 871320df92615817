# Sets of small numbers, 64 to a word.

from libc.stdint cimport int32_t, uint64_t


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define netrel_lowest_position(word) __builtin_ctzll(word)
    #else
    static int netrel_lowest_position(unsigned long long word) {
        int position = 0;
        while (!(word >> position & 1)) position++;
        return position;
    }
    #endif
    """
    # The word must not be 0.
    int32_t lowest_position "netrel_lowest_position" (uint64_t word) nogil


cdef inline int32_t first_member(int32_t word, uint64_t members) noexcept nogil:
    """The smallest number that `members`, taken as word `word` of a set, stands for."""
    return 64 * word + lowest_position(members)


cdef inline uint64_t bit_of(int32_t member) noexcept nogil:
    return <uint64_t>1 << (member & 63)


cdef inline bint contains(const uint64_t* words, int32_t member) noexcept nogil:
    return (words[member >> 6] >> (member & 63)) & 1


cdef inline void insert(uint64_t* words, int32_t member) noexcept nogil:
    words[member >> 6] |= bit_of(member)


cdef inline void discard(uint64_t* words, int32_t member) noexcept nogil:
    words[member >> 6] &= ~bit_of(member)
