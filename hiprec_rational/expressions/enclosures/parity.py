"""Whether an expression is even or odd, as far as its form shows. No values are compared."""

from math import prod

from hiprec_rational.expressions.tree import Node

EVEN, ODD, NEITHER = 1, -1, 0
_EVEN_FUNCTIONS = ("abs", "cos", "sec", "cosh", "sech", "sinc")
_ODD_FUNCTIONS = (
    *("negative", "sign", "sin", "tan", "cot", "csc", "sinh", "tanh", "coth", "csch"),
    *("asin", "atan", "asinh", "atanh", "erf", "erfi", "si"),
)


def parity(node: Node) -> int:
    """The s with f(−x) = s·f(x) for real x, or NEITHER if the form of a real tree shows none."""
    if not node.is_real:
        return NEITHER
    if node.name == "x":
        return ODD
    parts = [parity(child) for child in node.children]
    if all(part == EVEN for part in parts):
        return EVEN
    if node.name == "product":
        return prod(parts)
    if any(part != ODD for part in parts):
        return NEITHER
    if node.name == "power" and node.detail.denominator == 1:
        return ODD if node.detail.numerator % 2 else EVEN
    if node.name in _EVEN_FUNCTIONS:
        return EVEN
    return ODD if node.name == "sum" or node.name in _ODD_FUNCTIONS else NEITHER
