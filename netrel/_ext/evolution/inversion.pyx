"""The tail of a sum of exponential waits, by numerical inversion of its Laplace transform.

It serves where the alternating sum in tail.pyx would cancel. The integrand of the Bromwich integral
is exp(s * time) / s times the product of rate / (rate + s). Along a path that crosses the real axis
between the poles at -rate and the pole at 0, the integral is the upper tail. To the right of 0 it
is the lower tail. The path is a parabola through the saddle point, where the integrand has one sign
and the size of the answer, and the trapezoid rule converges geometrically.
"""

from libc.math cimport M_PI, NAN, cos, exp, fabs, log, sin, sqrt

cdef enum:
    LANES = 16  # points of the path taken in one pass, in a loop that compilers vectorise
    RUN = 8  # groups of poles taken in between checks for overflow

# The rule's error and the cut-off are each about exp(-accuracy) of the integrand's peak. The lower
# tail needs more, as its error must be small beside 1 minus it.
cdef double UPPER_ACCURACY = 24.5
cdef double LOWER_ACCURACY = 28
cdef double TOLERANCE = 4e-10
cdef double FURTHEST_REUSE = 8  # the largest ratio between two times that share a path


cdef void find_saddle(Path* path, double low, double high) noexcept nogil:
    """Set the path's saddle point and spread, by Newton's method between `low` and `high`.

    A tenth of the peak's width is close enough.
    """
    cdef int32_t stage, _attempt
    cdef double slope, inverse, point = (low + high) / 2 if low < 0 else sqrt(low * high)
    for _attempt in range(200):
        slope = path.time - 1 / point
        path.saddle, path.spread = point, 1 / (point * point)
        for stage in range(path.count):
            inverse = 1 / (path.rates[stage] + point)
            slope -= inverse
            path.spread += inverse * inverse
        if slope * slope < 0.01 * path.spread:
            return
        if slope < 0:
            low = point
        else:
            high = point
        point -= slope / path.spread
        if not low < point < high:
            point = (low + high) / 2 if low < 0 else sqrt(low * high)


cdef double log_chernoff(const Path* path) noexcept nogil:
    """Return the logarithm of Chernoff's bound: the integrand at the saddle without its 1 / s."""
    cdef int32_t stage
    cdef double product = 1, total = path.saddle * path.time
    for stage in range(path.count):
        product *= path.rates[stage] / (path.rates[stage] + path.saddle)
        if not 1e-200 < product < 1e200:
            total += log(product)
            product = 1
    return total + log(product)


cdef void shape_path(Path* path, double accuracy) noexcept nogil:
    """Set the path's step and bend for an error of about exp(-accuracy) of the peak."""
    # The error of the rule is the integrand's growth across a strip free of poles, times
    # exp(-2 pi strip / step). Within 0.8 of the way to a pole, 1.3 bounds that growth's factor.
    cdef double clearance = min(fabs(path.saddle), path.rates[path.count - 1] + path.saddle)
    cdef double strip = min(0.8 * clearance, sqrt(accuracy / (1.3 * path.spread)))
    path.step = 2 * M_PI * strip / (accuracy + 1.3 * path.spread * strip * strip)
    # A sharper bend would pass close to far crowds of poles before the integrand has died away.
    path.bend = 1 / (32 * clearance)


cdef struct Points:
    # The first to fourth powers of some points' offsets from the saddle. At each point, the product
    # of 1 + offset / (saddle - pole) over the poles is (real + i * imaginary) * exp(log_scale).
    double across[4][LANES]
    double height[4][LANES]
    double real[LANES]
    double imaginary[LANES]
    double log_scale[LANES]


cdef void multiply(Points* points, const double* rates, double saddle) noexcept nogil:
    """Multiply the points' products by the factors of four poles, as one polynomial."""
    cdef int32_t lane
    cdef double real, imaginary, old
    cdef double a = rates[0] + saddle, b = rates[1] + saddle
    cdef double c = rates[2] + saddle, d = rates[3] + saddle
    cdef double fourth = 1 / ((a * b) * (c * d)), third = fourth * ((a + b) + (c + d))
    cdef double second = fourth * (a * b + c * d + (a + b) * (c + d))
    cdef double first = fourth * ((a * b) * (c + d) + (a + b) * (c * d))
    for lane in range(LANES):
        real = 1 + (
            (first * points.across[0][lane] + second * points.across[1][lane])
            + (third * points.across[2][lane] + fourth * points.across[3][lane])
        )
        imaginary = (first * points.height[0][lane] + second * points.height[1][lane]) + (
            third * points.height[2][lane] + fourth * points.height[3][lane]
        )
        old = points.real[lane]
        points.real[lane] = old * real - points.imaginary[lane] * imaginary
        points.imaginary[lane] = old * imaginary + points.imaginary[lane] * real


cdef inline void rescale(Points* points) noexcept nogil:
    """Move the size of each very large or very small product into its `log_scale`."""
    cdef int32_t lane
    cdef double size
    for lane in range(LANES):
        size = fabs(points.real[lane]) + fabs(points.imaginary[lane])
        if not 1e-100 < size < 1e100:
            points.real[lane] /= size
            points.imaginary[lane] /= size
            points.log_scale[lane] += log(size)


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return Complex(
        a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real
    )


cdef inline Complex turn_by(double angle) noexcept nogil:
    return Complex(cos(angle), sin(angle))


cdef void place(Points* points, int32_t lane, const Path* path, double height) noexcept nogil:
    """Set up one point, with the factors of the pole at 0 and of the first count % 4 rates."""
    cdef int32_t at
    cdef double inverse = 1 / path.saddle
    cdef Complex offset = Complex(-path.bend * height * height, height), power = offset
    cdef Complex product = Complex(1 + offset.real * inverse, height * inverse)
    for at in range(4):
        points.across[at][lane], points.height[at][lane] = power.real, power.imaginary
        power = times(power, offset)
    for at in range(path.count & 3):
        inverse = 1 / (path.rates[at] + path.saddle)
        product = times(product, Complex(1 + offset.real * inverse, height * inverse))
    points.real[lane], points.imaginary[lane] = product.real, product.imaginary
    points.log_scale[lane] = 0


cdef void evaluate(const Path* path, int32_t done, Complex* values) noexcept nogil:
    """Compute the integrand times the path's direction, for the LANES points after `done`.

    The factor exp(i * height * time) is left out, so that the values serve other times too.
    """
    cdef Points points
    cdef int32_t lane, group
    cdef double size
    for lane in range(LANES):
        place(&points, lane, path, (done + 1 + lane) * path.step)
    for group in range(path.count >> 2):
        multiply(&points, &path.rates[(path.count & 3) + 4 * group], path.saddle)
        if group % RUN == RUN - 1:
            rescale(&points)
    rescale(&points)
    for lane in range(LANES):
        size = exp(points.across[0][lane] * path.time - points.log_scale[lane]) / (
            points.real[lane] * points.real[lane] + points.imaginary[lane] * points.imaginary[lane]
        )
        values[lane] = times(
            Complex(size * points.real[lane], -size * points.imaginary[lane]),
            Complex(1, 2 * path.bend * points.height[0][lane]),
        )


cdef double integrate(Path* path, double time, double negligible) noexcept nogil:
    """Return the trapezoid sum over half the path, in units of the peak.

    It ends at a term below `negligible`, and returns NaN if the integrand stops falling before
    that.
    """
    cdef Complex spare[LANES]
    cdef Complex* values
    cdef Complex turn = turn_by(path.step * time), phase = turn
    # Another time scales point k by exp(-bend * (k * step) ** 2 * (time - path.time)).
    cdef double growth = exp(path.bend * path.step * path.step * (path.time - time))
    cdef double factor = growth, second_growth = growth * growth
    cdef double square, total = 0.5, previous = 2
    cdef int32_t lane, done = 0
    while True:
        values = &path.values[done] if done < KEPT_POINTS else &spare[0]
        if done >= path.known:
            evaluate(path, done, values)
            path.known = min(done + <int32_t>LANES, <int32_t>KEPT_POINTS)
        for lane in range(LANES):
            total += factor * times(values[lane], phase).real
            square = factor * factor * (
                values[lane].real * values[lane].real
                + values[lane].imaginary * values[lane].imaginary
            )
            if square < negligible * negligible:
                return total
            if not square < previous:
                return NAN
            previous = square * 1.01  # the path's own direction adds a little length
            phase = times(phase, turn)
            growth *= second_growth
            factor *= growth
        done += LANES


cdef inline double log_unit(const Path* path, double time) noexcept nogil:
    """Return the logarithm of the factor that turns a sum from `integrate` into a probability."""
    cdef double width = path.step / (M_PI * fabs(path.saddle))
    return path.log_peak + path.saddle * (time - path.time) + log(width)


cdef double tail_on_path(Path* path, double time) noexcept nogil:
    # Only the lower tail at an earlier time: its peak falls faster than the rule's error grows.
    if path.saddle < 0 or time > path.time:
        return -1
    cdef double negligible = exp(path.saddle * (path.time - time) - LOWER_ACCURACY)
    if negligible > 1:
        return 1
    # Much earlier, the integrand dies away so slowly that what is cut off would add up.
    if time < path.time / FURTHEST_REUSE:
        return -1
    cdef double tail = 1 - exp(log_unit(path, time)) * integrate(path, time, negligible)
    return tail if tail >= 0 else -1


cdef bint needs_upper(const Path* path, double scale) noexcept nogil:
    """Return whether the upper tail may be too small to compute as 1 minus the lower tail.

    The lower tail is preferred, since its path can be reused at other times.
    """
    cdef int32_t stage
    cdef double wait, mean = 0, variance = 0
    for stage in range(path.count):
        wait = 1 / path.rates[stage]
        mean += wait
        variance += wait * wait
    # The tail is above 0.1 at one deviation past the mean.
    return path.time > mean + (3 if scale > 0.05 else 1) * sqrt(variance)


cdef double inverted_tail(
    Path* path, const double* rates, int32_t count, double time, double scale
) noexcept nogil:
    cdef int32_t _attempt
    cdef double area = NAN
    path.rates, path.count, path.time, path.known = rates, count, time, 0
    cdef bint upper = needs_upper(path, scale)
    if upper:
        find_saddle(path, -rates[count - 1], 0)
    else:
        find_saddle(path, 1 / time, (count + 1.0) / time)
    path.log_peak = log_chernoff(path)
    if exp(path.log_peak) <= TOLERANCE * (scale if upper else 1e-3):
        return 0 if upper else 1
    cdef double accuracy = UPPER_ACCURACY if upper else LOWER_ACCURACY
    if upper and scale > exp(path.log_peak):
        accuracy -= log(scale) - path.log_peak
    shape_path(path, accuracy)
    # On a straight path the integrand always falls, so a flatter one is the cure when it does not.
    for _attempt in range(30):
        area = integrate(path, time, exp(-accuracy))
        if area > 0:
            break
        path.bend, path.known = path.bend / 4, 0
    cdef double tail = exp(log_unit(path, time) + log(area))
    return tail if upper else 1 - tail
