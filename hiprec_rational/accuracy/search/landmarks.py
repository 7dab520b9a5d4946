"""The points of an interval at which a function is known, or likely, not to be smooth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import scaled
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.enclosures.breakpoints import find_breakpoints
from hiprec_rational.expressions.tree import Node
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import Expression, Function

_ARITHMETIC = ("x", "sum", "product", "negative")


@dataclass(frozen=True)
class Landmark:
    """A point to look closely at. An end or a breakpoint can `locate` itself at any precision."""

    x: mpfr
    locate: Callable[[], mpfr] | None = None


def end_of(interval: Interval, index: int) -> mpfr:
    """The lower or the upper end, to four times the working precision, as breakpoints are."""
    with working(4 * working_bits()):
        return interval.ends()[index]


def find_landmarks(interval: Interval, functions: list[Function]) -> list[Landmark]:
    """In ascending order: the ends, the breakpoints, the origins of shifted terms, and 0."""
    marks = [Landmark(end_of(interval, k), partial(end_of, interval, k)) for k in (0, 1)]
    lower, upper = marks[0].x, marks[1].x
    for function in functions:
        points = _new(function.breakpoints(lower, upper), marks, 3 * working_bits())
        marks += [Landmark(x, partial(_relocated, function, x)) for x in points]
    for function in functions:
        marks += map(Landmark, _new(_origins(function, lower, upper), marks, working_bits() - 8))
    if lower < 0 < upper:
        marks += map(Landmark, _new([mpfr(0)], marks, 0))
    return sorted(marks, key=lambda mark: mark.x)


def _new(points: list[mpfr], known: list[Landmark], bits: int) -> list[mpfr]:
    """The points that do not agree with a known one to this many bits."""
    return [x for x in points if all(abs(x - mark.x) > scaled(abs(x), -bits) for mark in known)]


def _relocated(function: Function, x: mpfr) -> mpfr:
    margin = scaled(abs(x), -64)
    found = function.breakpoints(x - margin, x + margin) if x else []
    return min(found, key=lambda point: abs(point - x), default=x)


def _origins(function: Function, lower: mpfr, upper: mpfr) -> list[mpfr]:
    """The c of each term like exp(−1e12·(x − c)²), whose bump no sample elsewhere would show."""
    if not isinstance(function, Expression):
        return []
    kinks = tuple(Node("abs", (node,)) for node in _inner_polynomials(function.evaluator.tree))
    return find_breakpoints(Node("sum", kinks, "+" * len(kinks)), lower, upper)[0]


def _inner_polynomials(node: Node, is_inner: bool = False) -> Iterator[Node]:
    """The sums of plain arithmetic that lie inside a function or a power."""
    is_plain = all(part.name in _ARITHMETIC for part in node.walk() if part.has_x)
    if is_inner and is_plain and node.name == "sum":
        yield node
    for child in node.children:
        if child.has_x:
            yield from _inner_polynomials(child, is_inner or node.name not in _ARITHMETIC)
