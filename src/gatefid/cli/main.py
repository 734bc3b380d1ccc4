"""The `gatefid` command. Commands import what they need when they run, so that help is instant."""

import io
import sys
import warnings
from typing import Annotated

import typer

from gatefid import progress
from gatefid.cli import output
from gatefid.cli.analyze import analyze
from gatefid.cli.estimate import estimate
from gatefid.cli.export import export
from gatefid.cli.plan import plan
from gatefid.cli.resources import resources
from gatefid.cli.run import run
from gatefid.errors import GatefidError, GatefidWarning
from gatefid.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(estimate)
app.command()(plan)
app.command()(export)
app.command()(run)
app.command()(analyze)
app.command()(resources)


def _version(asked: bool) -> None:
    if asked:
        print(f"gatefid {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """The average fidelity of a quantum gate, with a certified interval, from few shots."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake exits 2, and Ctrl-C 130."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    output.forget_warnings()
    logging = progress.log_lines.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GatefidWarning)
            warnings.showwarning = lambda message, *_, **__: output.warn([str(message)])
            app(arguments, prog_name="gatefid")
    except GatefidError as error:
        print(f"Error: {error.cause}\n{error.remedy}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "Error: This machine ran out of memory.\nRaise epsilon, or use a larger one.",
            file=sys.stderr,
        )
        sys.exit(2)
    finally:
        progress.log_lines.reset(logging)
