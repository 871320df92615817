# What the trajectories need of the processor. The parts in C need `restrict`, without which
# compilers do not vectorise them, or an instruction that Cython cannot name.

from libc.stdint cimport int32_t, uint8_t, uint64_t


cdef extern from *:
    """
    #include <stdlib.h>
    #define NETREL_NODE_RUN 32

    static inline void netrel_raise_labels(
        unsigned char* __restrict labels, const unsigned char* low, const unsigned char* high
    ) {
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            unsigned char raised = high[at] & -(labels[at] == low[at]);
            labels[at] = labels[at] > raised ? labels[at] : raised;
        }
    }

    static inline int netrel_add_row(
        unsigned char* __restrict kept, const unsigned char* gone,
        const unsigned char* labels, const unsigned char* label
    ) {
        int total = 0;
        for (int at = 0; at < NETREL_NODE_RUN; at++) {
            unsigned char elsewhere = kept[at] & ~-(labels[at] == label[at]);
            total += abs(kept[at] - elsewhere);  /* a sum of distances is one instruction */
            kept[at] += gone[at];
        }
        return total;
    }

    #if defined(__GNUC__) && defined(__x86_64__)
    #define netrel_has_popcount() (__builtin_cpu_supports("popcnt") != 0)
    static inline int netrel_popcount(unsigned long long bits) {
        __asm__ volatile ("popcnt %0, %0" : "+r"(bits) : : "cc");
        return (int)bits;
    }
    #else
    #define netrel_has_popcount() 0
    #define netrel_popcount(bits) 0
    #endif
    """
    # These two take a run of so many nodes, and each label as a run of copies of itself.
    enum: NODE_RUN "NETREL_NODE_RUN"
    # Replace one label by a higher one.
    void raise_labels "netrel_raise_labels" (
        uint8_t* labels, const uint8_t* low, const uint8_t* high
    ) nogil
    # Add one row to another, and return what that one held in all for the nodes with `label`.
    int32_t add_row "netrel_add_row" (
        uint8_t* kept, const uint8_t* gone, const uint8_t* labels, const uint8_t* label
    ) nogil

    bint has_popcount "netrel_has_popcount" () nogil
    # As `bit_count`, but only if `has_popcount`.
    int32_t popcount "netrel_popcount" (uint64_t bits) nogil


cdef inline int32_t bit_count(uint64_t bits) noexcept nogil:
    bits -= (bits >> 1) & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL)
    return <int32_t>((((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56)


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define NETREL_PREFETCH(place) __builtin_prefetch(place)
    #else
    #define NETREL_PREFETCH(place) ((void)(place))
    #endif
    """
    void prefetch "NETREL_PREFETCH" (const void* place) nogil
