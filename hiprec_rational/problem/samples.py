"""Samples of a function: exact data, or a recipe that is evaluated at the working precision."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    real_if_possible,
    to_list,
    to_matrix,
    vector,
)
from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact, is_finite
from hiprec_rational.arithmetic.precision import (
    bits_for,
    digits_for,
    extra_bits,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.public_types import Number, NumbersLike, Value
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import check_digits, check_flag
from hiprec_rational.memory import number_bytes, require
from hiprec_rational.pickles import Portable
from hiprec_rational.problem.constants import COMPARISON_BITS
from hiprec_rational.problem.domain import Domain, DomainLike, Interval, as_domain
from hiprec_rational.problem.function import Function, as_function
from hiprec_rational.problem.points import Points, laid_points
from hiprec_rational.problem.sample_checks import (
    as_points,
    as_values,
    dropped_warnings,
    first_of_each,
    held_digits,
)

# The values of samples: numbers, or matrices as mpmath's, NumPy's or nested lists.
ValuesLike: TypeAlias = NumbersLike | Iterable[NumbersLike] | Iterable[Iterable[NumbersLike]]

# Doubles always draw the warning that data are taken as exact, even at a lower precision.
_DOUBLE_ACCURACY = 16
# A function may have a few singular points. More failures, over a tenth, mean a wrong interval.
_SINGULAR_POINTS, _SINGULAR_SHARE = 3, 10
_GUARD_BITS = 32  # For the product 2πf, so that it is rounded once.


class TakenAsExact(str):
    """The warning that data have few digits. A method that expects errors in them may drop it."""


@dataclass(frozen=True)
class Table:
    """Samples at the working precision: distinct points, and finite values."""

    x: Array  # (n,)
    y: Array  # (n,), or (n, outputs, inputs) for matrix values
    derivatives: Array | None  # Shaped as y, where the user gave them.
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Provenance:
    """What is known about samples besides their numbers."""

    function: Function | None = None
    domain: Domain | None = None
    accuracy: int | None = None  # The digits that data hold, where that is limited.
    is_frequency_response: bool = False
    is_scattering: bool = False  # Whether the values are S-parameters, which should be passive.
    is_imaginary_axis: bool = False  # Whether they were read as Matsubara data, of no system.


class Samples(Portable):
    """Given values at given points. Fits measure their errors at these points.

    Text and `Fraction` input is exact. A point that is repeated with the same value counts once,
    and a sample that is NaN or infinite is dropped with a warning.

    Args:
        x: The points, real or complex.
        y: A number or a matrix for each point.
        derivatives: f′ at each point, for the partitions that put a point on both sides.
        frequency_response: Whether these are samples of a real system at x = iω, which the methods
            complete by their conjugates.

    >>> len(Samples(["0.1", "0.2", "0.2"], ["1/3", "2+i", "2+i"]))
    2
    """

    _function: Function | None = None
    _interval: Domain | None = None
    _accuracy: int | None = None  # The digits that the values hold, where that is limited.
    _frequency_response = False
    _scattering = False
    _imaginary_axis = False

    def __init__(
        self,
        x: NumbersLike,
        y: ValuesLike,
        *,
        derivatives: ValuesLike | None = None,
        frequency_response: bool = False,
    ) -> None:
        points, values = as_points(x), as_values(y, "y")
        slopes = None if derivatives is None else as_values(derivatives, "derivatives")
        if len(points) != len(values):
            raise InputError(f"There are {len(points)} points but {len(values)} values.")
        if slopes is not None and slopes.shape != values.shape:
            raise InputError("The derivatives must have the same shape as the values.")
        self._accuracy = held_digits(y, values)
        self._frequency_response = check_flag("frequency_response", frequency_response)
        points, values = elementwise(exact, points), elementwise(exact, values)
        finite = np.array([all(map(is_finite, row)) for row in values.reshape(len(values), -1)])
        self._warnings = dropped_warnings(points, finite)
        kept = np.flatnonzero(finite)[first_of_each(points[finite], values[finite])]
        self._x, self._y = points[kept], values[kept]
        self._slopes = None if slopes is None else elementwise(exact, slopes[kept])

    def __len__(self) -> int:
        return len(self._x)

    def __repr__(self) -> str:
        size = "" if self._y.ndim == 1 else " of size {}×{}".format(*self._y.shape[1:])
        return f"<{len(self)} samples{size}>"

    def evaluate(self, *, digits: int) -> tuple[list[Number], list[Value]]:
        """The points and the values, as lists of mpmath numbers or matrices."""
        with working(bits_for(check_digits(digits))):
            table = self._table()
        values = to_list(table.y) if table.y.ndim == 1 else [to_matrix(y) for y in table.y]
        return to_list(table.x), values

    def _table(self) -> Table:
        _require_memory(len(self._x), self._y.size)
        slopes = None if self._slopes is None else elementwise(rounded, self._slopes)
        warnings = self._warnings
        if self._accuracy and self._accuracy <= max(
            digits_for(working_bits()) - 1, _DOUBLE_ACCURACY
        ):
            warnings = (
                TakenAsExact(
                    f"The samples hold about {self._accuracy} digits, and are taken as exact. "
                    "Longer text, fractions or mpmath numbers can hold more."
                ),
                *warnings,
            )
        return Table(_distinct(self._x), elementwise(_rounded, self._y), slopes, warnings)


class _FunctionSamples(Samples):
    """A function and its points. Values are computed when a precision is known."""

    _function: Function

    def __init__(
        self, function: Function, points: Points | Array, span: Domain | None, response: bool
    ) -> None:
        self._function, self._points, self._interval = function, points, span
        self._frequency_response = check_flag("frequency_response", response)

    def __len__(self) -> int:
        with working(COMPARISON_BITS):
            return len(self._grid())

    def __repr__(self) -> str:
        return f"<{len(self)} samples of {self._function.text}>"

    def _grid(self) -> Array:
        if isinstance(self._points, Points):
            return laid_points(self._points)
        return _distinct(self._points)

    def _table(self) -> Table:
        count = self._points.count if isinstance(self._points, Points) else len(self._points)
        _require_memory(count, count)
        x = self._grid()
        y = self._function.values(x)
        finite = np.array([all(map(gmpy2.is_finite, row)) for row in y.reshape(len(y), -1)])
        if np.count_nonzero(~finite) > max(_SINGULAR_POINTS, len(x) // _SINGULAR_SHARE):
            raise InputError(
                f"{self._function.text} has no finite value at {np.count_nonzero(~finite)} of "
                f"the {len(x)} points, the first being x = {show(x[~finite][0])}. "
                "Check the interval."
            )
        warnings = (*self._function.warnings, *dropped_warnings(x, finite))
        return Table(x[finite], real_if_possible(y[finite]), None, warnings)


def _require_memory(points: int, values: int) -> None:
    """Rounding and sorting hold a second copy of each number."""
    bits = working_bits()
    work = f"{points:,} samples at {digits_for(bits)} digits"
    require(2 * (points + values) * number_bytes(bits), work, "Use fewer samples or digits.")


class HertzSamples(Samples):
    """Samples at x = 2πif. They hold if exactly, and apply 2π at the working precision."""

    def _table(self) -> Table:
        table = super()._table()
        with extra_bits(_GUARD_BITS):
            x = elementwise(_rounded, self._x) * (2 * gmpy2.const_pi())
        return replace(table, x=_distinct(x))


def sample(
    function: Any,
    points: Points | NumbersLike,
    *,
    interval: DomainLike | None = None,
    frequency_response: bool = False,
) -> Samples:
    """Samples of a function, evaluated anew at each working precision.

    Args:
        function: An expression in x, or a callable.
        points: From `hr.points`, or any sequence of real or complex numbers.
        interval: The domain on which fits report their error. By default it is that of `points`, or
            the span of a sequence of real numbers.
        frequency_response: As for `hr.Samples`.

    >>> from hiprec_rational import points
    >>> sample("abs(x)", points.newman(8))
    <9 samples of abs(x)>
    """
    span = None if interval is None else as_domain(interval)
    if isinstance(points, Points):
        return _FunctionSamples(
            as_function(function), points, span or points.interval, frequency_response
        )
    grid = vector(dict.fromkeys(elementwise(exact, as_points(points, "points"))))
    if span is None and len(grid) > 1 and not any(isinstance(x, ComplexRational) for x in grid):
        span = Interval(min(grid), max(grid))
    return _FunctionSamples(as_function(function), grid, span, frequency_response)


def recorded_samples(
    x: NumbersLike,
    y: Array,
    source: Provenance,
    *,
    derivatives: Array | None = None,
    warnings: tuple[str, ...] = (),
    in_hertz: bool = False,
) -> Samples:
    """Samples from a file, with what the file says about them. `in_hertz` means x holds if."""
    samples = (HertzSamples if in_hertz else Samples)(
        x, y, derivatives=derivatives, frequency_response=source.is_frequency_response
    )
    samples._function, samples._interval = source.function, source.domain
    samples._accuracy, samples._scattering = source.accuracy, source.is_scattering
    samples._imaginary_axis = source.is_imaginary_axis
    samples._warnings += warnings
    return samples


def provenance(samples: Samples) -> Provenance:
    """The function, the domain, the accuracy and the symmetry, as far as they are known."""
    return Provenance(
        samples._function,
        samples._interval,
        samples._accuracy,
        samples._frequency_response,
        samples._scattering,
        samples._imaginary_axis,
    )


def table_of(samples: Samples) -> Table:
    """The samples at the working precision."""
    return samples._table()


def as_samples(value: object) -> Samples:
    """`value`, if it is a user's samples."""
    if not isinstance(value, Samples):
        raise InputError(
            f"Expected samples from Samples, sample or read_samples, not {value!r:.60}."
        )
    return value


def _rounded(value: Exact) -> Scalar:
    """As `rounded`, with the common case first, since every run rounds all the samples anew."""
    return gmpy2.mpc(value.real, value.imag) if type(value) is ComplexRational else rounded(value)


def _distinct(points: Array) -> Array:
    """The points at the working precision, which must keep them apart."""
    x = elementwise(_rounded, points)
    if len(set(x)) < len(x):
        digits = 2 * digits_for(working_bits()) + 10
        raise PrecisionError(
            f"Some sample points are equal at this precision. Try {digits} digits.", digits
        )
    return x
