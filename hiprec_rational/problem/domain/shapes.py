"""Curves and regions in the complex plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations

from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.problem.constants import COMPARISON_BITS, Constant, evaluate_constant
from hiprec_rational.problem.domain.arcs import Arc, Line, Loop, Path
from hiprec_rational.problem.domain.base import Domain
from hiprec_rational.problem.domain.interval import Interval
from hiprec_rational.problem.function import Function

# Every side is an arc to search, and every pair of sides is tested for a crossing.
MAX_VERTICES = 200

# An arc compiles its path and draws its outline once, so the recent ones are kept.
_line, _loop, _path = (lru_cache(maxsize=2 * MAX_VERTICES)(kind) for kind in (Line, Loop, Path))


@dataclass(frozen=True)
class Segment(Domain):
    """The straight line from `start` to `stop`, which are not both real."""

    start: Constant
    stop: Constant

    def arcs(self) -> list[Arc]:
        return [_line(self.start, self.stop)]

    def written(self, number: Callable[[Constant], str]) -> str:
        return f"segment({number(self.start)}, {number(self.stop)})"


@dataclass(frozen=True)
class Circle(Domain):
    """The points at the distance `radius` from `centre`, without those inside."""

    centre: Constant
    radius: Constant

    def arcs(self) -> list[Arc]:
        return [_loop(self.centre, self.radius)]

    def written(self, number: Callable[[Constant], str]) -> str:
        return f"{type(self).__name__.lower()}({number(self.centre)}, {number(self.radius)})"


@dataclass(frozen=True)
class Disc(Circle):
    """A circle with its inside."""

    has_inside = True

    def encloses(self, z: Scalar) -> bool:
        return abs(z - evaluate_constant(self.centre)) < evaluate_constant(self.radius)


@dataclass(frozen=True)
class Polygon(Domain):
    """A simple polygon with its inside. The `vertices` run around it in either direction."""

    vertices: tuple[Constant, ...]

    has_inside = True

    def arcs(self) -> list[Arc]:
        return [_line(*side) for side in _sides(self.vertices)]

    def written(self, number: Callable[[Constant], str]) -> str:
        return f"polygon({', '.join(map(number, self.vertices))})"

    def encloses(self, z: Scalar) -> bool:
        """Whether a ray from z to the right crosses an odd number of sides."""
        sides = _sides([evaluate_constant(vertex) - z for vertex in self.vertices])
        crossed = [(a, b) for a, b in sides if (a.imag > 0) != (b.imag > 0)]
        return sum((_cross(a, b) > 0) == (b.imag > 0) for a, b in crossed) % 2 == 1

    def check_simple(self) -> None:
        """Refuse a polygon that has no inside, or whose boundary meets itself."""
        with working(COMPARISON_BITS):
            sides = _sides([evaluate_constant(vertex) for vertex in self.vertices])
            for (j, first), (k, second) in combinations(enumerate(sides), 2):
                if k - j in (1, len(sides) - 1):
                    # Neighbours share a vertex, and meet elsewhere only if one doubles back.
                    u, v = first[1] - first[0], second[1] - second[0]
                    meets = _turn(u, v) == 0 and (u.conjugate() * v).real < 0
                else:
                    meets = _straddles(first, second) and _straddles(second, first)
                if meets:
                    raise InputError(
                        f"Sides {j + 1} and {k + 1} of {str(self)[:80]} cross or overlap. "
                        "Give the vertices in their order around the polygon."
                    )


@dataclass(frozen=True)
class Curve(Domain):
    """The points path(t), for t in the finite interval `parameters`."""

    path: Function = field(compare=False)
    parameters: Interval
    identity: str | int  # Curves are equal if they have the same expression, or the same callable.

    def arcs(self) -> list[Arc]:
        return [_path(self.path, *self.parameters.ends())]

    def written(self, number: Callable[[Constant], str]) -> str:
        ends = map(number, (self.parameters.lower, self.parameters.upper))
        return f"curve({self.path.text}, {', '.join(ends)})"

    @property
    def text(self) -> str | None:
        return super().text if self.path.is_expression else None


def _sides(vertices: Sequence[Scalar]) -> list[tuple[Scalar, Scalar]]:
    return list(zip(vertices, [*vertices[1:], vertices[0]], strict=True))


def _cross(u: Scalar, v: Scalar) -> mpfr:
    return u.real * v.imag - u.imag * v.real


def _turn(u: Scalar, v: Scalar) -> int:
    """1 if v points to the left of u, −1 if to the right, and 0 if parallel but for rounding."""
    area = _cross(u, v)
    if abs(area) <= scaled(abs(u) * abs(v), -COMPARISON_BITS // 2):
        return 0
    return 1 if area > 0 else -1


def _straddles(side: tuple[Scalar, Scalar], other: tuple[Scalar, Scalar]) -> bool:
    """Whether `other` reaches the line through `side` or, if it lies on that line, the side."""
    start, direction = side[0], side[1] - side[0]
    turns = [_turn(direction, end - start) for end in other]
    if any(turns):
        return turns[0] != turns[1]
    along = [((end - start) / direction).real for end in other]
    return min(along) <= 1 and max(along) >= 0
