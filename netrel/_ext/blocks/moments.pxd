# The moments that a partition of the frontier carries, and what a move does to them.
#
# A node's weight joins its class when the node leaves the frontier. Two nodes are a lost pair if
# they end in different components, and the pair counts with the product of their weights.
#
# The *top* node is the one by which a block hangs on the rest of the network. Instead of a weight
# it brings a *mark*, which is 0 if it is down and 1 on average. With w for a class's weight and m
# for its mark, a state's record holds these sums over the ways to reach the state, each way
# weighted by its probability:
#
#   CHANCE   1
#   WEIGHTS  also w[i], then w[i] w[j] for j < i
#   MARKS    also m[i], then w[i] m[j] in a square whose diagonal stays 0
#
# A product is lost when one of its two classes closes. Every operation adds or multiplies numbers
# that are not negative, so a loss keeps its digits however small it is.

from libc.stdint cimport int32_t

from netrel._ext.blocks.moves cimport MOST_SLOTS, Move

cdef enum Depth:
    CHANCE
    WEIGHTS
    MARKS


cdef struct Leaving:
    # What joins the groups in one step, by end, and what is still to join after it.
    double weight[2]
    double mark[2]
    double later_weight, later_mark


cdef struct Losses:
    double apart  # lost pairs, or extra components
    double cut_off  # the weight that is not joined to the top, given that the top is up


cdef inline int32_t weights_size(int32_t classes) noexcept nogil:
    """Return the length of a record of depth WEIGHTS."""
    return 1 + (classes * (classes + 1) >> 1)


cdef inline int32_t record_size(Depth depth, int32_t classes) noexcept nogil:
    if depth == CHANCE:
        return 1
    return weights_size(classes) + (classes * (classes + 1) if depth == MARKS else 0)


cdef inline double add_pair(
    double* products, int32_t classes, int32_t a, int32_t b, double amount
) noexcept nogil:
    """Add to w[a] w[b], and return the amount if it is lost instead."""
    cdef int32_t high = max(a, b)
    if a == b:
        return 0
    if high >= classes:
        return amount
    products[(high * (high - 1) >> 1) + (a ^ b ^ high)] += amount
    return 0


cdef inline double add_marked(
    double* products, int32_t classes, int32_t a, int32_t b, double amount
) noexcept nogil:
    """Add to w[a] m[b], and return the amount if it is lost instead."""
    if a == b:
        return 0
    if max(a, b) >= classes:
        return amount
    products[a * classes + b] += amount
    return 0


cdef inline void regroup(
    const Move* move, const double* by_class, int32_t count, double* by_group
) noexcept nogil:
    """Add up a figure of `count` classes by their groups after a move, times the move's chance."""
    cdef int32_t at
    for at in range(MOST_SLOTS + 2):
        by_group[at] = 0
    for at in range(count):
        by_group[move.group[at]] += move.chance * by_class[at]


cdef inline double hand_on(
    const Move* move, const double* by_group, double* by_class
) noexcept nogil:
    """Add the open groups' figures to the next state's, and return the sum of the closed ones'."""
    cdef int32_t at
    for at in range(move.classes):
        by_class[at] += by_group[at]
    return by_group[move.classes] + by_group[move.classes + 1]


cdef inline double carry_weights(
    const Move* move, const Leaving* leaving, const double* record, int32_t count, double* target
) noexcept nogil:
    """Add the weights of a record of `count` classes to `target`. Return the lost pairs."""
    cdef int32_t i, j, own, classes = move.classes
    cdef const double* product = record + 1 + count
    cdef double* products = target + 1 + classes
    cdef double lost = 0, chance = move.chance
    cdef double[MOST_SLOTS + 2] weight
    regroup(move, record + 1, count, weight)
    for i in range(1, count):
        own = move.group[i]
        for j in range(i):
            lost += add_pair(products, classes, own, move.group[j], chance * product[j])
        product += i
    for i in range(2):
        if leaving.weight[i]:
            own = move.end_group[i]
            for j in range(classes + move.closed):
                lost += add_pair(products, classes, own, j, leaving.weight[i] * weight[j])
            weight[own] += leaving.weight[i] * chance * record[0]
    return lost + hand_on(move, weight, target + 1) * leaving.later_weight


cdef inline double carry_marks(
    const Move* move, const Leaving* leaving, const double* record, int32_t count, double* target
) noexcept nogil:
    """Do the same for the marks. Return the weight that is cut off from the top node."""
    cdef int32_t i, j, own, classes = move.classes
    cdef const double* product = record + weights_size(count) + count
    cdef double* marks = target + weights_size(classes)
    cdef double* products = marks + classes
    cdef double lost = 0, chance = move.chance
    cdef double[MOST_SLOTS + 2] weight, mark
    regroup(move, record + 1, count, weight)
    regroup(move, record + weights_size(count), count, mark)
    for i in range(0 if leaving.later_mark else count):  # all 0 until the mark has joined
        own = move.group[i]
        for j in range(count):
            lost += add_marked(products, classes, own, move.group[j], chance * product[j])
        product += count
    for i in range(2):
        if leaving.weight[i] or leaving.mark[i]:
            own = move.end_group[i]
            for j in range(classes + move.closed):
                lost += add_marked(products, classes, own, j, leaving.weight[i] * mark[j])
                lost += add_marked(products, classes, j, own, leaving.mark[i] * weight[j])
            weight[own] += leaving.weight[i] * chance * record[0]
            mark[own] += leaving.mark[i] * chance * record[0]
    lost += (weight[classes] + weight[classes + 1]) * leaving.later_mark
    return lost + hand_on(move, mark, marks) * leaving.later_weight
