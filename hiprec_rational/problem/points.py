"""The five kinds of sample points in Gosea and Antoulas's study, as recipes."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import pairwise

import gmpy2
from flint import acb
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, to_list, vector
from hiprec_rational.arithmetic.convert import Scalar, from_ball, scaled, to_ball
from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.public_types import Number, RealLike
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import (
    MAX_SAMPLES,
    check_choice,
    check_digits,
    check_flag,
    check_integer,
)
from hiprec_rational.pickles import Portable
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_constant,
    evaluate_constant,
)
from hiprec_rational.problem.domain import Domain, DomainLike, Interval, RealArc, as_domain
from hiprec_rational.problem.domain.arcs import without_noise
from hiprec_rational.problem.domain.layout import Layout, Stretch, shares, stretches
from hiprec_rational.problem.domain.shapes import Segment

# The study's points start at this distance from 0.
_DEFAULT_INNER = 2.0**-10
# Points are laid with these extra bits, so that they round correctly and mirror images agree.
_GUARD_BITS = 64
# The last bits of a result, which the rounding errors of a formula may have changed.
_NOISE_BITS = 8


def _linspace(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [(a * (n - 1 - k) + b * k) / (n - 1) for k in range(n)] if n > 1 else [b]


def _logspace(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [a * (b / a) ** (mpfr(k) / (n - 1)) for k in range(n)] if n > 1 else [b]


def _chebyshev(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    angle = gmpy2.const_pi() / (2 * n)
    return [(a + b) / 2 + (b - a) / 2 * gmpy2.sin(k * angle) for k in range(1 - n, n, 2)]


def _newman(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    return [b * gmpy2.exp(-k / gmpy2.sqrt(n)) for k in range(n, 0, -1)]


def _zolotarev(n: int, a: mpfr, b: mpfr) -> list[mpfr]:
    """b·dn((k − ½)K′/n; ℓ′) with ℓ = a/b, as a quotient of theta functions."""
    with extra_bits(4 * abs(gmpy2.get_exp(a / b))):
        modulus = a / b
        ratio = gmpy2.agm(1, modulus) / gmpy2.agm(1, gmpy2.sqrt(1 - modulus**2))
        tau = acb(0, to_ball(ratio))
        thetas = (acb.modular_theta(acb(2 * k - 1) / (4 * n), tau) for k in range(n, 0, -1))
        scale = b * gmpy2.sqrt(modulus)
        return [scale * from_ball((theta[2] / theta[3]).real) for theta in thetas]


_LAYOUTS: dict[str, Layout] = {
    "linspace": _linspace,
    "logspace": _logspace,
    "chebyshev": _chebyshev,
    "newman": _newman,
    "zolotarev": _zolotarev,
}
KINDS = tuple(_LAYOUTS)


@dataclass(frozen=True)
class Points(Portable):
    """A rule for points, which each method evaluates at its own working precision.

    Attributes:
        kind: The name of the function of `hr.points` that made it.
        count, interval, inner, origin, endpoints: That function's arguments.
    """

    kind: str
    count: int
    interval: Domain
    inner: Constant | None
    origin: bool
    endpoints: bool

    def evaluate(self, *, digits: int) -> list[Number]:
        """The points as mpmath numbers: ascending if real, and otherwise along the domain."""
        with working(bits_for(check_digits(digits))):
            return to_list(laid_points(self))

    def _values(self) -> Array:
        domain = self.interval
        with extra_bits(_GUARD_BITS):
            laid = self._laid()
        points = dict.fromkeys(_rounded_onto(domain, laid))
        # Pieces in the plane may share points at any precision.
        if len(points) < (self.count if domain.is_real else _distinct(domain, laid)):
            digits = 2 * round(working_bits() / 3)
            raise PrecisionError(
                f"Some of the {self.count} points are equal at this precision. "
                f"Try {digits} digits.",
                digits,
            )
        arcs = domain.arcs()
        if self.origin and any(arc.holds(mpfr(0)) for arc in arcs):
            points.setdefault(mpfr(0) if domain.is_real else mpc(0))
        for arc in arcs if self.endpoints else ():
            if not arc.is_closed:
                points.update(dict.fromkeys(arc.points(vector(arc.span))))
        return vector(sorted(points) if domain.is_real else points)

    def _laid(self) -> list[Scalar]:
        domain = self.interval
        if isinstance(domain, Interval):
            return self._mirrored() if domain.is_symmetric else self._one_sided()
        if ray := _as_ray(domain):
            direction, interval = ray
            return [direction * x for x in replace(self, interval=interval)._laid()]
        parts = stretches(domain)
        if not (domain.is_real and domain.is_symmetric):
            return self._spread(parts, self.count)
        # Mirror pairs: lay the right half, where an interval around 0 counts from `inner`.
        right = parts[len(parts) // 2 :]
        if len(parts) % 2:
            outer = right[0].arc.span[1]
            right[0] = Stretch(
                RealArc(self._inner(outer), outer), (None, right[0].margins[1]), False
            )
        positive = self._spread(right, self.count // 2)
        return [-point for point in positive] + positive

    def _spread(self, parts: list[Stretch], count: int) -> list[Scalar]:
        """Equally spaced points are shared out by length, and the other kinds equally."""
        is_even, layout = self.kind == "linspace", _LAYOUTS[self.kind]
        counts = shares(count, [part.length if is_even else mpfr(1) for part in parts])
        points: list[Scalar] = []
        for part, share in zip(parts, counts, strict=True):
            if not share:
                raise InputError(f"count is {self.count}, too few for each arc of {self.interval}.")
            if is_even or part.arc.is_closed:
                points += part.evenly(share)
            elif self.kind == "chebyshev":
                points += part.by(layout, share)
            else:
                points += part.graded(layout, share, self._inner)
        return points

    def _mirrored(self) -> list[mpfr]:
        outer = self.interval.ends()[1]
        positive = _LAYOUTS[self.kind](self.count // 2, self._inner(outer), outer)
        return [-point for point in positive] + positive

    def _one_sided(self) -> list[mpfr]:
        lower, upper = self.interval.ends()
        layout = _LAYOUTS[self.kind]
        if self.kind in ("linspace", "chebyshev"):
            # A point that is 0 but for rounding would stand beside the origin.
            noise = (upper - lower) * gmpy2.exp2(_NOISE_BITS - working_bits())
            return [x if abs(x) > noise else mpfr(0) for x in layout(self.count, lower, upper)]
        # The clustering kinds crowd toward the lower end, or the upper if that is nearer 0.
        sign, near, far = (-1, -upper, -lower) if upper <= 0 else (1, lower, upper)
        if near > 0 and self.kind != "newman" and self.inner is None:
            return [sign * x for x in layout(self.count, near, far)]
        return [sign * (near + x) for x in layout(self.count, self._inner(far - near), far - near)]

    def _inner(self, outer: mpfr) -> mpfr:
        if self.inner is None:
            return _DEFAULT_INNER * min(outer, mpfr(1))
        return evaluate_constant(self.inner)


def laid_points(recipe: Points) -> Array:
    """The recipe's points at the working precision, in the order of `Points.evaluate`."""
    return recipe._values()


def _as_ray(domain: Domain) -> tuple[mpc, Interval] | None:
    """A segment on a line through 0, as a direction times a real interval."""
    if not isinstance(domain, Segment):
        return None
    start, stop = (mpc(evaluate_constant(end)) for end in (domain.start, domain.stop))
    far = max(stop, start, key=abs)
    ends = [end / far for end in (start, stop)]
    if any(abs(end.imag) > scaled(abs(end), _NOISE_BITS - working_bits()) for end in ends):
        return None
    return far / abs(far), Interval(*sorted(exact(end.real * abs(far)) for end in ends))


def _rounded_onto(domain: Domain, points: list[Scalar]) -> list[Scalar]:
    """The points at the working precision. Rounding moves none of them out of an interval."""
    ends = [interval.ends() for interval in domain.intervals]
    middles = [(left[1] + right[0]) / 2 for left, right in pairwise(ends)]

    def onto(x: Scalar) -> Scalar:
        if isinstance(x, mpfr):
            lower, upper = ends[bisect(middles, x)]
            return min(max(+x, lower), upper)
        # A part that is 0 but for rounding would spoil a symmetry.
        return +without_noise(x, working_bits() + _GUARD_BITS // 2)

    return [onto(x) for x in points]


def _distinct(domain: Domain, points: list[Scalar]) -> int:
    """How many points differ by more than the errors of laying them."""
    with extra_bits(_GUARD_BITS // 4):
        return len(set(_rounded_onto(domain, points)))


def make_points(
    kind: str,
    count: int,
    *,
    interval: DomainLike = (-1, 1),
    inner: RealLike | None = None,
    origin: bool = True,
    endpoints: bool = False,
) -> Points:
    """Check a recipe. `hiprec_rational.points` describes the options."""
    check_choice("kind of points", kind, KINDS)
    count = check_integer("count", count, 1, MAX_SAMPLES)
    domain = as_domain(interval)
    if not domain.is_finite:
        raise InputError(f"{kind} points need a finite interval, not {domain}.")
    with working(COMPARISON_BITS):
        ray = _as_ray(domain)
        line = ray[1] if ray else domain
        if line.is_real and line.is_symmetric and count % 2:
            raise InputError(
                f"count must be even, not {count}: points on {domain} come in mirror pairs, "
                "and the origin is added on top."
            )
        if inner is not None:
            inner = as_constant(inner, "inner")
            if not 0 < evaluate_constant(inner) < _room(line):
                raise InputError(f"inner must be positive and fall inside the interval {domain}.")
    return Points(
        kind, count, domain, inner, check_flag("origin", origin), check_flag("endpoints", endpoints)
    )


def _room(domain: Domain) -> mpfr:
    """The length that `inner` must stay below."""
    if not isinstance(domain, Interval):
        return min(part.length for part in stretches(domain)) / 2
    lower, upper = domain.ends()
    return upper if domain.is_symmetric else upper - lower
