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


# What to give pip for a module, where that is not the name of the module's top package.
_DISTRIBUTIONS = {"distributed": '"dask[distributed]"', "skrf": "scikit-rf"}


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module of an optional library, or say how to install that library.

    The message names the library itself, since the command must work without a clone.
    """
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        library = _DISTRIBUTIONS.get(package, package)
        is_absent = (error.name or "").partition(".")[0] == package
        cause = "is not installed" if is_absent else f"cannot be imported ({error})"
        raise InputError(
            f"This needs {package}, from the '{extra}' extra, and it {cause}. "
            f"Run: pip install {library}"
        ) from error
