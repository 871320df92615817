"""Inverts the Laplace transform of a sum of exponential waits, without cancellation.

The integrand is exp(s * time) / s times the product of rate / (rate + s). Along a path that
crosses the real axis between the poles at -rate and the pole at 0 it gives the upper tail, and to
the right of 0 the lower. The path is a parabola through the saddle point, where the integrand
has one sign and the size of the answer, and the trapezoid rule converges geometrically.
"""

from libc.math cimport M_PI, atan2, cos, exp, fabs, hypot, log, sqrt

cdef enum:
    LANES = 8  # points of the path taken in one pass, in a loop that compilers vectorise
    RUN = 16  # factors multiplied between checks for overflow

cdef double LOG_ACCURACY = 26  # the rule's own error is about exp(-LOG_ACCURACY)
cdef double NEGLIGIBLE = 1e-12


cdef struct Path:
    const double* rates
    int32_t count
    double time
    double saddle
    double spread  # the second derivative of the integrand's logarithm there
    double step  # the path is saddle + i * height - bend * height ** 2, at multiples of this height
    double bend


cdef void find_saddle(Path* path, double low, double high) noexcept nogil:
    """Newton's method within a bracket. A tenth of the peak's width is close enough."""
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
    """The logarithm of the integrand at the saddle without its 1 / s: a bound on that tail."""
    cdef int32_t stage
    cdef double product = 1, total = path.saddle * path.time
    for stage in range(path.count):
        product *= path.rates[stage] / (path.rates[stage] + path.saddle)
        if not 1e-200 < product < 1e200:
            total += log(product)
            product = 1
    return total + log(product)


cdef void shape_path(Path* path) noexcept nogil:
    # The error of the rule is the integrand's growth across a strip free of poles, times
    # exp(-2 pi strip / step). Within 0.8 of the way to a pole, 1.3 bounds that growth's factor.
    cdef double clearance = min(fabs(path.saddle), path.rates[path.count - 1] + path.saddle)
    cdef double strip = min(0.8 * clearance, sqrt(LOG_ACCURACY / (1.3 * path.spread)))
    path.step = 2 * M_PI * strip / (LOG_ACCURACY + 1.3 * path.spread * strip * strip)
    # A sharper bend would pass close to far crowds of poles before the integrand has died away.
    path.bend = 1 / (32 * clearance)


cdef struct Points:
    # Offsets from the saddle, and at each the product of 1 + offset / (saddle - pole) over the
    # poles, which is (real + i * imaginary) * exp(log_scale).
    double across[LANES]
    double height[LANES]
    double real[LANES]
    double imaginary[LANES]
    double log_scale[LANES]


cdef inline void multiply(Points* points, double inverse_distance) noexcept nogil:
    cdef int32_t lane
    cdef double real, imaginary, old
    for lane in range(LANES):
        real = 1 + points.across[lane] * inverse_distance
        imaginary = points.height[lane] * inverse_distance
        old = points.real[lane]
        points.real[lane] = old * real - points.imaginary[lane] * imaginary
        points.imaginary[lane] = old * imaginary + points.imaginary[lane] * real


cdef inline void rescale(Points* points) noexcept nogil:
    cdef int32_t lane
    cdef double size
    for lane in range(LANES):
        size = fabs(points.real[lane]) + fabs(points.imaginary[lane])
        if not 1e-100 < size < 1e100:
            points.real[lane] /= size
            points.imaginary[lane] /= size
            points.log_scale[lane] += log(size)


cdef Points evaluate(const Path* path, int32_t first) noexcept nogil:
    cdef Points points
    cdef int32_t lane, stage, start = 0
    for lane in range(LANES):
        points.height[lane] = (first + lane) * path.step
        points.across[lane] = -path.bend * points.height[lane] * points.height[lane]
        points.real[lane], points.imaginary[lane], points.log_scale[lane] = 1, 0, 0
    multiply(&points, 1 / path.saddle)
    while start < path.count:
        for stage in range(start, min(start + <int32_t>RUN, path.count)):
            multiply(&points, 1 / (path.rates[stage] + path.saddle))
        rescale(&points)
        start += RUN
    return points


cdef double integrate(const Path* path) noexcept nogil:
    """The sum over half the path, in units of the peak, or -1 if the integrand stops falling."""
    cdef Points points
    cdef int32_t lane, first = 1
    cdef double size, angle, slant, total = 0.5, previous = 1
    while True:
        points = evaluate(path, first)
        for lane in range(LANES):
            size = exp(points.across[lane] * path.time - points.log_scale[lane])
            size /= hypot(points.real[lane], points.imaginary[lane])
            if not size < previous:
                return -1
            slant = 2 * path.bend * points.height[lane]  # the path's direction is i * (1 + i slant)
            angle = points.height[lane] * path.time + atan2(
                slant * points.real[lane] - points.imaginary[lane],
                points.real[lane] + slant * points.imaginary[lane],
            )
            total += size * sqrt(1 + slant * slant) * cos(angle)
            if size < NEGLIGIBLE:
                return total
            previous = size
        first += LANES


cdef double inverted_tail(const double* rates, int32_t count, double time) noexcept nogil:
    cdef Path path
    cdef int32_t stage, _attempt
    cdef double log_bound, area = -1, mean = 0
    path.rates, path.count, path.time = rates, count, time
    for stage in range(count):
        mean += 1 / rates[stage]
    # Before the mean the upper tail is above 1 / e, so it is safe to take it as 1 - the lower.
    cdef bint upper = time > mean
    if upper:
        find_saddle(&path, -rates[count - 1], 0)
    else:
        find_saddle(&path, 1 / time, (count + 1.0) / time)
    log_bound = log_chernoff(&path)
    if log_bound < (-750 if upper else -37):
        return 0 if upper else 1
    shape_path(&path)
    # On a straight path the integrand always falls, so a flatter one is the cure when it does not.
    for _attempt in range(30):
        area = integrate(&path)
        if area > 0:
            break
        path.bend /= 4
    cdef double tail = exp(log_bound + log(area * path.step / (M_PI * fabs(path.saddle))))
    return tail if upper else 1 - tail
