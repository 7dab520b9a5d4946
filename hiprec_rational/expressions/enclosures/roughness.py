"""How much of an expression can hide between the samples of a panel.

A narrow bump can be tiny beside f, so no test on f as a whole finds it cheaply. But it is made by
some operation g(u) in the tree, and there it is not tiny: u ranges over far more than the scale on
which g changes. So each argument u is enclosed over the panel, by balls and the mean value theorem.
The operation is *resolved* if the Taylor series of g decays over that range. Otherwise the width of
its own range counts as *roughness*, and bounds on the derivatives carry that up to the root.

So f is a part that a few samples reveal, plus a part that is no larger than the roughness.
A singularity at the panel's `anchor`, as of √x or log x, is resolved too if its argument has a
plain zero there and no other detail: it looks the same at every scale, so it hides nothing.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import gmpy2
from flint import acb, arb
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import Ball, midpoint, to_ball
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.enclosures.breakpoints import switches, vanishing_factors
from hiprec_rational.expressions.enclosures.exponentials import with_exponentials_cancelled
from hiprec_rational.expressions.enclosures.growth import growth_of
from hiprec_rational.expressions.enclosures.intervals import Range, upper_end
from hiprec_rational.expressions.enclosures.ranges import function_range, value_range
from hiprec_rational.expressions.evaluation import Evaluator, constant_ball
from hiprec_rational.expressions.functions import BESSEL_FUNCTIONS, NAN
from hiprec_rational.expressions.operations import integer_power, on_balls, on_series, rule_for
from hiprec_rational.expressions.series import NotSmoothError, from_terms, series_length, terms_of
from hiprec_rational.expressions.tree import Node, X

# A series decays if its last two terms, of this many, are below this share of its first two after
# the constant. That lets exp and sin see an argument move by ±4, and 1/u see u change by ±70%.
_TERMS, _DECAY = 12, 0.05
# At that rate of decay, the rest of a series is below this multiple of its last two terms.
_REMAINDER = 4
# A power up to this has no narrow detail of its own, whatever the range of its base.
_GENTLE_POWER = 16
# The highest order of a zero at the anchor that is recognised.
_ZERO_ORDER = 8
# Near the anchor, the leading term of an argument may vary by this factor over the panel.
_STEADY = 4
# A radius has only 30 bits, so a panel whose ends differ by more than this factor goes by ranges.
_WIDEST = 2**16
# These look the same at every scale as their argument tends to 0 or infinity,
_SCALE_FREE = ("power", "sqrt", "cbrt", "log", "log2", "log10")
# and these do once it is large.
_SCALE_FREE_FAR = ("log1p", "atan", "asinh", "acosh")
# A pole of one of these is a plain zero of its reciprocal.
_RECIPROCALS = {"csc": "sin", "sec": "cos", "csch": "sinh", "coth": "tanh", "gamma": "rgamma"}
_LINEAR = ("negative", "re", "im", "conj")
_ZERO, _UNBOUNDED = arb(0), arb.pos_inf()


class _Part(NamedTuple):
    """A node over the panel."""

    centre: Ball  # Its value in the middle.
    ball: Ball  # All its values.
    slope: Ball  # All values of its derivative, times half the length of the panel.
    rough: arb


@lru_cache(maxsize=64)
def prepared(node: Node) -> Node:
    """The same function, with every operation that is not a sum, product or choice made unary."""
    if not node.has_x or not node.children:
        return node
    children = tuple(map(prepared, node.children))
    if node.name != "general power":
        return Node(node.name, children, node.detail)
    base, exponent = children
    if not exponent.has_x and exponent.is_real:
        with working(64):  # The size of the exponent matters here, and its last digits do not.
            return Node("power", (base,), mpq(midpoint(constant_ball(exponent))))
    return Node("exp", (Node("product", (exponent, Node("log", (base,))), "**"),))


def roughness(tree: Node, x: Range, anchor: mpfr | None, *, relative: bool = False) -> mpfr:
    """A bound on the detail of a `prepared` tree that a few samples in x would not reveal.

    No breakpoint may lie inside x. `anchor` is an end of x, possibly infinite, at which the tree
    may be singular. If `relative`, the bound is on the detail of f relative to |f|.
    It is NaN if the tree has no value in the middle of x.
    """
    panel = _Panel(x, anchor)
    tree = with_exponentials_cancelled(tree, x, panel.part(X).centre)
    part = panel.part(tree)
    if not part.centre.is_finite():
        return gmpy2.nan()
    if relative:
        inverse = panel.apply(_reciprocal(tree), part)
        size = panel.bounded(tree, part)
        return upper_end(_times(inverse.rough, size))
    return upper_end(part.rough)


@dataclass(frozen=True)
class _Panel:
    x: Range
    anchor: mpfr | None

    def part(self, node: Node) -> _Part:
        if not node.has_x:
            value = _constant(node, working_bits())
            return _Part(value, value, _ZERO, _ZERO)
        if node.name == "x":
            return self._variable
        parts = [self.part(child) for child in node.children]
        if node.name == "sum":
            return self._tightened(node, _sum(parts, node.detail))
        if node.name == "product":
            total = parts[0]
            for child, part, sign in zip(
                node.children[1:], parts[1:], node.detail[1:], strict=True
            ):
                total = _product(
                    total, part if sign == "*" else self.apply(_reciprocal(child), part)
                )
            return self._tightened(node, total)
        if node.name in ("min", "max"):
            # Each change of branch is a breakpoint, so one branch holds on the whole panel.
            pick = min if node.name == "min" else max
            return pick(parts, key=lambda part: part.centre.real.mid())
        return self.apply(node, parts[0])

    def apply(self, node: Node, u: _Part) -> _Part:
        """g(u), for the node's own operation g."""
        g = on_balls(node)
        if node.name in _LINEAR:
            return _Part(g(u.centre), g(u.ball), g(u.slope), u.rough)
        centre = g(u.centre)
        if not node.has_x:
            return _Part(centre, centre, _ZERO, _ZERO)
        if node.name in ("abs", "sign") and isinstance(u.centre, arb):
            if node.name == "sign":
                return _Part(centre, centre, _ZERO, _ZERO)
            side = u.centre.mid().sgn()
            return _Part(centre, side * u.ball, side * u.slope, u.rough)
        if node.name == "power" and _is_gentle(node.detail):
            return self._tightened(node, _power(u, int(node.detail)))
        argument = self.bounded(node.children[0], u)
        if found := _by_series(node, u._replace(ball=argument), centre):
            return self._tightened(node, found)
        if u.rough.is_zero() and self.anchor is not None and self._is_scale_free(node, argument):
            return _Part(centre, _image(node, argument), NAN, _ZERO)
        return self._tightened(node, _Part(centre, _image(node, argument), NAN, _UNBOUNDED))

    def bounded(self, node: Node, part: _Part) -> Ball:
        """The part's ball or, where balls overflow or divide by zero, one from its range."""
        if part.ball.is_finite() or not node.is_real:
            return part.ball
        anchor = self.anchor if self.anchor is not None and gmpy2.is_finite(self.anchor) else None
        found = value_range(node, self.x, anchor)
        if abs(self.x).lower >= 1:
            found = found.within(growth_of(node, self.x).values())
        return found.ball()

    @cached_property
    def _variable(self) -> _Part:
        lower, upper = self.x.lower, self.x.upper
        if not self.x.is_finite:
            return _Part(2 * to_ball(min(lower, upper, key=abs)), NAN, NAN, _ZERO)
        start, stop = to_ball(lower), to_ball(upper)
        sizes = abs(self.x)
        if sizes.upper > _WIDEST * sizes.lower > 0:
            return _Part((start + stop) / 2, NAN, NAN, _ZERO)
        return _Part((start + stop) / 2, start.union(stop), (stop - start) / 2, _ZERO)

    def _tightened(self, node: Node, part: _Part) -> _Part:
        """The mean value theorem narrows the ball, and no roughness exceeds the ball's width."""
        ball = _narrower(part.ball, part.centre + part.slope * arb(0, 1))
        if part.rough.is_zero():
            return part._replace(ball=ball)
        ball = self.bounded(node, part._replace(ball=ball))
        width = 2 * _radius(ball)
        return part._replace(ball=ball, rough=part.rough if part.rough < width else width)

    def _is_scale_free(self, node: Node, argument: Ball) -> bool:
        """Whether g(u) is unresolved only because of a plain singularity at the anchor."""
        is_power = node.name in _SCALE_FREE and abs(node.detail or 0) <= _GENTLE_POWER
        child = node.children[0]
        if gmpy2.is_infinite(self.anchor):
            if not child.is_real or abs(self.x).lower < 1:
                return False
            growth = growth_of(child, self.x)
            is_far = node.name in _SCALE_FREE_FAR and abs(growth.values()).lower >= 2
            return (is_power or is_far) and _is_steady(growth.factor.ball())
        is_modulus = node.name in ("abs", "sign")
        factors = [factor for switch in switches(node) for factor in vanishing_factors(switch)]
        is_small = is_power or is_modulus or _radius(argument) <= 1
        return is_small and bool(factors) and all(map(self._has_plain_zero, factors))

    def _has_plain_zero(self, node: Node) -> bool:
        """Whether the node is (x − anchor)^k, with k ≥ 0, times a factor that hardly varies."""
        is_logarithm = node.name in ("log", "log2", "log10") and node.is_real
        if is_logarithm and abs(value_range(node, self.x, self.anchor)).lower >= 1:
            return True  # As in 1/log x. The logarithm is resolved, and far from its own zero.
        f = _evaluator(node)
        blurred = to_ball(self.anchor) * arb(1, (1, 8 - working_bits()))
        terms = f.taylor(blurred, _ZERO_ORDER + 1) or []
        order = next((k for k, term in enumerate(terms) if not term.contains(0)), None)
        if order is None:
            inverse = _RECIPROCALS.get(node.name)
            return inverse is not None and self._has_plain_zero(Node(inverse, node.children))
        over_panel = f.taylor(self.x.ball(), order + 1)
        return over_panel is not None and _is_steady(over_panel[order])


def _by_series(node: Node, u: _Part, centre: Ball) -> _Part | None:
    """g(u), if the series of g about the middle of the panel decays over the range of u."""
    if not (u.ball.is_finite() and centre.is_finite()):
        return None
    reach = (u.ball - u.centre).abs_upper()
    if reach.is_zero():
        return _Part(centre, centre, _ZERO, _ZERO)
    if any(u.ball.contains(corner) for corner in rule_for(node).corners):
        return None
    is_modulus = node.name in ("abs", "sign")  # Of a complex u. They are as smooth as 1/u is.
    terms = _series(_reciprocal(X) if is_modulus else node, u.centre, reach)
    if terms is None:
        return None
    sizes = [term.abs_upper() for term in terms]
    tail = sizes[-1] + sizes[-2]
    if not tail <= _DECAY * (terms[1].abs_lower() + terms[2].abs_lower()):
        return None
    if is_modulus:
        gain = 1 if node.name == "abs" else 1 / u.ball.abs_lower()
        slope = _around(centre - centre, gain * u.slope.abs_upper())
        return _Part(centre, on_balls(node)(u.ball), slope, _times(u.rough, arb(gain)))
    # FLINT's enclosures of Bessel and gamma functions are far too wide, so the series serves too.
    # It serves alone for Bessel functions, where a wide ball can take FLINT a second.
    ball = _around(centre, sum(sizes[1:]) + _REMAINDER * tail)
    if node.name not in BESSEL_FUNCTIONS:
        ball = _narrower(on_balls(node)(u.ball), ball)
    bend = sum(k * sizes[k] for k in range(2, _TERMS)) + _TERMS * _REMAINDER * tail
    derivative = _around(terms[1], bend) / reach
    return _Part(centre, ball, derivative * u.slope, _times(u.rough, derivative))


def _series(node: Node, centre: Ball, step: arb) -> list[Ball] | None:
    """The terms of g(centre + step·s). On a branch cut, those from just beside it."""
    starts = [centre, centre + acb(1, 1) * step / 1024] if isinstance(centre, acb) else [centre]
    with series_length(_TERMS):
        for start in starts:
            try:
                return terms_of(on_series(node)(from_terms([start, step])))
            except NotSmoothError:
                continue
    return None


def _sum(parts: list[_Part], signs: str) -> _Part:
    centre, ball, slope, rough = parts[0]
    for part, sign in zip(parts[1:], signs[1:], strict=True):
        if sign == "+":
            centre, ball, slope = centre + part.centre, ball + part.ball, slope + part.slope
        else:
            centre, ball, slope = centre - part.centre, ball - part.ball, slope - part.slope
        rough += part.rough
    return _Part(centre, ball, slope, rough)


def _product(u: _Part, v: _Part) -> _Part:
    rough = _times(u.rough, v.ball) + _times(v.rough, u.ball)
    return _Part(u.centre * v.centre, u.ball * v.ball, u.slope * v.ball + u.ball * v.slope, rough)


def _power(u: _Part, exponent: int) -> _Part:
    """Powers of the ends are far tighter than the power of a wide ball."""

    def raised(k: int) -> Ball:
        if isinstance(u.ball, acb) or not u.ball.is_finite():
            return u.ball**k
        ends = (
            (u.ball.lower(), u.ball.upper()) if k % 2 else (u.ball.abs_lower(), u.ball.abs_upper())
        )
        return (ends[0] ** k).union(ends[1] ** k)

    derivative = exponent * raised(exponent - 1)
    rough = _times(u.rough, derivative)
    return _Part(integer_power(u.centre, exponent), raised(exponent), derivative * u.slope, rough)


def _image(node: Node, u: Ball) -> Ball:
    """A ball that holds g on a wide ball."""
    if isinstance(u, acb) or not u.is_finite():
        return on_balls(node)(u)
    return function_range(node, Range.of(u)).ball()


def _is_gentle(exponent: mpq) -> bool:
    return exponent.denominator == 1 and 0 < exponent <= _GENTLE_POWER


def _is_steady(ball: Ball) -> bool:
    return ball.is_finite() and ball.abs_upper() < _STEADY * ball.abs_lower()


def _reciprocal(node: Node) -> Node:
    return Node("power", (node,), mpq(-1))


def _times(rough: arb, factor: Ball) -> arb:
    """rough·|factor|, where no roughness stays none even if the factor is unbounded."""
    if rough.is_zero():
        return rough
    return rough * factor.abs_upper() if rough.is_finite() and factor.is_finite() else _UNBOUNDED


def _radius(ball: Ball) -> arb:
    return ball.real.rad() + ball.imag.rad() if ball.is_finite() else _UNBOUNDED


def _around(centre: Ball, radius: arb) -> Ball:
    error = arb(0, 1) * radius
    return centre + (acb(error, error) if isinstance(centre, acb) else error)


def _narrower(first: Ball, second: Ball) -> Ball:
    return second if _radius(second) < _radius(first) else first


_evaluator = lru_cache(maxsize=64)(Evaluator)


@lru_cache(maxsize=1024)
def _constant(node: Node, bits: int) -> Ball:
    return constant_ball(node)
