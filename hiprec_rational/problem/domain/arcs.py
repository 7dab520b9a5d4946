"""Arcs: the paths x(t), for t in a finite range, along which a domain is sampled and searched."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, to_doubles, vector
from hiprec_rational.arithmetic.convert import Scalar, make_complex, scaled
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.constants import Constant, constant_text, evaluate_constant
from hiprec_rational.problem.function import Function, as_function

# A user's curve is outlined by this many chords, which start the search for a nearest point.
_CHORDS = 1024
# The bits of an outline. They leave doubles' accuracy on a curve 1e-20 of its distance from 0.
_OUTLINE_BITS = 128
# The steps toward a nearest point converge quadratically if it is on the curve.
_MAX_PROJECTIONS = 60
# Points that agree in all but this many bits are one point.
_ROUNDING_BITS = 8
# Precisions are rounded up to multiples of this, since a path is compiled for each.
_BITS_STEP = 64


class Arc(ABC):
    """A path x(t) over a finite range of t. It computes at the working precision."""

    is_real = False  # Whether x is real and increases with t.
    is_closed = False  # Whether the path returns to its start.

    @property
    @abstractmethod
    def span(self) -> tuple[mpfr, mpfr]:
        """The first and the last t."""

    @abstractmethod
    def points(self, t: Array) -> Array:
        """x(t). An end of the span may map to infinity."""

    @abstractmethod
    def preimages(self, z: Scalar) -> list[Scalar]:
        """The complex t with x(t) = z that lie nearest to the span: one for each passage by z."""

    def point(self, t: mpfr) -> Scalar:
        """x(t) for a single t."""
        return self.points(vector([t]))[0]

    def sharp_points(self, t: Array) -> Array:
        """x(t) with extra bits, so that even its distance from an end has the working precision."""
        held = max((place.precision - 2 * min(gmpy2.get_exp(place), 0) for place in t), default=0)
        extra = held + gmpy2.get_exp(self.offset)
        with working((working_bits() + extra) // _BITS_STEP * _BITS_STEP + _BITS_STEP):
            return self.points(t)

    @property
    def offset(self) -> mpfr:
        """How far t moves, at most about, for a relative change of 1 in x near the start."""
        return mpfr(0)

    def parameter(self, x: Scalar) -> mpfr:
        """The t of a point of the arc. For any other point, the t of the nearest on the arc."""
        lower, upper = self.span
        feet = [min(max(t.real, lower), upper) for t in self.preimages(x)]
        return feet[0] if len(feet) == 1 else min(feet, key=lambda t: abs(self.point(t) - x))

    def holds(self, z: Scalar) -> bool:
        """Whether z lies on the arc, as far as its own bits and the working precision tell."""
        bits = min(working_bits(), max(z.real.precision, z.imag.precision))
        with extra_bits(4 * _ROUNDING_BITS):
            nearest = self.point(self.parameter(z))
            return abs(nearest - z) <= scaled(max(abs(z), self.size), _ROUNDING_BITS - bits)

    @property
    def size(self) -> mpfr:
        """The length against which rounding is judged near x = 0."""
        return mpfr(0)


@dataclass(frozen=True)
class RealArc(Arc):
    """An interval along t. A finite one has x = t, and an infinite one x = c + t/(1 − t²)."""

    lower: mpfr
    upper: mpfr

    is_real = True

    @property
    def is_finite(self) -> bool:
        """Whether both ends are finite, so that t is x itself."""
        return self._anchor is None

    @property
    def span(self) -> tuple[mpfr, mpfr]:
        return self.parameter(self.lower), self.parameter(self.upper)

    def points(self, t: Array) -> Array:
        if self._anchor is None:
            return t
        with np.errstate(all="ignore"):
            return self._anchor + t / (1 - t * t)

    def sharp_points(self, t: Array) -> Array:
        return t if self._anchor is None else super().sharp_points(t)

    @property
    def offset(self) -> mpfr:
        return mpfr(0) if self._anchor is None else abs(self._anchor)

    def parameter(self, x: Scalar) -> mpfr:
        x = min(max(x.real, self.lower), self.upper)
        if self._anchor is None:
            return +x
        if gmpy2.is_infinite(x):
            return mpfr(gmpy2.sign(x))
        return 2 * (x - self._anchor) / (1 + gmpy2.hypot(1, 2 * (x - self._anchor)))

    def preimages(self, z: Scalar) -> list[Scalar]:
        if self._anchor is None:
            return [z]
        w = 2 * (z - self._anchor)
        t = w / (1 + gmpy2.sqrt(1 + w * w))
        return [t] if t == 0 else [t, -1 / t]

    def holds(self, z: Scalar) -> bool:
        return z.imag == 0 and self.lower <= z.real <= self.upper

    @cached_property
    def _anchor(self) -> mpfr | None:
        """c: the finite end of a half-line, or 0 on the whole line. None on a finite interval."""
        finite = [end for end in (self.lower, self.upper) if gmpy2.is_finite(end)]
        return None if len(finite) == 2 else (*finite, mpfr(0))[0]


class Path(Arc):
    """An arc in the plane, given by the `function` x(t). Its points have the complex type."""

    def __init__(self, function: Function, lower: mpfr, upper: mpfr) -> None:
        self.function, self._span = function, (lower, upper)

    @property
    def span(self) -> tuple[mpfr, mpfr]:
        return self._span

    def points(self, t: Array) -> Array:
        x = self.function.limit_values(t)
        if x.ndim > 1:
            raise InputError(f"The curve {self.function.text} must give numbers, not matrices.")
        for place, point in zip(t, x, strict=True):
            if not gmpy2.is_finite(point):
                raise InputError(
                    f"The curve {self.function.text} has no finite point at t = {show(place)}."
                )
        return vector(z if isinstance(z, mpc) else make_complex(z, mpfr(0)) for z in x)

    @cached_property
    def is_closed(self) -> bool:  # type: ignore[override]
        x = self.outline[1]
        # A curve that is computed in floats closes only to their accuracy.
        return abs(x[0] - x[-1]) <= scaled(self.size, -40)

    @cached_property
    def size(self) -> mpfr:
        x = self.outline[1]
        return largest(x - x[0])

    @cached_property
    def offset(self) -> mpfr:
        return (self.span[1] - self.span[0]) * (1 + abs(self.outline[1][0]) / self.size)

    @cached_property
    def outline(self) -> tuple[Array, Array]:
        """Equally spaced t, and their points: enough of them to show the shape of the path."""
        lower, upper = self.span
        with working(_OUTLINE_BITS):
            steps = range(1, self._chords)
            t = vector([lower, *(lower + (upper - lower) * k / self._chords for k in steps), upper])
            return t, self.points(t)

    _chords = _CHORDS

    def preimages(self, z: Scalar) -> list[Scalar]:
        t, x = self.outline
        offset = (z - x[0]) / self.size
        shape = self._shape
        distances = np.abs(shape - complex(offset / max(1, abs(offset) / 2**20)))
        padded = np.pad(distances, 1, constant_values=np.inf)
        is_dip = (distances < padded[:-2]) & (distances <= padded[2:])
        # A passage counts if it is about as near as the nearest, give or take a few chords.
        is_near = distances <= 2 * distances.min() + 4 * np.abs(np.diff(shape)).max()
        dips = sorted(np.flatnonzero(is_dip & is_near), key=distances.__getitem__)
        return [self._projected(z, t[k], t[1] - t[0]) for k in dips[: self._chords // 64]]

    @cached_property
    def _shape(self) -> Array:
        """The outline in doubles, moved to start at 0 and scaled to size 1."""
        x = self.outline[1]
        return to_doubles((x - x[0]) / self.size)

    def _projected(self, z: Scalar, t: mpfr, reach: mpfr) -> Scalar:
        """Gauss–Newton steps from t toward the point nearest to z, each no longer than `reach`."""
        lower, upper = self.span
        x, height = self.point(t), reach
        for _ in range(_MAX_PROJECTIONS + working_bits().bit_length()):
            h = max(scaled(reach, -20), scaled(epsilon(), _ROUNDING_BITS) * max(abs(t), reach))
            h = h if t + h <= upper else -h
            slope = (self.point(t + h) - x) / h
            step = (z - x) / slope if slope != 0 else mpc(0, reach)
            height = step.imag
            if abs(step.real) <= scaled(abs(height), -10):
                break
            trial = min(max(t + min(max(step.real, -reach), reach), lower), upper)
            if trial == t:
                return t + step
            moved = self.point(trial)
            if abs(moved - z) < abs(x - z):
                t, x, reach = trial, moved, min(reach, 2 * abs(trial - t))
            else:
                reach = abs(trial - t) / 4
        return mpc(t, height)


class Line(Path):
    """The straight path from `start` at t = 0 to `stop` at t = 1."""

    _chords = 1

    def __init__(self, start: Constant, stop: Constant) -> None:
        text = f"({constant_text(start)})*(1-x)+({constant_text(stop)})*x"
        super().__init__(as_function(text), mpfr(0), mpfr(1))
        self.start, self.stop = start, stop

    def preimages(self, z: Scalar) -> list[Scalar]:
        start, stop = evaluate_constant(self.start), evaluate_constant(self.stop)
        return [(z - start) / (stop - start)]


class Loop(Path):
    """The circle x = centre + radius·exp(2πit), for t from 0 to 1."""

    _chords = 16

    def __init__(self, centre: Constant, radius: Constant) -> None:
        text = f"({constant_text(centre)})+({constant_text(radius)})*exp(2*pi*i*x)"
        super().__init__(as_function(text), mpfr(0), mpfr(1))
        self.centre, self.radius = centre, radius

    def preimages(self, z: Scalar) -> list[Scalar]:
        w = mpc(z - evaluate_constant(self.centre)) / evaluate_constant(self.radius)
        if w == 0:
            return [mpc(0, working_bits())]  # The centre is infinitely far away in t.
        t = gmpy2.log(w) / mpc(0, 2 * gmpy2.const_pi())
        return [t, t + 1]


def without_noise(x: Scalar, bits: int) -> Scalar:
    """x, with 0 for a real or imaginary part that lies this many bits below the whole."""
    if not isinstance(x, mpc):
        return x
    noise = scaled(abs(x), -bits)
    return make_complex(*(part if abs(part) > noise else mpfr(0) for part in (x.real, x.imag)))
