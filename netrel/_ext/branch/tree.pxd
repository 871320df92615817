from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    MOST_ITEMS = 48  # on a boundary

cdef enum:
    # What a state records of an item, as flags.
    HAS_SLOT = 1  # the class that it is in
    HAS_BIT = 2  # whether it is down


cdef struct Entry:
    int32_t item, count  # how many of the item's links the piece holds


cdef struct Piece:
    int32_t left, right  # -1 in a leaf
    int32_t length  # of its boundary; -1 if that is too long to hold
    int32_t root_links  # how many of its links end at the root, up to 3
    int32_t marks  # how many terminals it holds that may mark a class, up to 2
    double size, cost  # forecasts of its states, and of the joins that make it


cdef class Tree:
    # A piece's boundary lists its items in rising order. That of a leaf lists all its items.
    cdef readonly int32_t leaf_count, count
    cdef int32_t stride  # the room for each boundary in `entries`
    cdef bint has_bits, is_staged
    cdef const uint8_t[::1] kinds  # by item
    cdef const int32_t[::1] degree  # by item: the number of leaves that hold it
    cdef Piece[::1] pieces
    cdef Entry[::1] entries

    # Describe the merger of two pieces in `merged` and `boundary`.
    cdef void combine(
        self, const Piece* one, const Entry* ones, const Piece* other, const Entry* others,
        Piece* merged, Entry* boundary,
    ) noexcept nogil
    # Add the merger of two pieces, and return its number.
    cdef int32_t merge(self, int32_t one, int32_t other) noexcept nogil
    cdef double size_of(self, const Piece* piece, const Entry* boundary) noexcept nogil
    # The forecast of the joins that make `merged`, if this share of the pairs of states agree.
    cdef double cost_of(
        self, const Piece* one, const Piece* other, const Piece* merged, double matching
    ) noexcept nogil


cdef inline Entry* boundary_of(Tree tree, int32_t piece) noexcept nogil:
    return &tree.entries[<int64_t>piece * tree.stride]
