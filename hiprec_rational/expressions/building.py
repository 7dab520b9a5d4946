"""Nodes as the parser builds them: rational constants folded, other constants checked."""

import operator

import gmpy2
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.evaluation import (
    HUGE,
    TINY,
    Evaluator,
    TooLargeError,
    constant_ball,
)
from hiprec_rational.expressions.functions import BESSEL_FUNCTIONS
from hiprec_rational.expressions.operations import chain
from hiprec_rational.expressions.tree import Node, number
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT

# Past these, one value takes too long or is out of range for nearly every x.
MAX_POWER = 10**6
MAX_BESSEL_ORDER = 1000
# A longer rational is left unevaluated, since GMP aborts on one that it cannot store.
_MAX_FOLDED_BITS = bits_for(MAX_DECIMAL_EXPONENT)
# Enough to tell the size of a constant.
_CHECK_BITS = 64
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def combine(name: str, terms: list[Node], signs: str) -> Node:
    """A sum or a product, by `name`. `signs` has one of `+-` or `*/` for each term."""
    if len(terms) == 1:
        return terms[0]
    values = [_rational(term) for term in terms]
    rationals = [value for value in values if value is not None]
    if any(sign == "/" and value == 0 for sign, value in zip(signs, values, strict=True)):
        raise InputError("This divides by zero")
    if len(rationals) == len(terms) and sum(map(_size, rationals)) <= _MAX_FOLDED_BITS:
        return number(chain(signs, _EXACT)(*values))
    return _checked(Node(name, tuple(terms), signs))


def negative(node: Node) -> Node:
    """The node with its sign changed."""
    value = _rational(node)
    return Node("negative", (node,)) if value is None else number(-value)


def power(base: Node, exponent: Node) -> Node:
    """base^exponent. A rational exponent is kept exactly, as the detail of a `power` node."""
    if base.name == "e":
        return call("exp", [exponent])
    if not exponent.has_x:
        with working(_CHECK_BITS):
            if abs(constant_ball(exponent)) > MAX_POWER:
                raise InputError(f"The exponent is past the limit of ±{MAX_POWER}")
    value, fixed = _rational(base), _rational(exponent)
    if fixed is None:
        return _checked(Node("general power", (base, exponent)))
    if value and fixed.denominator == 1 and _size(value) * abs(fixed) <= _MAX_FOLDED_BITS:
        return number(value ** int(fixed))
    return _checked(Node("power", (base,), fixed))


def call(name: str, arguments: list[Node]) -> Node:
    """A named function of its arguments."""
    if name in ("min", "max"):
        if len(arguments) < 2:
            raise InputError(f"{name} takes two or more arguments")
        return _checked(Node(name, tuple(arguments)))
    count = 2 if name == "pow" or name in BESSEL_FUNCTIONS else 1
    if len(arguments) != count:
        wanted = "one argument" if count == 1 else "two arguments"
        raise InputError(f"{name} takes {wanted}, not {len(arguments)}")
    if name == "pow":
        return power(*arguments)
    if count == 1:
        return _checked(Node(name, tuple(arguments)))
    order = _rational(arguments[0])
    if order is None or abs(order) > MAX_BESSEL_ORDER:
        raise InputError(
            f"{name} takes its order first: a rational number within ±{MAX_BESSEL_ORDER}"
        )
    return _checked(Node(name, (arguments[1],), order))


def _checked(node: Node) -> Node:
    """Refuse a constant that is undefined or past the limit, before anything is built on it."""
    if node.has_x:
        return node
    too_large = InputError(f"A constant is past the limit of 1e±{MAX_DECIMAL_EXPONENT} in size")
    with working(_CHECK_BITS):
        size = abs(constant_ball(node))
        if size > HUGE or 0 < size.upper() < TINY:
            raise too_large
        try:
            defined = size < HUGE or gmpy2.is_finite(Evaluator(node).value(mpfr(0)))
        except TooLargeError:
            raise too_large from None
    if not defined:
        raise InputError("A constant is undefined, not real or too large")
    return node


def _rational(node: Node) -> mpq | None:
    return node.detail if node.name == "number" and isinstance(node.detail, mpq) else None


def _size(value: mpq) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()
