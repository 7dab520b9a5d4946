"""Sample points of five kinds, as rules that serve any precision.

On an interval [−b, b], `count` is even and the points lie in mirror pairs. The n = count/2 positive
ones are, for k = 1…n:

- `linspace`: equally spaced from a to b;
- `logspace`: geometrically spaced from a to b;
- `chebyshev`: (a + b)/2 + (a − b)/2 · cos((2k − 1)π/2n);
- `newman`: b·exp(−k/√n), so that the largest is below b, and a plays no part;
- `zolotarev`: b·dn((k − ½)K′/n; ℓ′), with ℓ = a/b.

On any other interval all the points are laid over the interval itself, and `count` may be odd.
`linspace` and `chebyshev` span it. The other kinds crowd toward its lower end, or the upper one if
the interval is not positive anywhere. If it is clear of 0, `logspace` and `zolotarev` run from one
end to the other. Otherwise, or with `inner`, they start at that distance from the end. A segment on
a line through 0, such as the imaginary axis, is laid like an interval.

On any other domain the arcs share the points: by length for `linspace`, and equally otherwise.
Chebyshev points crowd toward both ends of each arc. Logspace, Newman and Zolotarev points crowd
toward the gaps between intervals, and toward corners and the ends of curves. A circle, or any
closed curve, gets equal steps in its parameter whatever the kind.

Args:
    count: How many points, without the origin and the ends.
    interval: Any bounded domain.
    inner: a, or the distance of the first point from a corner. By default it is 2⁻¹⁰, times b if b
        < 1.
    origin: Add 0, if it lies on an interval or a curve of the domain.
    endpoints: Add all ends and corners.

>>> len(newman(8).evaluate(digits=30))
9
"""

from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.problem.domain import DomainLike
from hiprec_rational.problem.points import Points, make_points

__all__ = ["chebyshev", "linspace", "logspace", "newman", "zolotarev"]


def linspace(
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """`count` equidistant points. `hr.points` has the formula and the arguments."""
    return make_points(
        "linspace", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )


def logspace(
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """`count` geometric points. `hr.points` has the formula and the arguments."""
    return make_points(
        "logspace", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )


def chebyshev(
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """`count` Chebyshev points. `hr.points` has the formula and the arguments."""
    return make_points(
        "chebyshev", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )


def newman(
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """`count` Newman points. `hr.points` has the formula and the arguments."""
    return make_points(
        "newman", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )


def zolotarev(
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """`count` Zolotarev points. `hr.points` has the formula and the arguments."""
    return make_points(
        "zolotarev", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )
