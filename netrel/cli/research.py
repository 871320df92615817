"""The commands polynomial and check-method."""

from typing import Annotated

import typer

from netrel._api.settings import measure_from
from netrel.cli import parameters as p
from netrel.cli.output import print_either, print_json, print_table
from netrel.cli.single import resumable, warn


def polynomial(
    network: p.NetworkArgument,
    *,
    question: p.Criterion,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Count the failing sets of links of each size, and give the signature."""
    from netrel._api.polynomial import polynomial as count
    from netrel._io.reading import read_network
    from netrel._reports.describe import polynomial_rows

    style, measure = p.chosen_style(style, as_json), measure_from(question)
    keywords = p.run_keywords(run)
    with resumable(run, as_json):
        found = count(read_network(network, **reading), measure, **keywords)
    if style == "json":
        print_json(found.to_dict())
    else:
        heading = polynomial_rows(found.result, found.link_failure)
        print_table(found.table(), heading, style, 0, None)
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
    rows = (
        (test.capitalize(), f"{'passed' if passed else 'FAILED'}: {finding}")
        for test, passed, finding in found.verdicts
    )
    print_either(found.to_dict(), rows, as_json)
    raise typer.Exit(0 if found.passed else 1)
