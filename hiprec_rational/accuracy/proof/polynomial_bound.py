"""The largest modulus of a polynomial on [−1, 1], enclosed."""

from typing import NamedTuple

from flint import acb_poly, arb, arb_poly

from hiprec_rational.accuracy.proof.taylor import UNIT, Polynomial

# Past either cap the bound is still true, only less sharp, and the caller splits its piece.
_MAX_SPLITS = 200
_MAX_NEWTON_STEPS = 20


class Peak(NamedTuple):
    """The maximum is at most `upper`, and is about reached at t = `at`."""

    upper: arb
    at: arb


def largest_modulus(p: Polynomial, floor: arb, slack: arb) -> Peak:
    """max |p|, to within `slack` unless it is below `floor`."""
    if isinstance(p, acb_poly):
        real = arb_poly([term.real for term in p.coeffs()])
        imag = arb_poly([term.imag for term in p.coeffs()])
        floor = floor.nonnegative_part()
        peak = _highest(real * real + imag * imag, floor * floor, slack * (floor + slack))
        return Peak(peak.upper.nonnegative_part().sqrt(), peak.at)
    above, below = _highest(p, floor, slack), _highest(-p, floor, slack)
    return Peak(above.upper.max(below.upper), (above if above.upper > below.upper else below).at)


def _highest(p: arb_poly, floor: arb, slack: arb) -> Peak:
    """Bisect until each part is low, monotone or concave. Every part is rescaled to [−1, 1]."""
    lower, at = p[0].lower(), arb(0)
    upper, splits, parts = lower, 0, [(p, arb(0), arb(1))]
    while parts:
        part, centre, radius = parts.pop()
        bound = part(UNIT).upper()
        if not bound <= floor.max(lower + slack):
            t, sharp = _summit(part, slack)
            value = part(t).lower()
            if value > lower:
                lower, at = value, centre + radius * t
            if sharp is None and splits < _MAX_SPLITS:
                splits += 1
                parts += [
                    (part(arb_poly([side, 0.5])), centre + side * radius, radius / 2)
                    for side in (-0.5, 0.5)
                ]
                continue
            bound = bound if sharp is None else sharp.upper()
        upper = upper.max(bound).upper()
    return Peak(upper, at)


def _summit(p: arb_poly, slack: arb) -> tuple[arb, arb | None]:
    """Where p is highest, and a bound on it there, if p is monotone or concave."""
    slope = p.derivative()
    bend, slopes = slope.derivative(), slope(UNIT)
    if not slopes.contains(0):
        t = arb(1 if slopes > 0 else -1)
        return t, p(t)
    t = arb(0)
    if not bend(UNIT) < 0:
        return t, None
    for _ in range(_MAX_NEWTON_STEPS):
        # A concave function lies below its tangent, wherever Newton's method has got to.
        tangent = slope(t)
        rise = (tangent * (1 - t)).max(tangent * (-1 - t))
        if rise < slack:
            return t, p(t) + rise
        t = min(max((t - tangent / bend(t)).mid(), arb(-1)), arb(1))
    return t, None
