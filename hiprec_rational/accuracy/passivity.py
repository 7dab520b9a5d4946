"""Whether a scattering model is passive: stable, and with no singular value of S(iω) above 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import mpmath
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, largest
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.rational.function import Rational, core

# A gain counts as above 1 from here on, so that a lossless model is passive despite rounding.
_THRESHOLD = 1 + 1e-9
# The grid steps by this much in the logarithm of the distance from each pole. S is analytic out to
# that distance, so no peak of its gain falls between points unseen.
_STEP = 0.25
_REACH = 1e6  # The grid ends this far beyond the largest pole, where S has its limit or grows.
_NARROWEST = 1e-13  # The relative width that is given to a pole on the axis.
# Peaks of the grid above this gain are refined, each pass narrowing them by a factor of 4.
_NEAR_ONE, _PASSES, _PASS_POINTS = 0.9, 10, 9
_BISECTIONS = 40
# Partial fractions are summed in doubles unless their terms are this much larger than the gain.
_CANCELLATION = 1e5
_LISTED_BANDS = 3  # A sentence lists no more.
# Gains and frequencies are printed to these digits. A slight or narrow violation gets more, up to
# what doubles hold.
_GAIN_DIGITS, _HERTZ_DIGITS, _MOST_DIGITS = 6, 5, 15
_BITS = 64  # The search is in doubles, and this holds them.

Gain = Callable[[Array], Array]


class HasRational(Protocol):
    """A fit of any method."""

    @property
    def rational(self) -> Rational: ...


@dataclass(frozen=True, repr=False)
class Passivity(Result):
    """Where the gain of a model exceeds 1. Each ω is in rad/s, and may be infinite.

    Attributes:
        passive: Whether the model is stable and has no violation.
        stable: Whether its poles are in the left half-plane.
        violations: The bands (ω₁, ω₂) where the largest singular value exceeds 1.
        largest_gain: The peak of that singular value.
        largest_gain_at: The ω of the peak.
    """

    passive: bool
    stable: bool
    violations: list[tuple[Real, Real]]
    largest_gain: Real
    largest_gain_at: Real

    @property
    def violations_hz(self) -> list[tuple[Real, Real]]:
        """The bands in hertz."""
        return [(_hertz(low), _hertz(high)) for low, high in self.violations]

    def __str__(self) -> str:
        parting = _digits_to_part(self.largest_gain, 1, _GAIN_DIGITS)
        gain = show(self.largest_gain, parting if self.violations else _GAIN_DIGITS)
        digits = max(
            (_digits_to_part(low, high, _HERTZ_DIGITS) for low, high in self.violations_hz),
            default=_HERTZ_DIGITS,
        )
        peak = f"{gain}, at {show(_hertz(self.largest_gain_at), digits)} Hz"
        if self.passive:
            return f"yes: its gain peaks at {peak}"
        reasons = [] if self.stable else ["it is unstable"]
        if bands := [f"{show(a, digits)} to {show(b, digits)}" for a, b in self.violations_hz]:
            more = f" and in {len(bands) - _LISTED_BANDS} more bands" * (len(bands) > _LISTED_BANDS)
            listed = ", ".join(bands[:_LISTED_BANDS])
            reasons.append(f"its gain exceeds 1 from {listed} Hz{more}, and peaks at {peak}")
        return "no: " + ", and ".join(reasons)


def passivity(model: HasRational | Rational) -> Passivity:
    """Whether a model of S-parameters, in x = iω, is passive, and at which frequencies it is not.

    The gain is the largest singular value of S(iω). It is searched at all frequencies, also beyond
    the samples, on a grid that is graded toward each pole, and then refined. This is a search in
    doubles and no proof: gains up to 1 + 1e-9 count as 1. A real model is searched for ω ≥ 0.

    Args:
        model: A fit or a `Rational`. A fit to a Touchstone file of S-parameters reports its
            passivity by itself.

    Returns:
        A `Passivity`.

    >>> found = passivity(Rational([2], [1, 1], digits=20))  # 2/(1 + iω)
    >>> found.passive, [f"{end:.6f}" for end in found.violations[0]]
    (False, ['0.000000', '1.732051'])
    """
    r = getattr(model, "rational", model)
    if not isinstance(r, Rational):
        raise InputError(f"Expected a fit or a Rational, not {model!r:.60}.")
    return _passivity(r)


@lru_cache(maxsize=4)
def _passivity(r: Rational) -> Passivity:
    with working(max(bits_for(r.digits), _BITS)), np.errstate(all="ignore"):
        poles = core(r).poles()
        scale = largest(poles) or mpfr(1)
        scaled = (poles / scale).astype(complex)
        gain = _gain_function(r, scaled, scale)
        omega = _grid(scaled, core(r).is_real)
        omega = np.union1d(omega, _peaks(gain, omega))
        gains = gain(omega)
        edges = _crossings(gain, omega, gains > _THRESHOLD)
        first = 0.0 if core(r).is_real else -math.inf
        edges = [first] * int(gains[0] > _THRESHOLD) + edges + [math.inf]
        top = int(np.argmax(gains))
        place = omega[top] if abs(omega[top]) < _REACH**0.5 else omega[top] * math.inf
        peak = math.inf if r.degrees[0] > r.order else gains[top]
        stable = all(pole.real < 0 for pole in poles)
    with working(_BITS):
        ends = [to_mpmath(mpfr(edge) * scale) for edge in edges]
        bands = list(zip(ends[::2], ends[1::2], strict=False))
        at = to_mpmath(mpfr(place) * scale)
        return Passivity(stable and not bands, stable, bands, to_mpmath(mpfr(peak)), at)


def _gain_function(r: Rational, poles: Array, scale: mpfr) -> Gain:
    """The largest singular value of r(i·scale·ω), for an array of ω."""
    ports = r.shape or (1, 1)
    residues = (core(r).residues / scale).astype(complex).reshape(r.order, math.prod(ports))
    part = core(r).polynomial_part()
    polynomial = np.array([(c * scale**k) for k, c in enumerate(part.reshape(len(part), -1))])
    polynomial, sizes = polynomial.astype(complex), abs(residues).max(axis=1)
    are_simple = len(set(poles)) == len(poles)

    def gain(omega: Array) -> Array:
        s = 1j * omega.reshape(-1, 1)
        fractions = 1 / (s - poles)
        values = fractions @ residues + s ** np.arange(len(polynomial)) @ polynomial
        trusted = abs(fractions) @ sizes < _CANCELLATION * np.maximum(abs(values).max(axis=1), 1)
        if (doubtful := ~(trusted & are_simple)).any():
            exact = core(r).values(from_doubles(s[doubtful, 0]) * scale)
            values[doubtful] = exact.astype(complex).reshape(-1, values.shape[1])
        finite = np.isfinite(values).all(axis=1)
        gains = np.full(len(s), math.inf)
        gains[finite] = np.linalg.svd(values[finite].reshape(-1, *ports), compute_uv=False)[:, 0]
        return gains.reshape(omega.shape)

    return gain


def _grid(poles: Array, is_real: bool) -> Array:
    """Ascending frequencies, spaced in proportion to the distance from the nearest pole."""
    centres = np.append(poles.imag, 0)
    widths = np.append(np.maximum(abs(poles.real), _NARROWEST * abs(poles)), 1)
    widths[widths == 0] = _NARROWEST * min(abs(poles[poles != 0]), default=1)
    points = [np.zeros(1)]
    for centre, width in zip(centres, widths, strict=True):
        count = math.ceil(math.asinh(_REACH / width) / _STEP)
        omega = centre + width * np.sinh(_STEP * np.arange(-count, count + 1))
        distances = np.hypot(omega[:, None] - centres, widths)
        points.append(omega[np.hypot(omega - centre, width) <= distances.min(axis=1)])
    omega = np.concatenate(points)
    return np.unique(abs(omega) if is_real else omega)


def _peaks(gain: Gain, omega: Array) -> Array:
    """The places of the local maxima that may reach 1, and of the highest."""
    gains = gain(omega)
    inner = gains[1:-1]
    is_peak = (
        (inner > gains[:-2]) & (inner >= gains[2:]) & (inner >= _NEAR_ONE * min(gains.max(), 1))
    )
    low, high = omega[:-2][is_peak], omega[2:][is_peak]
    for _ in range(_PASSES if is_peak.any() else 0):
        trials = np.linspace(low, high, _PASS_POINTS, axis=1)
        best, rows = gain(trials).argmax(axis=1).clip(1, _PASS_POINTS - 2), np.arange(len(low))
        low, high = trials[rows, best - 1], trials[rows, best + 1]
    return (low + high) / 2


def _crossings(gain: Gain, omega: Array, is_above: Array) -> list[float]:
    """The frequencies at which the gain passes the threshold, ascending."""
    steps = np.flatnonzero(is_above[:-1] != is_above[1:])
    low, high = omega[steps], omega[steps + 1]
    for _ in range(_BISECTIONS if len(steps) else 0):
        middle = (low + high) / 2
        is_as_low = (gain(middle) > _THRESHOLD) == is_above[steps]
        low, high = np.where(is_as_low, middle, low), np.where(is_as_low, high, middle)
    return list((low + high) / 2)


def _digits_to_part(a: Real | int, b: Real | int, least: int) -> int:
    """The digits at which a and b differ in their last two, or `least` if that is more."""
    with working(_BITS):
        gap = abs(a - b) / (max(abs(a), abs(b)) or 1)
        if not 10.0**-_MOST_DIGITS < gap < 1:
            return least
        return min(max(least, 2 + math.ceil(-math.log10(gap))), _MOST_DIGITS)


def _hertz(omega: Real) -> Real:
    with working(_BITS):
        return omega / (2 * mpmath.pi)
