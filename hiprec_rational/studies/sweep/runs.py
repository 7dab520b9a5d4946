"""Computing runs, and the records that hold their results with every bit."""

import platform
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import metadata
from typing import Any, TypeAlias

import gmpy2

from hiprec_rational import __version__
from hiprec_rational.errors import HiprecError, HiprecWarning
from hiprec_rational.io.saving.models import model_to_dict
from hiprec_rational.io.saving.numbers import encode_number
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.methods.aaa import aaa
from hiprec_rational.methods.fit import Fit
from hiprec_rational.methods.iterate import iterate
from hiprec_rational.methods.loewner import LoewnerProblem, spectrum
from hiprec_rational.methods.minimax import minimax
from hiprec_rational.methods.newman import newman
from hiprec_rational.problem.samples import Samples, sample
from hiprec_rational.studies.sweep.grid import Batch, Settings, points_of

Record: TypeAlias = dict[str, Any]  # As docs/sweeps.md describes it.

_LIBRARIES = ("gmpy2", "mpmath", "numpy", "python-flint", "scipy")
_PRECISION = ("digits", "verify", "force")
_COUNTS = ("order", "digits", "verified_digits")
_ERRORS = ("max_error", "max_error_at", "max_error_inside")


def compute(batch: Batch) -> Iterator[Record]:
    """A record for each run, in order."""

    @cache
    def problem() -> LoewnerProblem:
        shared = batch.runs[0]
        options = _options(shared, "partition", "backend")
        return LoewnerProblem(_samples(shared), reserve=batch.reserve, **options)

    for settings in batch.runs:
        method = _METHODS.get(settings["method"]) or partial(_loewner, problem)
        yield _record(method, settings)


def failure(settings: Settings, message: str, seconds: float = 0) -> Record:
    return {**_about(settings, seconds), "error": message}


def _loewner(problem: Callable[[], LoewnerProblem], settings: Settings) -> Any:
    return problem().fit(**_options(settings, "order", "tol", *_PRECISION))


def _spectrum(settings: Settings) -> Any:
    return spectrum(_samples(settings), **_options(settings, "partition", "backend", *_PRECISION))


def _iterate(settings: Settings) -> Any:
    names = "order", "partition", "rule", "target", "max_steps", "backend", *_PRECISION
    return iterate(_samples(settings), **_options(settings, *names))


def _aaa(settings: Settings) -> Any:
    options = _options(settings, "tol", "lawson", "backend", *_PRECISION)
    if "count" in settings:
        return aaa(_samples(settings), degree=settings.get("order"), **options)
    return aaa(settings["function"], settings["interval"], degree=settings.get("order"), **options)


def _minimax(settings: Settings) -> Any:
    order: int = settings["order"]
    degrees = settings.get("numerator_degree", order), order
    options = _options(settings, "weight", "relative", "backend", *_PRECISION)
    return minimax(settings["function"], settings["interval"], degrees, **options)


def _newman(settings: Settings) -> Any:
    return newman(settings["order"], **_options(settings, "backend", *_PRECISION))


_METHODS: dict[str, Callable[[Settings], Any]] = {
    "spectrum": _spectrum,
    "iterate": _iterate,
    "aaa": _aaa,
    "minimax": _minimax,
    "newman": _newman,
}


def _samples(settings: Settings) -> Samples:
    return sample(settings["function"], points_of(settings))


def _options(settings: Settings, *names: str) -> dict[str, Any]:
    return {name: settings[name] for name in names if name in settings}


def _record(method: Callable[[Settings], Any], settings: Settings) -> Record:
    start = time.process_time()
    try:
        with warnings.catch_warnings(), reproducible():
            warnings.simplefilter("ignore", HiprecWarning)  # They are recorded.
            result = _encode_result(method(settings))
    except Exception as error:  # No run, whatever its fault, may stop the others.
        cause = str(error) if isinstance(error, HiprecError) else f"{type(error).__name__}: {error}"
        return failure(settings, cause, time.process_time() - start)
    return {**_about(settings, time.process_time() - start), "result": result}


def _about(settings: Settings, seconds: float) -> Record:
    return {"settings": settings, "milliseconds": round(1000 * seconds), "versions": _versions()}


@cache
def _versions() -> dict[str, str]:
    return {
        "hiprec-rational": __version__,
        "python": platform.python_version(),
        "mpfr": gmpy2.mpfr_version().split()[-1],
        **{name: metadata.version(name) for name in _LIBRARIES},
    }


def _encode_result(result: Any) -> dict[str, Any]:
    """The table's columns stand beside the model, so that a table is read without building it."""
    counts = {name: getattr(result, name, None) for name in _COUNTS}
    errors = {name: getattr(result, name, None) for name in _ERRORS}
    encoded = {
        **{name: count for name, count in counts.items() if count is not None},
        **{name: encode_number(error) for name, error in errors.items() if error is not None},
        "warnings": list(result.warnings),
    }
    if isinstance(result, Fit):
        return {**encoded, "model": model_to_dict(result, compact=True)}
    return {**encoded, "singular_values": list(map(encode_number, result.singular_values))}
