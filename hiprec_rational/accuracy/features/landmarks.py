"""The expressions of a target along one arc, and the points at which they are not smooth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.expressions import parse
from hiprec_rational.expressions.enclosures.breakpoints import find_breakpoints
from hiprec_rational.expressions.tree import Node, number
from hiprec_rational.problem.constants import COMPARISON_BITS
from hiprec_rational.problem.domain import Arc, Domain, RealArc
from hiprec_rational.problem.domain.arcs import Path
from hiprec_rational.problem.function import Expression, Function
from hiprec_rational.problem.target import Target

# Landmarks have this many times the working precision, so that limits can be taken beside them.
LANDMARK_PRECISION = 4
_UNIT = parse("i")


@dataclass(frozen=True)
class Landmark:
    """A parameter t to look closely at, and its point x.

    An end or a breakpoint can `locate` its t at any precision. `is_zero` marks a zero of f in a
    relative error, which has only a limit there.
    """

    t: mpfr
    x: Scalar
    locate: Callable[[], mpfr] | None = None
    is_zero: bool = False


@dataclass(frozen=True)
class Course:
    """Arc number `index` of a piece of a domain, with the trees of f and of the weight along it.

    The trees' variable is x on a real arc, and t on any other. A tree is None for a callable, or
    on a curve that a callable gives. A course serves any precision, and is a key for caches.
    """

    piece: Domain
    index: int
    function: Node | None
    weight: Node | None
    relative: bool
    is_sampled: bool  # Whether a callable is involved, which no enclosure can examine.

    def arc(self) -> Arc:
        """The arc, with its ends to the precision of landmarks."""
        with working(LANDMARK_PRECISION * working_bits()):
            return self.piece.arcs()[self.index]

    def ends(self) -> tuple[mpfr, mpfr]:
        """The range of the trees' variable, at the working precision."""
        arc = self.piece.arcs()[self.index]
        return (arc.lower, arc.upper) if isinstance(arc, RealArc) else arc.span

    def breakpoints(self) -> tuple[list[mpfr], bool]:
        """The kinks and singular points in the trees' variable, and whether all were found."""
        trees = [tree for tree in (self.function, self.weight) if tree is not None]
        return _found(self, Node("sum", tuple(trees), "+" * len(trees)))

    def zeros(self) -> tuple[list[mpfr], bool]:
        """For a relative error the zeros of f, as `breakpoints` gives its kinks."""
        if not self.relative or self.function is None:
            return [], True
        return _found(self, _inverse(self.function))


def courses(target: Target) -> list[Course]:
    """One course for each arc of the target's domain, in the order of `Domain.arcs`."""
    function, domain = target.continuum()
    found = []
    for piece in domain.pieces:
        for index, arc in enumerate(piece.arcs()):
            f, weight = _along(function, arc), _along(target.weight, arc)
            is_sampled = f is None or (weight is None) != (target.weight is None)
            found.append(Course(piece, index, f, weight, target.relative, is_sampled))
    return found


def find_landmarks(course: Course) -> tuple[list[Landmark], bool]:
    """In ascending order: the ends, the breakpoints, and x = 0. Also whether all were found."""
    arc, bits = course.arc(), working_bits()
    with working(LANDMARK_PRECISION * bits):
        (kinks, all_kinks), (zeros, all_zeros) = course.breakpoints(), course.zeros()
        places = {v: partial(_end, course, k) for k, v in enumerate(course.ends())}
        lower, upper = course.ends()
        for v in (*kinks, *zeros):
            if not _is_among(v, list(places), 3 * bits):
                places[v] = partial(_relocated, course, v)
        marks = [_landmark(arc, v, at, _is_among(v, zeros, 3 * bits)) for v, at in places.items()]
        if arc.is_real and lower < 0 < upper and 0 not in places:
            marks.append(_landmark(arc, mpfr(0), None, False))
    return sorted(marks, key=lambda mark: mark.t), all_kinks and all_zeros


def parameter_of(arc: Arc, v: mpfr) -> mpfr:
    """The t for a value of the trees' variable, with the bits that it needs near infinity."""
    if not isinstance(arc, RealArc) or arc.is_finite:
        return v
    size = abs(gmpy2.get_exp(v)) if gmpy2.is_regular(v) else 0
    with working(max(working_bits(), v.precision) + size):
        return arc.parameter(v)


def _landmark(arc: Arc, v: mpfr, locate: Callable[[], mpfr] | None, is_zero: bool) -> Landmark:
    return Landmark(parameter_of(arc, v), v if arc.is_real else arc.point(v), locate, is_zero)


def _along(function: Function | None, arc: Arc) -> Node | None:
    if not isinstance(function, Expression):
        return None
    if not isinstance(arc, Path):
        return function.evaluator.tree
    if not isinstance(arc.function, Expression):
        return None
    path = arc.function.evaluator.tree
    # The points of a path are complex, even where it runs along the real axis.
    return _substituted(function.evaluator.tree, path if not path.is_real else _complex(path))


def _complex(node: Node) -> Node:
    return Node("sum", (node, Node("product", (number(0), _UNIT), "**")), "++")


def _substituted(node: Node, value: Node) -> Node:
    if node.name == "x" or not node.has_x:
        return value if node.has_x else node
    return Node(node.name, tuple(_substituted(u, value) for u in node.children), node.detail)


def _inverse(node: Node) -> Node:
    return Node("product", (number(1), node), "*/")


def _found(course: Course, tree: Node) -> tuple[list[mpfr], bool]:
    """The tree's breakpoints at the working precision. Nearby precisions share one search."""
    bits = 1 << (max(working_bits(), COMPARISON_BITS) - 1).bit_length()
    with working(bits):
        points, is_complete = _search(tree, *course.ends(), bits)
    lower, upper = course.ends()
    return [min(max(+v, lower), upper) for v in points], is_complete


@lru_cache(maxsize=256)
def _search(tree: Node, lower: mpfr, upper: mpfr, bits: int) -> tuple[list[mpfr], bool]:
    return find_breakpoints(tree, lower, upper)


def _is_among(v: mpfr, known: list[mpfr], bits: int) -> bool:
    margin = scaled(abs(v), -bits) if gmpy2.is_finite(v) else 0
    return any(v == other or abs(v - other) <= margin for other in known)


def _end(course: Course, index: int) -> mpfr:
    with extra_bits((LANDMARK_PRECISION - 1) * working_bits()):
        return course.piece.arcs()[course.index].span[index]


def _relocated(course: Course, v: mpfr) -> mpfr:
    arc = course.arc()
    trees = [tree for tree in (course.function, course.weight) if tree is not None]
    with working(LANDMARK_PRECISION * working_bits()):
        margin = scaled(abs(v), -64)
        tree = Node("sum", tuple(trees), "+" * len(trees))
        found = find_breakpoints(tree, v - margin, v + margin)[0] if v else []
        return parameter_of(arc, min(found, key=lambda point: abs(point - v), default=v))
