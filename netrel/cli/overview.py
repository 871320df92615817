"""The commands that describe: info and methods."""

from netrel.cli import parameters as p
from netrel.cli.output import print_either, say


def info(network: p.NetworkArgument, *, as_json: p.Json = False, reading: p.Reading) -> None:
    """Show what was understood of a network's file."""
    from netrel._api.info import info as describe
    from netrel._reports.overview import info_rows

    description = describe(network, **reading)
    print_either(description, info_rows(description), as_json)
    for note in description["notes"]:
        say(f"warning [suspect-input]: {note}")


def methods(*, plugins: p.Plugins = None, as_json: p.Json = False) -> None:
    """List the methods, with what each takes and its options."""
    from netrel._api.methods import methods as listing
    from netrel._reports.overview import method_rows

    p.load_plugins(plugins)
    print_either(listing(), method_rows(), as_json)
