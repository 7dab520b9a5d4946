"""Values and Taylor series of a tree, in ball arithmetic that is repeated until it is accurate."""

from collections.abc import Callable
from typing import Any

import flint
import gmpy2
from flint import acb, arb
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.convert import Ball, Scalar, from_ball, to_ball
from hiprec_rational.arithmetic.exact import Exact
from hiprec_rational.arithmetic.precision import bits_for, working_bits
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.functions import NAN
from hiprec_rational.expressions.operations import on_balls, on_series, rule_for
from hiprec_rational.expressions.series import (
    NotSmoothError,
    Series,
    from_terms,
    series_length,
    terms_of,
)
from hiprec_rational.expressions.tree import Node, compile_tree
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT

# Values beyond these are refused, or are taken to be 0.
HUGE = arb((1, bits_for(MAX_DECIMAL_EXPONENT)))
TINY = arb((1, -bits_for(MAX_DECIMAL_EXPONENT)))
# The most extra bits spent on one value. At the first limit, a costly function takes minutes.
MAX_CANCELLED_BITS, _MAX_COSTLY_BITS = 2**16, 2**12
_ONE = arb(1)
# An argument is well inside a cut if it stays there when multiplied by this.
_NEIGHBOURHOOD = arb(1, (1, -20))
# With these, an expression that does not cancel is accurate at the first try.
_GUARD_BITS = 30
# A ball that holds an integer is given at least this many more bits to tell itself from it.
_LEAST_PATIENCE_BITS = 1024
# A search evaluates at a few precisions over and over. More than this many are not worth keeping.
_CACHED_PRECISIONS = 32


class TooLargeError(InputError):
    """A value is past the limit on size."""


class _OutsideDomainError(Exception):
    """No precision would give a value."""


class Evaluator:
    """A tree, compiled once for each precision at which it is used."""

    def __init__(self, tree: Node) -> None:
        self.tree = tree
        nodes = list(tree.walk())
        self._holomorphic = all(rule_for(n).holomorphic for n in nodes if n.children and n.has_x)
        self._number_bits = max(_bits_of(n.detail) if n.name == "number" else 0 for n in nodes)
        is_costly = any(rule_for(n).is_costly for n in nodes if n.children)
        self._extra_bits = _MAX_COSTLY_BITS if is_costly else MAX_CANCELLED_BITS
        self._compiled: dict[tuple[Any, int, int], Callable[[Any], Any]] = {}

    def ball(self, x: Ball) -> Ball:
        """A ball that holds f on the ball x. It is finite only if f is defined on all of x."""
        return self._program(on_balls)(x)

    def taylor(self, x: Ball, length: int, step: arb = _ONE) -> list[Ball] | None:
        """Balls that hold stepᵏ f⁽ᵏ⁾/k! on the ball x, or None if f may not be smooth there."""
        if isinstance(x, acb) and not self._holomorphic:
            return None
        with series_length(length):
            try:
                program = self._program(on_series, _constant_series, length)
                return terms_of(program(from_terms([x, step][:length])))
            except NotSmoothError:
                return None

    def value(self, x: Scalar) -> Scalar:
        """f(x), right to the working precision, or NaN."""
        return self._resolve(x, self.ball, lambda ball: self._program(_snapping)(ball))

    def is_outside_domain(self, x: Scalar) -> bool:
        """Whether a part such as √u or log u has a real u on its cut, at x and all around it."""
        try:
            self._program(_checking_domain)(to_ball(x))
        except _OutsideDomainError:
            return True
        return False

    def derivative(self, x: Scalar) -> Scalar:
        """f′(x), right to the working precision, or NaN where a part of f is not smooth."""

        def slope(ball: Ball) -> Ball:
            terms = self.taylor(ball, 2)
            return NAN if terms is None else terms[1]

        return self._resolve(x, slope, lambda ball: _snapped(slope(ball)))

    def _resolve(
        self, x: Scalar, evaluate: Callable[[Ball], Ball], settle: Callable[[Ball], Ball]
    ) -> Scalar:
        """Raise the precision until `evaluate` is accurate, and past `_patience` use `settle`."""
        bits, point, saved = working_bits(), to_ball(x), flint.ctx.prec
        try:
            flint.ctx.prec = bits + _GUARD_BITS
            ball = evaluate(point)
            while not (ball.is_finite() and ball.rel_accuracy_bits() > bits + 2):
                if abs(ball) < TINY or abs(ball) > HUGE:
                    break
                patience, most = self._patience(x, bits), 4 * bits + self._extra_bits
                if not ball.is_finite() and (
                    flint.ctx.prec >= patience or self.is_outside_domain(x)
                ):
                    return gmpy2.nan()
                if flint.ctx.prec > most:
                    raise InputError(
                        f"The expression loses more than the limit of {self._extra_bits} bits "
                        "to cancellation. Write it in a form that cancels less."
                    )
                flint.ctx.prec *= 3
                previous, ball = ball, evaluate(point)
                # A wide ball may come of a tiny part that the rest magnifies, as 1 − erf x is in
                # exp(x²)·(1 − erf x). That part is not 0, and more precision may yet show it.
                is_wide = ball.is_finite() and ball.rad() > arb((1, -2 * bits))
                may_emerge = is_wide and (patience == most or _has_narrowed(previous, ball, bits))
                if flint.ctx.prec >= patience and not may_emerge:
                    ball = settle(point)
            return to_scalar(ball)
        finally:
            flint.ctx.prec = saved

    def _patience(self, x: Scalar, bits: int) -> int:
        """The precision at which a part that still holds an integer is taken to be that integer.

        It allows for cancellation of the fourth order in x and in the numbers of the expression.
        """
        spread = max(abs(gmpy2.get_exp(x.real)), x.real.precision) + self._number_bits
        return 4 * bits + min(_LEAST_PATIENCE_BITS + 4 * spread, self._extra_bits)

    def _program(self, operation: Any, constant: Any = None, length: int = 0) -> Any:
        key = operation, flint.ctx.prec, length
        if key not in self._compiled:
            if len(self._compiled) >= _CACHED_PRECISIONS:
                self._compiled.clear()
            self._compiled[key] = compile_tree(self.tree, operation, constant)
        return self._compiled[key]


def constant_ball(tree: Node) -> Ball:
    """A ball that holds a tree without x."""
    return compile_tree(tree, on_balls)(None)


def _constant_series(tree: Node) -> Series:
    ball = constant_ball(tree)
    if not ball.is_finite():
        raise NotSmoothError
    return from_terms([ball])


def _checking_domain(node: Node) -> Callable[..., Ball]:
    """The node's operation, which raises if it fails for an argument well inside its cut."""
    apply, rule = on_balls(node), rule_for(node) if node.children else None
    if rule is None or rule.cut is None or rule.poles:
        return apply
    cut, corners = rule.cut, rule.corners

    def checked(z: Ball, *exponent: Ball) -> Ball:
        value = apply(z, *exponent)
        if value.is_finite() or not all(isinstance(u, arb) for u in (z, *exponent)):
            return value
        near = z * _NEIGHBOURHOOD
        is_inside = near.is_finite() and cut(acb(near.lower())) and cut(acb(near.upper()))
        is_whole = any(u.contains_integer() for u in exponent)  # As in (−2)³, which has a value.
        if is_inside and not is_whole and not any(map(near.contains, corners)):
            raise _OutsideDomainError
        return value

    return checked if node.has_x else apply


def _has_narrowed(previous: Ball, ball: Ball, bits: int) -> bool:
    return not previous.is_finite() or ball.rad() < previous.rad() * arb((1, -bits))


def _snapping(node: Node) -> Callable[..., Ball]:
    """The node's operation, with a narrow result that holds an integer replaced by that integer.

    It is the last resort for a value such as sin(pi), which no precision proves to be 0.
    """
    apply = on_balls(node)
    return lambda *balls: _snapped(apply(*balls))


def _snapped(ball: Ball) -> Ball:
    if isinstance(ball, acb):
        return acb(_snapped(ball.real), _snapped(ball.imag))
    if 0 < ball.rad() < arb((1, -flint.ctx.prec // 2)) and ball.contains_integer():
        # Not `unique_fmpz`, which aborts on a ball with a huge exponent such as exp(-1e300).
        below = ball.mid().floor()
        return below if ball.contains(below) else ball.mid().ceil()
    return ball


def to_scalar(ball: Ball) -> Scalar:
    """The midpoint, or 0 if the ball holds 0 or underflows."""
    if isinstance(ball, acb):
        return mpc(to_scalar(ball.real), to_scalar(ball.imag))
    size = abs(ball)
    if size > HUGE:
        raise TooLargeError(f"A value is past the limit of 1e{MAX_DECIMAL_EXPONENT} in size.")
    return from_ball(ball) if size > TINY else mpfr(0)


def _bits_of(value: Exact) -> int:
    parts = (value,) if isinstance(value, gmpy2.mpq) else (value.real, value.imag)
    return max(max(p.numerator.bit_length(), p.denominator.bit_length()) for p in parts)
