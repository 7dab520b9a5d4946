"""The `hiprec-rational` command: its subcommands, exit status and standard error."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from hiprec_rational import __version__
from hiprec_rational.cli.methods import compare_command, method_commands
from hiprec_rational.cli.models import eval_command, export_command
from hiprec_rational.cli.studies import paper_command, sweep_command
from hiprec_rational.cli.terminal import ProgressLine, add_progress_option
from hiprec_rational.errors import HiprecError, HiprecWarning, InputError

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


@click.group(
    commands=[
        *method_commands(),
        compare_command(),
        sweep_command,
        paper_command,
        eval_command,
        export_command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def command() -> None:
    """Rational approximation at any precision.

    \b
    For a first run, try:
      hiprec-rational loewner --points newman --count 256 --order 54
    """


add_progress_option(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit with 0, or with one line on standard error and 1, 2 or 130."""
    _tolerate_narrow_encodings()
    try:
        with ProgressLine() as progress, warnings.catch_warnings():
            warnings.simplefilter("always", HiprecWarning)
            warnings.showwarning = lambda message, *_, **__: progress.say(f"Warning: {message}")
            status: Any = command.main(
                arguments, "hiprec-rational", standalone_mode=False, obj=progress
            )
    except click.exceptions.NoArgsIsHelpError as error:
        _stop(error.format_message(), _BAD_INPUT)
    except click.ClickException as error:
        _stop(f"Error: {' '.join(error.format_message().split())}", error.exit_code)
    except HiprecError as error:
        _stop(f"Error: {error}", _BAD_INPUT if isinstance(error, InputError) else _FAILED)
    except MemoryError:
        _stop("Error: Out of memory. Use fewer samples or digits.", _FAILED)
    except click.Abort:
        _stop("Interrupted.", _INTERRUPTED)
    sys.exit(status or 0)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def _tolerate_narrow_encodings() -> None:
    """A legacy code page has no σ, and must not lose a result over it."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
