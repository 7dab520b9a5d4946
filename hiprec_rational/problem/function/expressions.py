"""A function given as text."""

from typing import Any

import gmpy2
from flint import arb
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import (
    epsilon,
    working,
    working_bits,
)
from hiprec_rational.expressions import Evaluator, parse
from hiprec_rational.expressions.enclosures.breakpoints import find_breakpoints
from hiprec_rational.expressions.evaluation import TooLargeError, to_scalar
from hiprec_rational.problem.function.base import Function
from hiprec_rational.problem.function.limiting import agree, limit

# f counts as continuous if its limit and its value differ by no more than their rounding.
_LIMIT_ULPS = 16


class Expression(Function):
    """A parsed expression. Its `evaluator` also gives enclosures, for proofs."""

    is_expression = True

    def __init__(self, text: str) -> None:
        self.text, self.evaluator = text.strip(), Evaluator(parse(text))
        self.slowness = self.evaluator.tree.slowness
        self._breakpoints: dict[tuple[mpfr, mpfr, int], list[mpfr]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)

    def __call__(self, x: Scalar) -> Scalar:
        if not gmpy2.is_finite(x):
            return gmpy2.nan()
        try:
            return self.evaluator.value(x)
        except TooLargeError:
            raise self._too_large(x) from None

    def breakpoints(self, a: mpfr, b: mpfr) -> list[mpfr]:
        """The kinks and singular points in [a, b], with a warning if some may be missing."""
        key = a, b, working_bits()
        if key not in self._breakpoints:
            with working(4 * working_bits()):
                self._breakpoints[key], complete = find_breakpoints(self.evaluator.tree, a, b)
            if not complete:
                self._warn(f"{self.text} has too many kinks or singular points to locate them all.")
        return list(self._breakpoints[key])

    def _limit(self, x: Scalar) -> Scalar:
        with working(4 * working_bits()):  # Far cheaper than the points that a limit needs.
            if gmpy2.is_finite(x) and self.evaluator.is_outside_domain(x):
                return gmpy2.nan()
        value = limit(self, x)
        has_logarithm = any(node.name.startswith("log") for node in self.evaluator.tree.walk())
        if gmpy2.is_nan(value) and has_logarithm and (x == 0 or gmpy2.is_infinite(x)):
            return limit(self._far_closer, x.real)
        return value

    def _far_closer(self, x: mpfr) -> Scalar:
        """f at ±2^(±2^k), for x = ±2^±k.

        1/log(x) nears its limit only at such points, whose exponents fit in a ball but not an mpfr.
        """
        k = gmpy2.get_exp(x)
        ball = self.evaluator.ball(arb((gmpy2.sign(x), gmpy2.sign(k) * 2 ** abs(k))))
        return to_scalar(ball) if ball.rel_accuracy_bits() > abs(k) else gmpy2.nan()

    def _derivative(self, x: Scalar) -> Scalar:
        if not gmpy2.is_finite(x):
            return gmpy2.nan()
        slope = self.evaluator.derivative(x)
        if gmpy2.is_finite(slope) or isinstance(x, mpc):
            return slope
        # A part is not smooth here, but the whole may be, as x*abs(x) is at 0.
        value = self(x)
        if not gmpy2.is_finite(value) or not agree(self._limit(x), value, _LIMIT_ULPS * epsilon()):
            return gmpy2.nan()
        slope = limit(self.evaluator.derivative, x)
        return slope if gmpy2.is_finite(slope) else gmpy2.nan()
