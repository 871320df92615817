"""The tolerances and amounts of work that the whole core shares.

Work is always counted and never timed, so that every machine makes the same decisions. Exact
engines count *steps*: a step takes one state past one link, or joins two states. Samplers and
searches count *nominal nanoseconds*, which are within a small factor of real ones.
"""

# The share of a loss that changes no decision. Samplers are compared at this relative error, and a
# search or a pilot ends once a further round would add less than this.
PRECISION = 1e-3
# Two values that differ by less than this share are equal but for rounding.
ROUNDING = 1e-12
# The share by which a guaranteed bound is widened, to allow for rounding in very long sums.
BOUND_MARGIN = 1e-10
# No reduction makes a part with a larger q, since 1 - q would then lose digits of the reliability.
LIKELIEST = 0.999
# A probability below this is near enough to underflow that products with it lose digits.
SMALLEST = 1e-290

# The steps that `auto` may spend on an exact answer, which take about a second.
CHEAP_STEPS = 25_000_000
# The steps for an exact answer or a search that only helps a sampler or a check.
QUICK_STEPS = 2_000_000
# The nominal seconds of a pilot of a sampler, or of bounds by the frontier method.
QUICK_SECONDS = 0.04
# Where a problem has several leaves, each first gets a *brief* set-up: its searches and pilots
# have this many times less work. On a dense subnetwork, a short list of cuts samples faster too.
BREVITY = 16
# The bytes that such exact answers may use. It is fixed, so that all workers decide alike.
MEMORY = 600 * 10**6

# The fewest samples from which a variance is trusted, unless a method knows better.
LEAST_SAMPLES = 1000
# The effective sample size, samples over kurtosis, from which a variance counts as known.
EFFECTIVE_SAMPLES = 10
