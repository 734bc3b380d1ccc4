"""The `gatefid` command. Commands import what they need when they run, so that help is instant."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from gatefid import progress
from gatefid.cli import output
from gatefid.cli.analyze import analyze
from gatefid.cli.diagnose import diagnose
from gatefid.cli.estimate import estimate
from gatefid.cli.exact import exact
from gatefid.cli.export import export
from gatefid.cli.plan import plan
from gatefid.cli.resources import resources
from gatefid.cli.run import run
from gatefid.cli.survey import survey
from gatefid.errors import GatefidError, GatefidWarning
from gatefid.version import __version__


def _tidied(parameters: list[Any]) -> list[Any]:
    """A switch takes no value, so its line of help should show no type."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (estimate, diagnose, survey, plan, export, run, analyze, exact, resources):
    app.command(cls=_Command)(command)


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
    if arguments is None:  # the process is ours
        # At exit Python would search all of Numba and Qiskit for garbage, which takes a quarter of
        # a short command's time. Every file has been closed by then.
        atexit.register(gc.freeze)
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
