from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t


cdef class Family:
    # Threads share it, as it never changes.
    cdef const int32_t[::1] starts, parts
    cdef const double[::1] probability
    cdef const int32_t[::1] set_of  # by side, rising
    cdef const int64_t[::1] first  # by node, in `sides`
    cdef const int32_t[::1] sides  # rising for each node
    cdef const int32_t[:, ::1] rows


cdef struct Walk:
    # A merge of the sorted lists of sides that hold a row's two ends.
    const int32_t* one
    const int32_t* one_end
    const int32_t* other
    const int32_t* other_end
    int32_t last


cdef inline void begin_walk(Family family, int32_t row, Walk* walk) noexcept nogil:
    cdef const int32_t* sides = &family.sides[0]
    cdef int32_t one = family.rows[row, 0], other = family.rows[row, 1]
    walk.one, walk.one_end = sides + family.first[one], sides + family.first[one + 1]
    walk.other, walk.other_end = sides + family.first[other], sides + family.first[other + 1]
    walk.last = -1


cdef inline int32_t next_set(Family family, Walk* walk) noexcept nogil:
    """Return the row's next set, or -1 after the last."""
    cdef int32_t one, other
    while True:
        one = walk.one[0] if walk.one < walk.one_end else INT32_MAX
        other = walk.other[0] if walk.other < walk.other_end else INT32_MAX
        if one == other == INT32_MAX:
            return -1
        walk.one += one <= other
        walk.other += other <= one
        if one != other and family.set_of[min(one, other)] != walk.last:
            walk.last = family.set_of[min(one, other)]
            return walk.last


cdef inline bint is_down(Family family, int32_t known, const uint8_t* down) noexcept nogil:
    cdef int32_t at
    for at in range(family.starts[known], family.starts[known + 1]):
        if not down[family.parts[at]]:
            return False
    return True
