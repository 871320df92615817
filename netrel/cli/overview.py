"""The commands that describe: info and methods."""

from netrel.cli import parameters as p
from netrel.cli.output import print_json, print_rows, say


@p.with_reading
def info(network: p.NetworkArgument, *, as_json: p.Json = False, reading: p.Settings) -> None:
    """Show what was understood of a network's file."""
    from netrel.cli.info import describe, render

    description = describe(network, reading)
    if as_json:
        print_json(description)
    else:
        print_rows(render(description))
    for note in description["notes"]:
        say(f"warning [suspect-input]: {note}")


def methods(*, as_json: p.Json = False) -> None:
    """List the methods, with what each takes and its options."""
    from netrel.methods import METHOD_NAMES, get_method

    listing = [get_method(name) for name in METHOD_NAMES]
    if as_json:
        print_json(
            [
                {
                    "name": method.name,
                    "summary": method.summary,
                    "revision": method.revision,
                    "takes": method.kinds,
                    "node_failures": method.node_failures,
                    "dependence": method.dependence,
                    "options": {option.name: option.default for option in method.options},
                }
                for method in listing
            ]
        )
        return
    rows = []
    for method in listing:
        models = ["failing nodes"] * method.node_failures + ["dependent links"] * method.dependence
        takes = ", ".join([*method.kinds, *models])
        rows += [(method.name, method.summary), ("", f"takes: {takes}")]
        for option in method.options:
            default = "" if option.default in (None, [], ()) else f"={option.default}".lower()
            rows.append(("", f"-o {option.name}{default}: {option.help}"))
        rows.append(("", ""))
    print_rows(rows[:-1])
