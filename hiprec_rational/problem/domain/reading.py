"""Domains from what users give: a pair of ends, the text form, or a parametrised curve.

domain = piece {"+" piece}
piece  = "[" constant "," constant "]" | shape "(" constant {"," constant} ")"

Each constant is read by the parser of expressions.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import partial

import gmpy2
import mpmath
import numpy as np

from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_EXPRESSION_LENGTH
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_constant,
    as_point,
    evaluate_constant,
)
from hiprec_rational.problem.domain.base import Domain, DomainLike
from hiprec_rational.problem.domain.interval import Interval
from hiprec_rational.problem.domain.shapes import (
    MAX_VERTICES,
    Circle,
    Curve,
    Disc,
    Polygon,
    Segment,
)
from hiprec_rational.problem.domain.union import unite
from hiprec_rational.problem.function import FunctionLike, as_function

# Each piece is searched on its own, so the time of an error search grows with their number.
MAX_PIECES = 200
_PIECE = re.compile(r"(?P<shape>\w*)\s*[\[(](?P<arguments>.*)[\])]", re.DOTALL)
_EXAMPLES = "[0, 1], [-2, -1] + [1, 2], segment(-i, i), circle(0, 1) or disc(0, 1)"


def as_domain(value: DomainLike) -> Domain:
    """A domain from its text form, a pair of ends, or a sequence of domains to be united.

    >>> print(as_domain("[2, 3] + disc(i, 1/2) + [0, 2]"))
    [0, 3] + disc(i, 0.5)
    """
    if isinstance(value, Domain):
        return value
    if isinstance(value, str):
        return _from_text(value)
    items = list(value) if isinstance(value, Iterable | mpmath.matrix) else []
    if items and all(map(_is_piece, items)):
        return _united(items, as_domain)
    if len(items) != 2:
        raise InputError(
            f"An interval is a pair of ends, not {value!r:.60}. "
            f"Any domain can be given as text, such as {_EXAMPLES}."
        )
    return Interval.between(*items)


def as_interval(value: DomainLike) -> Interval:
    """As `as_domain`, for work that needs a single real interval and refuses anything else."""
    domain = as_domain(value)
    if not isinstance(domain, Interval):
        raise InputError(f"This needs a single real interval, and not the domain {domain}.")
    return domain


def curve(path: FunctionLike, interval: DomainLike = (0, 1)) -> Domain:
    """The curve of the points path(t). It goes wherever an interval goes.

    A closed curve does not include its inside. To unite it with other domains, put them in a list:
    `[curve(...), "disc(3, 1)"]`.

    Args:
        path: An expression in t (or x), or a callable of an mpmath number. It must be continuous.
        interval: The finite range of t.

    >>> print(curve("2*cos(t) + i*sin(t)", (0, "2*pi")))
    curve(2*cos(x) + i*sin(x), 0, 2*pi)
    """
    function = as_function(re.sub(r"\bt\b", "x", path) if isinstance(path, str) else path)
    parameters = as_interval(interval)
    if not parameters.is_finite:
        raise InputError(f"The parameter of a curve needs a finite interval, not {parameters}.")
    domain = Curve(function, parameters, function.text if function.is_expression else id(path))
    with working(COMPARISON_BITS):
        if not domain.arcs()[0].size:
            raise InputError(f"The curve {function.text} is a single point.")
    return domain


def _is_piece(item: object) -> bool:
    """Whether an item of a sequence is a domain of its own, and not the end of an interval."""
    if isinstance(item, str):
        return len(item) <= MAX_EXPRESSION_LENGTH and _names_a_piece(item.strip())
    return isinstance(item, Domain | list | tuple) or (
        isinstance(item, np.ndarray) and item.ndim > 0
    )


def _names_a_piece(text: str) -> bool:
    return text.startswith("[") or text.partition("(")[0].strip().lower() in (*_SHAPES, "disk")


def _united(items: Sequence[object], read: Callable[..., Domain]) -> Domain:
    if len(items) > MAX_PIECES:
        raise InputError(f"The domain has more pieces than the limit of {MAX_PIECES}.")
    return unite(map(read, items))


def _from_text(text: str) -> Domain:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"The domain is longer than the limit of {MAX_EXPRESSION_LENGTH} characters."
        )
    if not text.strip():
        raise InputError(f"The domain is empty. Give one such as {_EXAMPLES}.")
    return _united(_split(text, "+"), partial(_piece, whole=text))


def _split(text: str, separator: str) -> list[str]:
    """The parts between the separators that lie outside all brackets."""
    depth, cuts = 0, [-1]
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            break
        if character == separator and not depth:
            cuts.append(position)
    if depth:
        raise InputError(f"The brackets of the domain do not match in {text[:60]!r}.")
    stops = [*cuts[1:], len(text)]
    return [text[cut + 1 : stop].strip() for cut, stop in zip(cuts, stops, strict=True)]


def _piece(text: str, whole: str) -> Domain:
    match = _PIECE.fullmatch(text)
    if match is None or _closes_early(match["arguments"]):
        problem = f"{text[:60]!r} is not a domain" if text else f"{whole[:60]!r} has a stray +"
        raise InputError(
            f"{problem}. Give a pair of ends, or pieces joined by +, such as {_EXAMPLES}."
        )
    name = match["shape"].lower().replace("disk", "disc")
    if name and name not in _SHAPES:
        near = get_close_matches(name[:30], _SHAPES, n=1)
        advice = f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(_SHAPES)}."
        raise InputError(f"Unknown shape {name[:30]!r} in the domain. {advice}")
    make, count, wanted = _SHAPES[name] if name else (Interval.between, 2, "a pair of ends")
    arguments = _split(match["arguments"], ",")
    if not all(arguments) or len(arguments) != (count or len(arguments)):
        raise InputError(f"{name or 'An interval'} takes {wanted}, not {text[:60]!r}.")
    return make(*arguments)


def _closes_early(arguments: str) -> bool:
    """Whether the text runs past the bracket that closes it, as between `[0, 1] [2, 3]`."""
    steps = [(character in "([") - (character in ")]") for character in arguments]
    return bool((np.cumsum(steps) < 0).any())


def _segment(first: str, second: str) -> Domain:
    ends = [as_point(end, "An end of a segment") for end in (first, second)]
    with working(COMPARISON_BITS):
        start, stop = map(evaluate_constant, ends)
        if start == stop:
            raise InputError(f"segment({first}, {second}) is a single point.")
        if isinstance(start, gmpy2.mpfr) and isinstance(stop, gmpy2.mpfr):
            return Interval(*sorted(ends, key=evaluate_constant))
    return Segment(*ends)


def _round(kind: type[Circle], centre: str, radius: str) -> Domain:
    name = kind.__name__.lower()
    shape = kind(
        as_point(centre, f"The centre of a {name}"), as_constant(radius, f"The radius of a {name}")
    )
    with working(COMPARISON_BITS):
        if not 0 < evaluate_constant(shape.radius) < gmpy2.inf():
            raise InputError(f"The radius of a {name} must be positive and finite, not {radius}.")
    return shape


def _polygon(*corners: str) -> Domain:
    if len(corners) > MAX_VERTICES:
        raise InputError(f"The polygon has more vertices than the limit of {MAX_VERTICES}.")
    given: list[Constant] = [as_point(corner, "A vertex") for corner in corners]
    with working(COMPARISON_BITS):
        places = [evaluate_constant(vertex) for vertex in given]
    # A vertex that is repeated at once, or given again to close the polygon, counts once.
    following = [*places[1:], places[0]]
    vertices = tuple(v for v, a, b in zip(given, places, following, strict=True) if a != b)
    if len(vertices) < 3:
        raise InputError("A polygon needs three or more different vertices.")
    polygon = Polygon(vertices)
    polygon.check_simple()
    return polygon


# For each shape: what makes it, how many arguments it takes (0 for any number), and what they are.
_SHAPES: dict[str, tuple[Callable[..., Domain], int, str]] = {
    "segment": (_segment, 2, "two ends"),
    "circle": (partial(_round, Circle), 2, "a centre and a radius"),
    "disc": (partial(_round, Disc), 2, "a centre and a radius"),
    "polygon": (_polygon, 0, "its vertices"),
    "curve": (lambda path, *ends: curve(path, ends), 3, "an expression in t and the ends of t"),
}
