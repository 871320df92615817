"""Draws independent failures for 256 states at once, as one bit vector (a *row*) for each part.

A row with failure probability q is the union of two draws. The first has a probability c <= q of a
few binary digits, and combines one random vector for each digit. The second is a Poisson number of
*hits*, at the rate -log(1 - (q - c) / (1 - c)) for each lane, which are spread over a block of rows
by Walker's alias method. A lane that is hit twice is simply down, so hits need no order and no
logarithm. For q above 1/2, the complement is drawn.

Blocks whose rows all have one q need no alias table. That is at most 1.4 times faster (on a 3-D
torus at q = 0.2), and stays because it fixes the samples that a seed gives `crude` on routes.
"""

cimport cython
from libc.math cimport ldexp
from libc.string cimport memset

from netrel._ext.crude.lanes cimport (
    LANES,
    WORDS,
    aligned_rows,
    both,
    differ,
    either,
    has_wide,
    lowered,
    plus,
    raised,
    spread,
    wide,
    word_of,
)
from netrel._ext.graph.bitset cimport insert
from netrel._ext.sampling.random cimport next_bits, next_uniform

import numpy as np

from netrel._ext.arrays import scratch

cdef enum:
    ROWS = 256  # in a block, so that 16 random bits name one of its lanes
    MOST_DIGITS = 8

# In nanoseconds.
cdef double ROW_COST = 1.5, DIGIT_COST = 2.6, EVEN_HIT_COST = 1.4, HIT_COST = 4.2


cdef inline void step(Streams* streams, Lanes* bits) noexcept nogil:
    """Advance the four SFC64 generators, and write their 256 random bits into `bits`."""
    bits[0] = plus(plus(streams.a, streams.b), streams.counter)
    streams.counter = plus(streams.counter, spread(1))
    streams.a = differ(streams.b, lowered(streams.b, 11))
    streams.b = plus(streams.c, raised(streams.c, 3))
    streams.c = plus(either(raised(streams.c, 24), lowered(streams.c, 40)), bits[0])


cdef inline void draw_leading_digits(
    Streams* streams, Block block, const uint8_t* numerator, Lanes* down
) noexcept nogil:
    """Set each lane of each row with the probability numerator / 2 ** digits.

    From the last binary digit to the first, a digit of 1 turns the probability p so far into (1 +
    p) / 2, and a digit of 0 turns it into p / 2.
    """
    cdef Lanes mask, bits, digit
    cdef int32_t row, place
    for row in range(block.rows):
        mask = spread(0)
        for place in range(block.digits):
            step(streams, &bits)
            digit = spread(-<uint64_t>((numerator[row] >> place) & 1))
            mask = either(both(mask, bits), both(digit, either(mask, bits)))
        down[row] = mask


cdef inline void draw_leading_digits_evenly(
    Streams* streams, int32_t digits, uint8_t numerator, Lanes* down
) noexcept nogil:
    """As `draw_leading_digits`, for a full block whose rows share one numerator."""
    cdef Lanes bits
    cdef int32_t row, place
    memset(down, 0, ROWS * sizeof(Lanes))
    for place in range(digits):
        if (numerator >> place) & 1:
            for row in range(ROWS):
                step(streams, &bits)
                down[row] = either(down[row], bits)
        else:
            for row in range(ROWS):
                step(streams, &bits)
                down[row] = both(down[row], bits)


cdef inline int32_t count_hits(Random* random, Block block) noexcept nogil:
    """Draw a block's Poisson number of hits, by inversion outwards from the mode."""
    cdef int32_t low = <int32_t>block.mean_hits, high = low
    cdef double below = block.mode_chance, above = below, left = next_uniform(random) - below
    while left > 0 and above > 0:
        if low > 0:
            below *= low / block.mean_hits
            low -= 1
            left -= below
            if left <= 0:
                return low
        high += 1
        above *= block.mean_hits / high
        left -= above
    return high if left <= 0 else <int32_t>block.mean_hits  # rounding can leave a little over


cdef inline void hit_evenly(Streams* streams, int32_t hits, uint64_t* words) noexcept nogil:
    """Set `hits` uniformly chosen bits of a full block, using 16 random bits for each."""
    cdef Lanes bits
    cdef int32_t at
    while hits > 0:
        step(streams, &bits)
        for at in range(min(hits, 4 * WORDS)):
            insert(words, (word_of(bits, at >> 2) >> (16 * (at & 3))) & 0xFFFF)
        hits -= 4 * WORDS


cdef inline void hit_by_aliases(
    Random* shared, int32_t hits, const uint64_t* aliases, uint64_t* words
) noexcept nogil:
    """Set `hits` bits of a block, choosing the row by the alias table and the lane uniformly."""
    cdef Random random = shared[0]  # a local copy stays in registers
    cdef uint64_t bits, row, alias
    for _ in range(hits):
        bits = next_bits(&random)
        row = (bits >> 8) & 0xFF
        alias = aliases[row]
        row ^= (row ^ (alias & 0xFF)) & -<uint64_t>((bits | 0xFFFF) >= alias)
        insert(words, row * LANES + (bits & 0xFF))
    shared[0] = random


cdef inline void draw_blocks(FailureRows rows, Random* random) noexcept nogil:
    cdef Streams streams = rows.streams
    cdef Block block
    cdef Lanes* down
    cdef Py_ssize_t at, row, first
    cdef int32_t hits
    for at in range(rows.blocks.shape[0]):
        block, first = rows.blocks[at], at * ROWS
        down = rows.down + first
        hits = count_hits(random, block)
        if block.is_even:
            draw_leading_digits_evenly(&streams, block.digits, rows.numerator[first], down)
            hit_evenly(&streams, hits, <uint64_t*>down)
        else:
            draw_leading_digits(&streams, block, &rows.numerator[first], down)
            hit_by_aliases(random, hits, &rows.aliases[first], <uint64_t*>down)
        for row in range(block.rows if block.has_flips else 0):
            down[row] = differ(down[row], spread(-<uint64_t>rows.is_flipped[first + row]))
    rows.streams = streams


cdef wide draw_blocks_wide(FailureRows rows, Random* random) noexcept nogil:
    draw_blocks(rows, random)


cdef double chance_of_mode(double mean) noexcept:
    """Return the probability of the mode of a Poisson law with this mean.

    It normalises the neighbouring terms, which is more accurate than using `lgamma`.
    """
    cdef int32_t count = <int32_t>mean
    cdef double term = 1, total = 1
    while count > 0 and term > 1e-20:
        term *= count / mean
        total += term
        count -= 1
    count, term = <int32_t>mean, 1
    while term > 1e-20:
        count += 1
        term *= mean / count
        total += term
    return 1 / total


cdef void fill_aliases(const double* rates, double total, uint64_t* aliases) noexcept:
    """Build Walker's alias table for one block. A row of rate 0 is never chosen."""
    cdef double[ROWS] share
    cdef int32_t[ROWS] light, heavy
    cdef int32_t row, donor, lights = 0, heavies = 0, greatest = 0
    for row in range(ROWS):
        share[row] = rates[row] / total * <double>ROWS
        aliases[row] = row
        if rates[row] > rates[greatest]:
            greatest = row
        if share[row] < 1:
            light[lights], lights = row, lights + 1
        else:
            heavy[heavies], heavies = row, heavies + 1
    while lights:
        lights -= 1
        row, donor = light[lights], heavy[heavies - 1] if heavies else greatest
        aliases[row] = (<uint64_t>ldexp(max(share[row], 0), 48) << 16) | donor
        share[donor] -= 1 - share[row]
        if heavies and share[donor] < 1:
            light[lights], lights, heavies = donor, lights + 1, heavies - 1


def cheapest_digits(chance, is_even):
    """Return the cheapest number of binary digits for each block, and its cost in nanoseconds.

    `chance` has shape (blocks, ROWS), and `is_even` shape (blocks,). More digits leave fewer hits.
    """
    hit_cost = LANES * np.where(is_even, EVEN_HIT_COST, HIT_COST)
    costs = []
    for digits in range(MOST_DIGITS + 1):
        coarse = np.floor(chance * (1 << digits)) / (1 << digits)
        hits = ((chance - coarse) / (1 - chance)).sum(axis=1)
        costs.append(digits * DIGIT_COST * (chance > 0).sum(axis=1) + hits * hit_cost)
    return np.argmin(costs, axis=0), np.min(costs, axis=0)


@cython.final
cdef class FailureRows:
    """`draw` fills `down` with a row for each entry of `failure`. `is_portable` forgoes AVX2."""

    def __init__(self, failure, bint is_portable):
        cdef Py_ssize_t count = len(failure)
        self.is_wide = has_wide() and not is_portable
        self.room = scratch(WORDS * (count + 2), np.uint64)
        self.down = aligned_rows(self.room)
        padded = np.pad(failure, (0, (ROWS - count % ROWS) % ROWS)).reshape(-1, ROWS)
        chance = np.minimum(padded, 1 - padded)
        is_even = (chance == chance[:, :1]).all(axis=1)
        is_even[count // ROWS:] = False  # the padding has no rows to draw in
        digits, costs = cheapest_digits(chance, is_even)
        self.cost = <int64_t>(costs.sum() + ROW_COST * count)
        scale = (1 << digits)[:, None]
        numerator = np.floor(chance * scale)
        rates = -np.log1p((numerator - chance * scale) / (scale - numerator))
        self.numerator = numerator.astype(np.uint8).ravel()
        self.is_flipped = (padded > 0.5).view(np.uint8).ravel()
        self._build_blocks(count, rates, digits, is_even, (padded > 0.5).any(axis=1))

    def _build_blocks(self, count, const double[:, ::1] rates, digits, is_even, has_flips):
        cdef Py_ssize_t at
        cdef Block* block
        cdef const double[::1] totals = np.sum(rates, axis=1)
        self.blocks = np.zeros(len(totals), np.dtype("i4,i4,i4,i4,f8,f8"))
        self.aliases = np.zeros(len(totals) * ROWS, np.uint64)
        for at in range(totals.shape[0]):
            block = &self.blocks[at]
            block.rows, block.digits = min(ROWS, count - at * ROWS), digits[at]
            block.is_even, block.has_flips = is_even[at], has_flips[at]
            block.mean_hits = totals[at] * <double>LANES
            block.mode_chance = chance_of_mode(block.mean_hits)
            if totals[at] > 0 and not block.is_even:
                fill_aliases(&rates[at, 0], totals[at], &self.aliases[at * ROWS])

    cdef void seed(self, Random* random) noexcept nogil:
        """Seed the four generators from `random`, in the way that NumPy seeds SFC64."""
        cdef Lanes bits
        cdef int32_t at
        for at in range(3 * WORDS):
            (<uint64_t*>&self.streams)[at] = next_bits(random)
        self.streams.counter = spread(1)
        for _ in range(12):
            step(&self.streams, &bits)

    cdef void draw(self, Random* random) noexcept nogil:
        if self.is_wide:
            draw_blocks_wide(self, random)
        else:
            draw_blocks(self, random)
