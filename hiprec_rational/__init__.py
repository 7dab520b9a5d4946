"""Rational approximation at any precision.

The public interface is what `__all__` lists here, in `points` and in `linalg`.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `--help` does not wait for NumPy and SciPy.
_HOMES = {
    "errors": ["HiprecError", "InputError", "PrecisionError", "ConvergenceError", "HiprecWarning"],
    "problem.domain": ["curve"],
    "problem.samples": ["Samples", "sample"],
    "io.readers": ["read_samples"],
    "rational.function": ["Rational"],
    "accuracy.maximum": ["max_error"],
    "accuracy.passivity": ["passivity"],
    "accuracy.bounds": ["newman_bounds", "bulanov_bound", "stahl_limit", "bernstein_constant"],
    "accuracy.extrapolation": ["richardson"],
    "methods.fit": ["Fit"],
    "methods.loewner": ["loewner", "spectrum"],
    "methods.iterate": ["iterate"],
    "methods.balanced": ["balanced"],
    "methods.least_squares": ["least_squares"],
    "methods.aaa": ["aaa"],
    "methods.minimax": ["minimax"],
    "methods.newman": ["newman"],
    "methods.certification": ["certify"],
    "io.saving.models": ["save", "load", "export"],
    "studies.compare": ["compare"],
    "studies.sweep": ["sweep", "load_sweep"],
    "studies.plots": ["plot"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
_MODULES = ["linalg", "points"]

__all__ = [*_HOME_OF, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
