"""The exceptions and the warning that the package raises."""

from importlib import import_module
from types import ModuleType
from typing import Any


class HiprecError(Exception):
    """Base class of every error that the package raises."""


class InputError(HiprecError, ValueError):
    """The input is malformed, contradictory or past a stated limit."""


class PrecisionError(HiprecError, ArithmeticError):
    """The working precision cannot resolve the problem. `suggested_digits` should."""

    def __init__(self, message: str, suggested_digits: int | None = None) -> None:
        super().__init__(message)
        self.suggested_digits = None if suggested_digits is None else int(suggested_digits)


class ConvergenceError(HiprecError, ArithmeticError):
    """An iteration reached its cap. `best` is its best iterate, where it has one."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class HiprecWarning(UserWarning):
    """A result needs a caveat. The result's `warnings` hold the same sentences."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the '{extra}' extra, since {module} is not installed. "
            f'In a clone of the project, run: pip install ".[{extra}]"'
        ) from error
