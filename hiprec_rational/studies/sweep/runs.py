"""Computing runs, and the records that hold their results with every bit."""

import platform
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import metadata
from pkgutil import resolve_name
from typing import Any, TypeAlias

import gmpy2

from hiprec_rational import __version__
from hiprec_rational.errors import HiprecError, HiprecWarning, InputError
from hiprec_rational.io.saving.models import model_to_dict
from hiprec_rational.io.saving.numbers import encode_number
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.methods.certification import certify
from hiprec_rational.methods.fit import Fit
from hiprec_rational.methods.table import METHODS
from hiprec_rational.studies.calls import Settings, arguments_of, keywords_of
from hiprec_rational.studies.sweep.grid import TRUNCATION_KEYS, Batch, data_digest

Record: TypeAlias = dict[str, Any]  # As docs/reference/formats.md describes it.

_LIBRARIES = ("gmpy2", "mpmath", "numpy", "python-flint", "scipy")
_COUNTS = ("order", "digits", "verified_digits")
_ERRORS = ("max_error", "max_error_at", "max_error_inside")


def compute(batch: Batch) -> Iterator[Record]:
    """A record for each run, in order."""
    shared = batch.runs[0]
    method = METHODS[shared["method"]]
    varying = [option for option in method.keywords if option.key in TRUNCATION_KEYS]

    @cache
    def prepared() -> Callable[..., Any]:
        if "data" in shared and data_digest(shared["data"]) != shared["data_sha256"]:
            raise InputError(f"{shared['data']} is not the file that the sweep began with.")
        arguments = arguments_of(method, shared)
        fixed = keywords_of((o for o in method.keywords if o not in varying), shared)
        if method.series:
            return resolve_name(method.series)(*arguments, reserve=batch.reserve, **fixed)
        return partial(method.load(), *arguments, **fixed)

    for settings in batch.runs:
        yield _record(lambda own: prepared()(**keywords_of(varying, own)), settings)


def failure(settings: Settings, message: str, seconds: float = 0) -> Record:
    """The record of a run that gave no result."""
    return {**_about(settings, seconds), "error": message}


def _record(method: Callable[[Settings], Any], settings: Settings) -> Record:
    start = time.process_time()
    try:
        with warnings.catch_warnings(), reproducible():
            warnings.simplefilter("ignore", HiprecWarning)  # They are recorded.
            outcome = method(settings)
            result = _encode_result(outcome)
            if settings.get("certify"):
                result |= _encode_proof(outcome)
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


def _encode_proof(fit: Fit) -> dict[str, Any]:
    certificate = certify(fit)
    if not certificate.proved:
        return {"warnings": [*fit.warnings, f"Not proved: {certificate.reason}"]}
    return {
        "proved_lower": encode_number(certificate.lower),
        "proved_upper": encode_number(certificate.upper),
        "warnings": [*fit.warnings, *filter(None, [certificate.reason])],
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
