"""A line of progress on standard error, shown only on a terminal."""

import shutil
import sys
import time
from contextlib import ExitStack

import click

from hiprec_rational.progress import listening

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


class ProgressLine(ExitStack):
    def __enter__(self) -> "ProgressLine":
        self._started, self._shown_at, self._width = time.monotonic(), 0.0, 0
        if sys.stderr.isatty():
            self.enter_context(listening(self._update))
            self.callback(self._clear)
        return self

    def say(self, text: str) -> None:
        self._clear()
        click.echo(text, err=True)

    def _update(self, stages: tuple[str, ...], detail: str) -> None:
        now = time.monotonic()
        if not stages:
            self._clear()
        elif now - self._started > _QUIET_SECONDS and (
            not detail or now - self._shown_at > _REFRESH_SECONDS
        ):
            text = f"{now - self._started:4.0f} s  " + ": ".join(filter(None, (*stages, detail)))
            text = text[: shutil.get_terminal_size().columns - 1]
            click.echo(f"\r{text:{self._width}}", err=True, nl=False)
            self._shown_at, self._width = now, len(text)

    def _clear(self) -> None:
        if self._width:
            click.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
            self._width = 0
