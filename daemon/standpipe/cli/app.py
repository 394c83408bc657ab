"""The `standpipe` program."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from standpipe.cli.common import EXIT_BAD_INPUT
from standpipe.model.problems import InputError

COMMANDS = (
    "demo run simulate init check fire pressure pumps tariff replay calibrate forecast journal"
)

app = typer.Typer(
    help="A live model of a drinking-water network that plans for fires and tariffs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback()(lambda: None)
for name in COMMANDS.split():
    if find_spec(f"standpipe.cli.{name}"):
        app.command(name)(getattr(import_module(f"standpipe.cli.{name}"), name))


def main() -> None:
    try:
        app(prog_name="standpipe")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
