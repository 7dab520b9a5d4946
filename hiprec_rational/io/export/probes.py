"""Doubles at which to compare a rounded model with the exact one."""

import cmath
from collections.abc import Callable

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    exponents,
    from_doubles,
    powers_of_two,
    to_doubles,
)
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.io.export.factored import to_complex
from hiprec_rational.problem.domain import Arc, Domain
from hiprec_rational.rational.function import Rational, core

# Each probe costs a multiprecision evaluation, so this many take about a second at high order.
MAX_PROBES = 4000
# The count of each of the equally spaced, the Chebyshev and the geometric points.
_EVEN_PROBES = 400
# Offsets from the point nearest to a pole, in units of its distance from the pole.
_POLE_DISTANCES = np.array([-3, -1, -0.4, 0, 0.4, 1, 3])
# A farther pole is ignored, since the square of its size would overflow.
_FAR_POLE = 1e150
# An infinite interval is probed to this multiple of the farthest pole, past which r is flat.
_REACH = 100
# The relative distance that is kept from a pole on the interval, where any error is unbounded.
_POLE_CLEARANCE = 1e-9
# So many random points are screened in hardware arithmetic, and so many are then measured exactly.
_SCREENED_PROBES, _HARD_PROBES = 500_000, 1000
# The last place of the subnormal doubles is 2^-1074.
_LEAST_EXPONENT = -1074


def domain_probes(r: Rational, domain: Domain) -> Array:
    """Points on every interval, curve and boundary of a domain, denser near the poles."""
    parts = []
    with working(DOUBLE_BITS):
        for arc in domain.arcs():
            if not arc.is_real:
                parts.append(_curve_probes(r, arc))
                continue
            ends = (arc.point(t) for t in arc.span)
            lower, upper = (float(x) if x.is_infinite() else to_complex(x).real for x in ends)
            parts.append(interval_probes(r, lower, upper))
    return thinned(np.concatenate(parts))


def _curve_probes(r: Rational, arc: Arc) -> Array:
    """Equal steps of the parameter, and steps around each pole on the scale of its distance."""
    lower, upper = map(float, arc.span)
    places = [complex(t) for pole in core(r).poles() for t in arc.preimages(pole)]
    near = [t.real + abs(t.imag) * _POLE_DISTANCES for t in places if cmath.isfinite(t) and t.imag]
    t = np.concatenate([np.linspace(lower, upper, _EVEN_PROBES), *near])
    points = arc.points(from_doubles(np.unique(np.clip(t, lower, upper))))
    return np.array(list(map(to_complex, points)))


def interval_probes(r: Rational, lower: float, upper: float) -> Array:
    """Points across the interval, and around each pole on the scale of its distance."""
    poles = to_doubles(core(r).poles()).astype(complex)
    poles = poles[np.abs(poles) < _FAR_POLE]
    reach = _REACH * max([1.0, *np.abs(poles), *(abs(e) for e in (lower, upper) if np.isfinite(e))])
    start, stop = (end if np.isfinite(end) else np.sign(end) * reach for end in (lower, upper))
    steps = np.linspace(0, 1, _EVEN_PROBES)
    steps = np.concatenate([steps, np.sin(np.pi / 2 * steps) ** 2])
    anchors = np.clip(poles.real, start, stop)
    distances = np.abs(poles - anchors)
    parts = [start * (1 - steps) + stop * steps]
    parts += [a + d * _POLE_DISTANCES for a, d in zip(anchors, distances, strict=True) if d]
    if distances.any():
        # Every scale between the nearest pole and the whole interval.
        nearest = np.argmin(np.where(distances > 0, distances, np.inf))
        scales = np.geomspace(distances[nearest] / _REACH, stop - start, _EVEN_PROBES)
        parts += [anchors[nearest] - scales, anchors[nearest] + scales]
    points = np.unique(np.clip(np.concatenate(parts), start, stop))
    for pole in anchors[distances == 0]:
        points = points[np.abs(points - pole) > _POLE_CLEARANCE * abs(pole)]
    return thinned(points)


def thinned(points: Array) -> Array:
    """Every k-th point, for the least k that leaves at most MAX_PROBES."""
    return points[:: -(-len(points) // MAX_PROBES)]


def deviations(r: Rational, points: Array, values: Array) -> Array:
    """At each point, the largest |value − r| of any entry. It is inf for a value that is NaN."""
    with working(2 * DOUBLE_BITS):
        exact = core(r).values(from_doubles(points)).reshape(len(points), -1)
        gaps = to_doubles(np.abs(from_doubles(values).reshape(exact.shape) - exact))
    return np.where(np.isnan(gaps), np.inf, gaps).max(axis=1)


def worst_ulps(points: Array, values: Array, function: Callable[[Array], Array]) -> float:
    """The largest error of the values, in units of the last place of the function's.

    A value that is NaN counts as infinite. Points where the function is not finite are left out.
    """
    with working(2 * DOUBLE_BITS):
        exact = function(from_doubles(points))
        last_place = np.maximum(exponents(exact) - DOUBLE_BITS, _LEAST_EXPONENT)
        gaps = to_doubles(np.abs(from_doubles(values) - exact) * powers_of_two(-last_place))
    gaps = gaps[list(map(gmpy2.is_finite, exact))]
    return float(np.where(np.isnan(gaps), np.inf, gaps).max(initial=0))


def with_hard_points(
    points: Array, evaluate: Callable[[Array], Array], domain: Domain | None
) -> Array:
    """Ascending real points, and those of many random ones between them that round worst.

    Rounding errors scatter, so the largest show only among very many points. Long doubles pick
    them out cheaply. Where those are no longer than doubles, the choice is merely random.
    """
    if domain is None or len(points) < 2:
        return points
    random = np.random.default_rng(0)
    gaps = random.integers(len(points) - 1, size=_SCREENED_PROBES)
    x = points[gaps] + random.random(_SCREENED_PROBES) * np.diff(points)[gaps]
    values = evaluate(x)
    errors = np.abs((values - evaluate(x.astype(np.longdouble))) / np.spacing(values))
    hard = x[np.argsort(-errors, kind="stable")[:_HARD_PROBES]]
    with working(DOUBLE_BITS):
        arcs = domain.arcs()
        inside = [any(arc.holds(point) for arc in arcs) for point in from_doubles(hard)]
    return np.concatenate([points, hard[inside]])
