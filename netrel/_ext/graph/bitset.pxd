# Sets of small numbers as arrays of 64-bit words: number k is bit k % 64 of word k // 64.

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
    # The position of the lowest bit that is set. The word must not be 0.
    int32_t lowest_position "netrel_lowest_position" (uint64_t word) nogil


cdef inline int32_t bit_count(uint64_t bits) noexcept nogil:
    """Return the number of bits that are set, without a special instruction."""
    bits -= (bits >> 1) & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL)
    return <int32_t>((((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56)


cdef inline int32_t first_member(int32_t word, uint64_t members) noexcept nogil:
    """Return the smallest member in `members`, which is the word number `word` of a set."""
    return 64 * word + lowest_position(members)


cdef inline uint64_t bit_of(int32_t member) noexcept nogil:
    return <uint64_t>1 << (member & 63)


cdef inline bint contains(const uint64_t* words, int32_t member) noexcept nogil:
    return (words[member >> 6] >> (member & 63)) & 1


cdef inline void insert(uint64_t* words, int32_t member) noexcept nogil:
    words[member >> 6] |= bit_of(member)


cdef inline void discard(uint64_t* words, int32_t member) noexcept nogil:
    words[member >> 6] &= ~bit_of(member)


cdef inline int32_t list_members(
    const uint64_t* words, int32_t word_count, int32_t* listed
) noexcept nogil:
    """Write the members of a set into `listed`, in rising order, and return how many there are."""
    cdef int32_t word, count = 0
    cdef uint64_t members
    for word in range(word_count):
        members = words[word]
        while members:
            listed[count] = first_member(word, members)
            count += 1
            members &= members - 1
    return count
