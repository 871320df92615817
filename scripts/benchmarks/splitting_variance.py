"""Generalized splitting on the cases of Botev et al. (2011), beside their levels and variances."""

from scripts.benchmarks.common import Case, Settings, print_table

SEVEN = (1, 4, 7, 10, 13, 16, 20)
# Network, terminals, samples a second, and by -log10 q the published levels and relative variance.
PUBLISHED = [
    (
        "dodecahedron",
        (1, 20),
        60_000,
        {1: (9, 16.2), 2: (19, 38.4), 3: (29, 59.1), 4: (39, 79.2), 5: (49, 98.4), 6: (59, 124)},
    ),
    (
        "dodecahedron",
        SEVEN,
        60_000,
        {1: (7, 12.7), 2: (18, 33.8), 3: (28, 54.7), 4: (37, 74.7), 5: (48, 91.0), 6: (57, 111)},
    ),
    (
        "grid:50x50",
        (1, 2500),
        8000,
        {2: (13, 21.7), 3: (19, 36.5), 4: (26, 46.0), 5: (33, 61.7), 6: (39, 82.6)},
    ),
]


def run(settings: Settings) -> None:
    rows = []
    for name, terminals, samples, figures in PUBLISHED:
        for digits, (levels, variance) in figures.items():
            case = Case.built_in(name, 10.0**-digits, *terminals)
            result = case.estimate("gs", samples=max(round(samples * settings.seconds), 100))
            ours = result.details["levels"]
            rows.append([case.label, result.value, ours, levels, result.rel_variance, variance])
    header = ["case", "value", "levels", "published", "rel. variance", "published"]
    print_table("gs beside its paper", header, rows)
