"""`estimate` and `resume`: one run, taken as far as its budget asks."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from netrel._api.history import Tags, checked_tags
from netrel._common import values
from netrel._methods.registry import get_method, parcel_of
from netrel._running.display import JobBar
from netrel._running.engine import Engine
from netrel._running.job import Job, is_enough
from netrel._running.opening import open_executor
from netrel._running.storage import StoreArgument, open_storage
from netrel._running.tasks import unprepared_run
from netrel._runs.budget import checked_budget, checked_memory_limit
from netrel._runs.request import NamedProblem, Request, checked_request, named_problem, revision_for
from netrel._runs.run import Run
from netrel._runs.summary import result_of
from netrel.dependence import Copula
from netrel.errors import InputError, Interrupted
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result


def estimate(
    network: Network,
    measure: Measure | None = None,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    dependence: Copula | None = None,
    frequency: bool = False,
    distribution: bool = False,
    samples: float | None = None,
    rel_error: float | None = None,
    rel_error_of: str | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    memory_limit: int | str | None = None,
    store: StoreArgument = None,
    progress: bool | None = None,
    tag: Tags = None,
) -> Result:
    """Compute a measure of a network, by default its all-terminal unreliability.

    The run stops at `samples` in all, at `rel_error` (standard error over value) or after
    `max_seconds` of this call, whichever comes first; with none given, at 1% or after 60 s. It is
    kept in `store`, else in $NETREL_DB, else in netrel.db; False keeps nothing. Asking again with
    the same seed returns what is stored, and asking for more extends it. The default `seed` is a
    fresh one, which is recorded; a given one is below 2**63. `samples` is at most 1e18.
    With no answer 2 s after `max_seconds` it raises `LimitError`, but "auto" returns its bounds.
    With `rel_error_of="reliability"`, the target applies to 1 - Q in place of Q.

    With `frequency`, the result also has the outages in a year and their mean length, for which
    the network needs repair times. With `distribution`, its series "distribution" has the chance of
    each pair or component count.

    It runs on `workers` threads, by default one per core, or on the Dask `scheduler`, an address
    or a client; the answer is the same to the last bit. `memory_limit`, in bytes or as "8GB",
    bounds an exact answer, by default to 2 GB. `progress` forces the bar on or off. The run gets
    `tag`, one or several.

    Raises a `NetrelError` for bad input, before anything is written. Ctrl-C saves the run and
    raises `Interrupted`.

    >>> import netrel
    >>> net = netrel.read_network("ring:4", link_failure=0.5)
    >>> round(netrel.estimate(net, store=False).value, 4)
    0.6875
    """
    return run_problem(
        named_problem(network, measure, dependence, frequency, distribution),
        method=method,
        options=options,
        samples=samples,
        rel_error=rel_error,
        rel_error_of=rel_error_of,
        max_seconds=max_seconds,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        memory_limit=memory_limit,
        store=store,
        progress=progress,
        tag=tag,
    )


def run_problem(
    named: NamedProblem,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    samples: float | None = None,
    rel_error: float | None = None,
    rel_error_of: str | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    memory_limit: int | str | None = None,
    store: StoreArgument = None,
    progress: bool | None = None,
    tag: Tags = None,
) -> Result:
    budget = checked_budget(samples, rel_error, max_seconds, rel_error_of)
    request = checked_request(named, method, options, seed)
    limit, takes_bounds = checked_memory_limit(memory_limit), get_method(method).gives_bounds
    # A range for the loss is no answer where more is wanted.
    has_series = named.arrays.keys() - {"demand"} or request.options.get("sensitivities")
    takes_bounds &= not (has_series or named.extras)
    job = Job(request, budget, memory_limit=limit, takes_bounds=takes_bounds)
    return _carry_out(job, workers, scheduler, store, progress, checked_tags(tag))


def resume(
    run_id: int,
    *,
    samples: float | None = None,
    rel_error: float | None = None,
    rel_error_of: str | None = None,
    max_seconds: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    store: StoreArgument = None,
    progress: bool | None = None,
) -> Result:
    """Go on with a stored run, to a new budget or else to its last. Its file is not needed.

    `max_seconds` alone keeps a target of samples or precision that the run has yet to reach.
    """
    budget = asked = checked_budget(samples, rel_error, max_seconds, rel_error_of)
    request, run = stored_run(run_id, store)
    request = replace(request, parcel=parcel_of(request.method))
    method = get_method(request.method, request.parcel)
    revision = revision_for(method, request.named.problem)
    oldest = method.oldest_revision if revision == method.revision else None
    if not (oldest or revision) <= request.revision <= revision:
        raise InputError(
            f"run {run_id} was made by revision {request.revision} of {request.method}, and this "
            f"netrel has revision {revision}; it stays readable, and estimate starts a new one"
        )
    if budget.is_default:
        budget = run.budget
    elif samples is None and rel_error is None and not is_enough(run, run.progress, run.budget):
        budget = replace(run.budget, max_seconds=budget.max_seconds, is_default=False)
    is_of_reliability = run.budget.of_reliability if rel_error_of is None else asked.of_reliability
    budget = replace(budget, of_reliability=is_of_reliability)
    return _carry_out(Job(request, budget), workers, scheduler, store, progress)


def stored_run(run_id: object, store: StoreArgument) -> tuple[Request, Run]:
    from netrel._store.runs import RunStore

    number = values.whole(run_id, "the run's id", 1)
    with closing(RunStore.open(store, "read")) as runs:
        return runs.load(number)


def _carry_out(
    job: Job,
    workers: int | None,
    scheduler: Any,
    store: StoreArgument,
    progress: bool | None,
    tags: tuple[str, ...] = (),
) -> Result:
    try:
        with (
            closing(open_executor(workers, scheduler)) as executor,
            closing(open_storage(store, tags)) as storage,
            closing(JobBar(progress)) as bar,
        ):
            Engine(storage, executor, bar.tick).run([job])
    except Interrupted as interruption:
        if job.run is not None:
            interruption.result = result_of(job.request, job.run)
        raise
    if job.error is not None:
        raise job.error
    request = job.request
    run = job.run or unprepared_run(request.named.problem, job.bounds, job.budget, request.seed)
    return result_of(request, run)
