"""The five kinds of sample points in Gosea and Antoulas's study, as recipes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gmpy2
from flint import acb
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, to_list, vector
from hiprec_rational.arithmetic.convert import from_ball, to_ball
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import (
    MAX_SAMPLES,
    check_choice,
    check_digits,
    check_flag,
    check_integer,
)
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_constant,
    evaluate_constant,
)
from hiprec_rational.problem.domain import Interval, as_interval

_DEFAULT_INNER = 2.0**-10
_GUARD_BITS = 64


def _linspace(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [(a * (n - 1 - k) + b * k) / (n - 1) for k in range(n)] if n > 1 else [b]


def _logspace(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [a * (b / a) ** (mpfr(k) / (n - 1)) for k in range(n)] if n > 1 else [b]


def _chebyshev(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    angle = gmpy2.const_pi() / (2 * n)
    return [(a + b) / 2 + (b - a) / 2 * gmpy2.sin(k * angle) for k in range(1 - n, n, 2)]


def _newman(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [b * gmpy2.exp(-k / gmpy2.sqrt(n)) for k in range(n, 0, -1)]


def _zolotarev(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    """b·dn((k − ½)K′/n; ℓ′) with ℓ = a/b, as a quotient of theta functions."""
    with extra_bits(4 * abs(gmpy2.get_exp(a / b))):
        modulus = a / b
        ratio = gmpy2.agm(1, modulus) / gmpy2.agm(1, gmpy2.sqrt(1 - modulus**2))
        tau = acb(0, to_ball(ratio))
        thetas = (acb.modular_theta(acb(2 * k - 1) / (4 * n), tau) for k in range(n, 0, -1))
        scale = b * gmpy2.sqrt(modulus)
        return [scale * from_ball((theta[2] / theta[3]).real) for theta in thetas]


_LAYOUTS: dict[str, Callable[[int, mpfr, mpfr], list[mpfr]]] = {
    "linspace": _linspace,
    "logspace": _logspace,
    "chebyshev": _chebyshev,
    "newman": _newman,
    "zolotarev": _zolotarev,
}
KINDS = tuple(_LAYOUTS)


@dataclass(frozen=True)
class Points:
    """A recipe for points, which each method evaluates at its own working precision."""

    kind: str
    count: int
    interval: Interval
    inner: Constant | None
    origin: bool
    endpoints: bool

    def evaluate(self, *, digits: int) -> list[Any]:
        """The points in ascending order, as mpmath numbers."""
        with working(bits_for(check_digits(digits))):
            return to_list(self._values())

    def _values(self) -> Array:
        """The points in ascending order, at the working precision."""
        bits = working_bits()
        lower, upper = self.interval.ends()
        with extra_bits(_GUARD_BITS):
            laid = self._mirrored() if self.interval.is_symmetric else self._one_sided()
        points = {min(max(+point, lower), upper) for point in laid}
        if len(points) < self.count:
            digits = 2 * round(bits / 3)
            raise PrecisionError(
                f"Some of the {self.count} points are equal at this precision. "
                f"Try {digits} digits.",
                digits,
            )
        if self.origin and lower <= 0 <= upper:
            points.add(mpfr(0))
        if self.endpoints:
            points.update((lower, upper))
        return vector(sorted(points))

    def _mirrored(self) -> list[mpfr]:
        outer = self.interval.ends()[1]
        positive = _LAYOUTS[self.kind](self.count // 2, self._inner(outer), outer)
        return [-point for point in positive] + positive

    def _one_sided(self) -> list[mpfr]:
        lower, upper = self.interval.ends()
        layout = _LAYOUTS[self.kind]
        if self.kind in ("linspace", "chebyshev"):
            # A point that is 0 but for rounding would stand beside the origin.
            noise = (upper - lower) * gmpy2.exp2(8 - working_bits())
            return [x if abs(x) > noise else mpfr(0) for x in layout(self.count, lower, upper)]
        # The clustering kinds crowd toward the lower end, or the upper if that is nearer 0.
        sign, near, far = (-1, -upper, -lower) if upper <= 0 else (1, lower, upper)
        if near > 0 and self.kind != "newman" and self.inner is None:
            return [sign * x for x in layout(self.count, near, far)]
        return [sign * (near + x) for x in layout(self.count, self._inner(far - near), far - near)]

    def _inner(self, outer: mpfr) -> mpfr:
        if self.inner is None:
            return _DEFAULT_INNER * min(outer, mpfr(1))
        return evaluate_constant(self.inner)


def laid_points(recipe: Points) -> Array:
    """The recipe's points in ascending order, at the working precision."""
    return recipe._values()


def make_points(
    kind: str,
    count: int,
    *,
    interval: Any = (-1, 1),
    inner: Any = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """Check a recipe. `hiprec_rational.points` describes the options."""
    check_choice("kind of points", kind, KINDS)
    count = check_integer("count", count, 1, MAX_SAMPLES)
    span = as_interval(interval)
    if not span.is_finite:
        raise InputError(f"{kind} points need a finite interval, not {span}.")
    if span.is_symmetric and count % 2:
        raise InputError(
            f"count must be even, not {count}: points on {span} come in mirror pairs, "
            "and the origin is added on top."
        )
    if inner is not None:
        inner = as_constant(inner, "inner")
        with working(COMPARISON_BITS):
            lower, upper = span.ends()
            if not 0 < evaluate_constant(inner) < (upper if span.is_symmetric else upper - lower):
                raise InputError(f"inner must be positive and fall inside the interval {span}.")
    return Points(
        kind, count, span, inner, check_flag("origin", origin), check_flag("endpoints", endpoints)
    )
