"""The one measurement of error that every method's result goes through."""

from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, is_complex, largest, rms
from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core

# A result with fewer trustworthy digits than this has been shaped by rounding.
TRUSTED_DIGITS = 8


class RoundingWarning(str):
    """A sentence that doubts a result's digits, and that a confirming run can withdraw."""


@stage("error")
def measure(
    r: Rational, target: Target, table: Table, warnings: list[str] | None = None
) -> dict[str, Any]:
    """The keyword arguments of `Fit` that give the error, and what it was measured against.

    Whatever the search could not resolve is added to `warnings`.
    """
    if not target.is_continuum:
        return {"_target": target} | _on_samples(r, target)
    curve = ErrorCurve(r, target)
    errors = on_interval(curve, table.x)
    if warnings is not None:
        warnings += [*curve.warnings, *target.continuum()[0].warnings]
    return {"_target": target} | errors


def on_interval(curve: ErrorCurve, points: Array) -> dict[str, Any]:
    """The errors of a `Fit` on a domain. `points` are its samples, if it was given any."""
    worst = curve.maximum()
    found = {"max_error": abs(worst.error), "max_error_at": worst.x}
    if curve.poles and (peak := curve.off_poles()) is not None:
        found["max_error_off_poles"] = abs(peak.error)
    if len(points) and not is_complex(points):
        found["max_error_inside"] = abs(curve.maximum(min(points), max(points)).error)
    return {key: to_mpmath(rounded(value)) for key, value in found.items()}


def _on_samples(r: Rational, target: Target) -> dict[str, Any]:
    # The data are taken again, with the digits that a small difference from them needs.
    with extra_bits(working_bits() + 32):
        table = target.table()
        differences = _differences(r, table)
    errors = largest_entries(differences)
    worst = _first_largest(errors)
    found = {
        "max_error": errors[worst],
        "max_error_at": table.x[worst],
        "max_error_inside": errors[worst],
        "rms_error": rms(differences),
    }
    return {key: to_mpmath(rounded(value)) for key, value in found.items()}


def sample_errors(r: Rational, table: Table) -> Array:
    """|f − r| at each sample: for matrices, of the worst entry."""
    with extra_bits(working_bits()):
        differences = _differences(r, table)
    return largest_entries(differences)


def rms_error(r: Rational, table: Table, weights: Array | None = None) -> mpfr:
    """Over all samples and entries, at the working precision. `weights` has one for each sample."""
    differences = _differences(r, table)
    return rms(differences if weights is None else differences * weights[:, None])


def _differences(r: Rational, table: Table) -> Array:
    return (table.y - core(r).values(table.x).reshape(table.y.shape)).reshape(len(table.x), -1)


def largest_entries(values: Array) -> Array:
    """The largest modulus at each sample, which is the first axis."""
    return np.abs(values).max(axis=tuple(range(1, values.ndim)))


def _first_largest(errors: Array) -> int:
    """Among errors that tie but for rounding, the first, so that precisions agree on it."""
    return int(np.argmax(errors >= largest(errors) * (1 - gmpy2.exp2(-working_bits() // 2))))


def rounding_scale(table: Table) -> mpfr:
    """How far r can move for a relative change of 1 in the values, or in the poles: |x·f′|."""
    rises = largest_entries(np.diff(table.y, axis=0))
    runs = np.diff(table.x) / np.maximum(np.abs(table.x[1:]), np.abs(table.x[:-1]))
    return max(largest(table.y), largest(rises / runs))


def rounding_warnings(error: Real | mpfr, scale: mpfr, digits: int) -> tuple[str, ...]:
    """A warning if the error is so near the rounding level of values of size `scale`."""
    error, scale = abs(rounded(error)), abs(rounded(scale))
    if not error or not error < scale * mpfr(10) ** (TRUSTED_DIGITS - digits):
        return ()
    needed = int(gmpy2.log10(scale / error)) + 2 * TRUSTED_DIGITS + 4
    return (
        RoundingWarning(
            f"The error is near the rounding level of {digits} digits, so rounding has shaped it. "
            f"Try {needed} digits."
        ),
    )
