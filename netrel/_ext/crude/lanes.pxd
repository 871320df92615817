# Vectors of 256 bits for bit-parallel sampling. Each bit, or *lane*, belongs to one sampled state.
# Functions are compiled both portably and for AVX2, which is chosen at run time and is 2.5 times
# faster on a 3-D torus at q = 0.2. All operations are on integers, so both give the same bits.

from libc.stdint cimport int32_t, uint64_t

from netrel._ext.graph.bitset cimport contains, list_members

cdef enum:
    LANES = 256
    WORDS = 4


cdef extern from *:
    """
    #include <stdint.h>
    #if defined(__GNUC__) && !defined(NETREL_PLAIN_LANES)
    typedef uint64_t netrel_lanes __attribute__((vector_size(32), aligned(8), may_alias));
    typedef uint64_t netrel_half __attribute__((vector_size(16)));
    #define netrel_word(a, at) ((a)[at])
    #define netrel_spread(word) ((netrel_lanes){0, 0, 0, 0} + (uint64_t)(word))
    #define netrel_both(a, b) ((a) & (b))
    #define netrel_either(a, b) ((a) | (b))
    #define netrel_differ(a, b) ((a) ^ (b))
    #define netrel_without(a, b) ((a) & ~(b))
    #define netrel_plus(a, b) ((a) + (b))
    #define netrel_raised(a, by) ((a) << (by))
    #define netrel_lowered(a, by) ((a) >> (by))
    #define netrel_has_any(a) __extension__({ \\
        netrel_lanes all_ = (a); \\
        netrel_half half_ = (netrel_half){all_[0], all_[1]} | (netrel_half){all_[2], all_[3]}; \\
        (half_[0] | half_[1]) != 0; })
    #else
    typedef struct { uint64_t words[4]; } netrel_lanes;
    #define NETREL_BY_WORD(name, arguments, value) static netrel_lanes name arguments { \\
        netrel_lanes out; int i; for (i = 0; i < 4; i++) out.words[i] = value; return out; }
    #define netrel_word(a, at) ((a).words[at])
    NETREL_BY_WORD(netrel_spread, (uint64_t word), word)
    NETREL_BY_WORD(netrel_both, (netrel_lanes a, netrel_lanes b), a.words[i] & b.words[i])
    NETREL_BY_WORD(netrel_either, (netrel_lanes a, netrel_lanes b), a.words[i] | b.words[i])
    NETREL_BY_WORD(netrel_differ, (netrel_lanes a, netrel_lanes b), a.words[i] ^ b.words[i])
    NETREL_BY_WORD(netrel_without, (netrel_lanes a, netrel_lanes b), a.words[i] & ~b.words[i])
    NETREL_BY_WORD(netrel_plus, (netrel_lanes a, netrel_lanes b), a.words[i] + b.words[i])
    NETREL_BY_WORD(netrel_raised, (netrel_lanes a, int by), a.words[i] << by)
    NETREL_BY_WORD(netrel_lowered, (netrel_lanes a, int by), a.words[i] >> by)
    static int netrel_has_any(netrel_lanes a) {
        return (a.words[0] | a.words[1] | a.words[2] | a.words[3]) != 0;
    }
    #endif

    #if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
    #define NETREL_WIDE __attribute__((target("avx2,bmi,bmi2"), flatten))
    #define netrel_has_wide() (__builtin_cpu_supports("avx2") \\
        && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
    #else
    #define NETREL_WIDE
    #define netrel_has_wide() 0
    #endif
    """
    # Functions take these by pointer: by value, the calling convention depends on the width.
    ctypedef struct Lanes "netrel_lanes":
        pass
    uint64_t word_of "netrel_word" (Lanes a, int at) nogil
    Lanes spread "netrel_spread" (uint64_t word) nogil
    Lanes both "netrel_both" (Lanes a, Lanes b) nogil
    Lanes either "netrel_either" (Lanes a, Lanes b) nogil
    Lanes differ "netrel_differ" (Lanes a, Lanes b) nogil
    Lanes without "netrel_without" (Lanes a, Lanes b) nogil
    bint has_any "netrel_has_any" (Lanes a) nogil
    # These three take each word as a number.
    Lanes plus "netrel_plus" (Lanes a, Lanes b) nogil
    Lanes raised "netrel_raised" (Lanes a, int by) nogil
    Lanes lowered "netrel_lowered" (Lanes a, int by) nogil

    # A function that returns `wide` is compiled for AVX2, with all that it calls in its module.
    # It may be called only if `has_wide()`.
    ctypedef void wide "NETREL_WIDE void"
    bint has_wide "netrel_has_wide" () nogil


cdef inline Lanes* aligned_rows(uint64_t[::1] room) noexcept:
    """Return the first 32-byte boundary in `room`, which needs space for one spare vector."""
    return <Lanes*>((<size_t>&room[0] + sizeof(Lanes) - 1) & ~(sizeof(Lanes) - 1))


cdef inline bint has_lane(const Lanes* lanes, int32_t lane) noexcept nogil:
    return contains(<const uint64_t*>lanes, lane)


cdef inline int32_t list_lanes(const Lanes* lanes, int32_t* listed) noexcept nogil:
    """Write the numbers of the lanes that are set into `listed`, and return how many there are."""
    return list_members(<const uint64_t*>lanes, WORDS, listed)
