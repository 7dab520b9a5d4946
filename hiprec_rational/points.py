"""Sample points of five kinds, as recipes that serve any precision.

On an interval [-b, b], `count` points lie in mirror pairs, n = count/2 of them in [a, b]:

    linspace    equally spaced from a to b
    logspace    geometrically spaced from a to b
    chebyshev   the Chebyshev points of the first kind on [a, b]
    newman      b·exp(-k/√n) for k = 1…n, where a plays no part
    zolotarev   b·dn((k - ½)K′/n; ℓ′) with ℓ = a/b

On any other interval, all `count` points are laid over the interval itself. A segment on a line
through 0, such as the imaginary axis, is laid like an interval.

On any other domain the arcs share the points: by length for linspace, and equally otherwise.
Chebyshev points crowd toward both ends of each arc. Logspace, Newman and Zolotarev points
crowd toward the gaps between intervals, and toward corners and the ends of curves. A circle, or any
closed curve, gets equal steps in its parameter whatever the kind.

Every function takes the same options: `interval`, which may be any bounded domain; `inner`, which
is a (2^-10, times b if b < 1), or the distance of the first point from a corner; `origin`, which
adds 0 if it lies on an interval or curve of the domain; and `endpoints`, which adds all ends and
corners.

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
    """A recipe for `count` equidistant points. `hiprec_rational.points` describes the options."""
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
    """A recipe for `count` geometric points. `hiprec_rational.points` describes the options."""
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
    """A recipe for `count` Chebyshev points. `hiprec_rational.points` describes the options."""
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
    """A recipe for `count` Newman points. `hiprec_rational.points` describes the options."""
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
    """A recipe for `count` Zolotarev points. `hiprec_rational.points` describes the options."""
    return make_points(
        "zolotarev", count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
    )
