"""The commands that describe: info and methods."""

from netrel.cli import parameters as p
from netrel.cli.output import print_json, print_rows, say


@p.with_reading
def info(network: p.NetworkArgument, *, as_json: p.Json = False, reading: p.Settings) -> None:
    """Show what was understood of a network's file."""
    from netrel._api.info import info as describe
    from netrel._reports.overview import info_rows

    description = describe(network, **reading)
    if as_json:
        print_json(description)
    else:
        print_rows(info_rows(description))
    for note in description["notes"]:
        say(f"warning [suspect-input]: {note}")


def methods(*, plugins: p.Plugins = None, as_json: p.Json = False) -> None:
    """List the methods, with what each takes and its options."""
    from netrel._api.methods import methods as listing
    from netrel._reports.overview import method_rows

    p.load_plugins(plugins)
    if as_json:
        print_json(listing())
    else:
        print_rows(method_rows())
