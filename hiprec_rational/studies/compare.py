"""One problem in float64 and in multiprecision, side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import show, to_json
from hiprec_rational.errors import HiprecError, InputError
from hiprec_rational.limits import MAX_SAMPLES, check_choice
from hiprec_rational.methods.driver import silenced
from hiprec_rational.methods.fit import Fit, beside_stahl
from hiprec_rational.methods.loewner.results import LoewnerFit, Spectrum, leading_values
from hiprec_rational.methods.summary import Rows, Summarised, summary_of
from hiprec_rational.methods.table import METHODS
from hiprec_rational.plotting import Plottable
from hiprec_rational.progress import stage
from hiprec_rational.studies.doubles import measured_in_doubles

# A double singular value counts as right while it is within this fraction of the true one.
_RIGHT = 0.01
_SHOWN_DIGITS = 7


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result, Summarised, Plottable):
    """A result in multiprecision and in doubles, and what sets them apart.

    Attributes:
        multi: The multiprecision result.
        double: The double result, or None if that run failed.
        singular_values_agree: How many leading double singular values are right to 1%.
        double_error_measured: The double model's error, evaluated in doubles.
        double_error_true: The same model's error, measured in multiprecision.
        double_failure: Why the double run failed, if it did.
    """

    multi: Any  # The method's own result, and likewise `double`.
    double: Any = None
    singular_values_agree: int | None = None
    double_error_measured: Real | None = None
    double_error_true: Real | None = None
    double_failure: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.multi.warnings

    def to_dict(self) -> dict[str, Any]:
        """The multiprecision result's keys, with the double result under `double`."""
        names = (
            "singular_values_agree",
            "double_error_measured",
            "double_error_true",
            "double_failure",
        )
        own = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        double = {} if self.double is None else {"double": self.double.to_dict()}
        return self.multi.to_dict() | to_json(own, 15) | double

    def _summary(self) -> list[tuple[str, ...]]:
        multi, double = self.multi, self.double
        if double is None:
            return [*summary_of(multi), ("float64", f"failed. {self.double_failure}")]
        rows: list[tuple[str, ...]] = [("", "float64", f"{multi.digits} digits")]
        if isinstance(multi, Fit):
            true = _brief(multi.max_error)
            rows += [
                ("order", str(double.order), str(multi.order)),
                ("error, as measured", _brief(self.double_error_measured), true),
                ("error, in truth", _brief(double.max_error), true),
                *_off_poles(double, multi),
                ("at x =", show(double.max_error_at), show(multi.max_error_at)),
            ]
        if (right := self.singular_values_agree) is not None:
            pairs = list(zip(double.singular_values, multi.singular_values, strict=False))
            marks = {1, getattr(multi, "order", 1), right, right + 1, len(pairs)}
            rows += [
                (f"σ_{k}", *map(_brief, pairs[k - 1])) for k in sorted(marks) if 0 < k <= len(pairs)
            ]
            rows.append(("σ right to 1%", f"the first {right}", ""))
        return rows

    def _shown(self) -> Rows:
        return beside_stahl(self._summary(), self.multi)


def compare(method: str | Callable[..., Any], *arguments: Any, **options: Any) -> Comparison:
    """Run a method in multiprecision and in float64.

    Args:
        method: Its name, or its function.
        *arguments, **options: The method's own. `digits` and `backend` apply to the multiprecision
            run, and the double run is forced past its rounding level if need be.

    Returns:
        A `Comparison`.

    >>> import hiprec_rational as hr
    >>> both = compare("loewner", hr.sample("abs(x)", hr.points.newman(64)), order=20)
    >>> abs(both.double_error_true / both.multi.max_error - 1) < 1e-6
    True
    """
    name = getattr(method, "__name__", method)
    spelt = name.replace("_", "-") if isinstance(name, str) else name
    row = METHODS[check_choice("method", spelt, METHODS)]
    if options.get("backend") == "float64":
        raise InputError("compare runs float64 itself. Choose fast or mpmath to set beside it.")
    multi = row.load()(*arguments, **options)
    forced = {"force": True} if row.is_fit else {}
    try:
        with stage("float64"), silenced():
            double = row.load()(
                *arguments, **options | forced | {"backend": "float64", "digits": None}
            )
    except HiprecError as error:
        return Comparison(multi=multi, double_failure=str(error))
    if isinstance(multi, LoewnerFit | Spectrum):
        double, multi = _with_long_spectra(double, multi)
    is_fit = isinstance(double, Fit)
    return Comparison(
        multi=multi,
        double=double,
        singular_values_agree=_count_right(double, multi)
        if hasattr(multi, "singular_values")
        else None,
        double_error_measured=measured_in_doubles(double, multi) if is_fit else None,
        double_error_true=double.max_error if is_fit else None,
    )


def _with_long_spectra(double: Any, multi: Any) -> tuple[Any, Any]:
    """Both results with singular values well past the place where the double ones level off."""
    values = leading_values(double, MAX_SAMPLES)
    with working(DOUBLE_BITS):
        above = sum(value > values[0] * 2.0**-DOUBLE_BITS * 8 for value in values)
    count = max(len(multi.singular_values), above + above // 3 + 10)
    true = leading_values(multi, count) or multi.singular_values
    return replace(double, singular_values=values[:count]), replace(multi, singular_values=true)


def _count_right(double: Any, multi: Any) -> int:
    pairs = list(zip(double.singular_values, multi.singular_values, strict=False))
    with working(DOUBLE_BITS):
        return next((k for k, (a, b) in enumerate(pairs) if abs(a - b) > _RIGHT * b), len(pairs))


def _off_poles(double: Fit, multi: Fit) -> list[tuple[str, ...]]:
    if double.max_error_off_poles is None and multi.max_error_off_poles is None:
        return []
    errors = (fit.max_error_off_poles or fit.max_error for fit in (double, multi))
    return [("error, off the poles", *map(_brief, errors))]


def _brief(value: Real) -> str:
    return show(value, _SHOWN_DIGITS)
