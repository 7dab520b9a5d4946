"""Progress on standard error: one changing line on a terminal, or lines for a log."""

import shutil
import sys
import time
from contextlib import ExitStack

import click

from hiprec_rational.progress import listening

_QUIET_SECONDS = 1.0  # A shorter run shows nothing on a terminal.
_REFRESH_SECONDS = 0.1
_LOG_SECONDS = 5.0  # A log has a line for each new stage, and otherwise one in this time.


class ProgressLine(ExitStack):
    """Shows the package's stages while it is entered."""

    def __enter__(self) -> "ProgressLine":
        self._started, self._shown_at, self._width = time.monotonic(), 0.0, 0
        self._logged: set[tuple[str, ...]] = set()
        self._is_log = False
        self._on_terminal = sys.stderr.isatty()
        self.enter_context(listening(self._update))
        self.callback(self._clear)
        return self

    def start_log(self) -> None:
        """Print whole lines from now on, on a terminal or not."""
        self._is_log = True

    def say(self, text: str) -> None:
        """Print a message without mixing it into the changing line."""
        self._clear()
        click.echo(text, err=True)

    def _update(self, stages: tuple[str, ...], detail: str) -> None:
        now = time.monotonic() - self._started
        text = f"{now:4.0f} s  " + ": ".join(filter(None, (*stages, detail)))
        if not stages:
            self._clear()
        elif self._is_log:
            # The stages inside each step of an iteration count as new only once.
            kind = stages[0], stages[-1].rstrip("0123456789")
            if kind not in self._logged or now - self._shown_at > _LOG_SECONDS:
                click.echo(text, err=True)
                self._logged.add(kind)
                self._shown_at = now
        elif (
            self._on_terminal
            and now > _QUIET_SECONDS
            and (not detail or now - self._shown_at > _REFRESH_SECONDS)
        ):
            text = text[: shutil.get_terminal_size().columns - 1]
            click.echo(f"\r{text:{self._width}}", err=True, nl=False)
            self._shown_at, self._width = now, len(text)

    def _clear(self) -> None:
        if self._width:
            click.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
            self._width = 0


def add_progress_option(command: click.Command) -> None:
    """Give `--progress` to a command, and to every command under it."""
    command.params.append(
        click.Option(
            ["--progress"],
            is_flag=True,
            expose_value=False,
            callback=_start_log,
            help="Print lines of progress on standard error, as for a log.",
        )
    )
    for subcommand in getattr(command, "commands", {}).values():
        add_progress_option(subcommand)


def _start_log(context: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given and (line := context.find_object(ProgressLine)):
        line.start_log()
