"""The commands polynomial, check-method and plot samples."""

from typing import Annotated

import typer

from netrel._api.settings import measure_from
from netrel._common.text import plain
from netrel.cli import parameters as p
from netrel.cli.history import Format, chosen_style
from netrel.cli.output import print_json, print_rows, print_table
from netrel.cli.plot import Output
from netrel.cli.single import resumable, warn


@p.with_reading
@p.with_criterion
@p.with_method
@p.with_budget
def polynomial(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    style: Format = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Count the failing sets of links of each size, and give the signature."""
    from netrel._api.polynomial import polynomial as count
    from netrel._io.reading import read_network
    from netrel._reports.describe import polynomial_rows

    style, measure = chosen_style(style, as_json), measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    with resumable(db, as_json):
        found = count(read_network(network, **reading), measure, store=db, tag=tag, **keywords)
    if style == "json":
        print_json(found.to_dict())
    else:
        print_table(
            found.table(), polynomial_rows(found.result, found.link_failure), style, 0, None
        )
    warn(found.result)


def check_method(
    name: Annotated[str, typer.Argument(metavar="NAME", help="From netrel methods.")],
    *,
    plugins: p.Plugins = None,
    options: Annotated[
        list[str] | None,
        typer.Option("-o", "--option", metavar="KEY=VALUE", help="An option of the method."),
    ] = None,
    samples: Annotated[
        str | None, typer.Option(metavar="N", help="The most for one problem; default 2e6.")
    ] = None,
    seed: Annotated[str, typer.Option(metavar="N", help="Of all its runs.")] = "1",
    as_json: p.Json = False,
) -> None:
    """Test a method's bias, repeatability and coverage. Exits 1 if it fails."""
    from netrel._api.method_check import check_method as check

    p.load_plugins(plugins)
    keywords: p.Settings = {"samples": samples, "seed": seed}
    found = check(name, options=p.option_values(options or ()), **keywords)
    if as_json:
        print_json(found.to_dict())
    else:
        print_rows(
            (test.capitalize(), f"{'passed' if passed else 'FAILED'}: {finding}")
            for test, passed, finding in found.verdicts
        )
    raise typer.Exit(0 if found.passed else 1)


def samples(run: p.RunArgument, *, output: Output = "samples.png", db: p.Db = None) -> None:
    """The histogram of a run's samples; the run needs -o histogram=true."""
    from netrel._common import values
    from netrel.plots.samples import samples as draw

    draw(values.whole(run, "the run's id", 1), output, store=db)
    print(plain(output))
