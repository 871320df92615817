"""Generalized splitting under a copula: the dodecahedron with every correlation 0.5."""

import numpy as np

from netrel import Copula
from scripts.benchmarks.common import Case, Settings, Speed, print_table

# By degrees of freedom: quadratures, over the common factor and the scale, of the exact value.
TRUTH = {None: 6.66e-10, 1000: 7.59e-10, 100: 2.13e-9, 30: 1.30e-8, 4: 4.66e-7}


def row(given_as: str, freedom: int | None, move: str, samples: float) -> list[object]:
    correlation = 0.5 + 0.5 * np.eye(30) if given_as == "matrix" else 0.5
    result = Case.built_in("dodecahedron", 1e-6, 1, 20).estimate(
        "gs",
        dependence=Copula(correlation, degrees_of_freedom=freedom),
        options={"move": move, "pilot_size": 500} if move == "hit-and-run" else {},
        samples=max(round(samples), 100),
    )
    speed, truth = Speed.of(result), TRUTH[freedom]
    model = f"t, {freedom}" if freedom else "Gaussian"
    figures = [truth, result.value, result.rel_error, speed.microseconds, speed.rel_variance]
    return [model, given_as, move, *figures, result.setup_seconds + speed.wnrv / 0.05**2]


def run(settings: Settings) -> None:
    samples = 30_000 * settings.seconds
    rows = [row("number", freedom, "gibbs", samples) for freedom in TRUTH]
    rows += [row("matrix", 30, "gibbs", samples), row("number", 30, "hit-and-run", samples / 6)]
    header = ["copula", "given as", "move", "exact", "value", "rel. error", "us per sample"]
    print_table("gs under a copula", [*header, "rel. variance", "seconds to 5%"], rows)
