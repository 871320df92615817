"""A method of your own. `netrel check-method tilted --plugin tilted.py` tests it."""

import numpy as np

import netrel


@netrel.extend.method(
    "tilted", revision=1, options={"failures": (3.0, "the mean number of links that are down")}
)
def tilted(problem, rng, samples, failures):
    """Importance sampling in which links fail more often, weighted by the likelihood ratio."""
    q = problem.link_failure
    raised = np.where((q > 0) & (q < 1), np.maximum(q, min(failures / len(q), 0.5)), q)
    down = rng.random((samples, len(q))) < raised
    with np.errstate(invalid="ignore"):  # 0/0, for outcomes that never occur
        ratios = np.where(down, q / raised, (1 - q) / (1 - raised))
    return problem.loss(down) * ratios.prod(axis=1)
