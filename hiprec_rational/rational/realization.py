"""Descriptor realizations r(x) = C (xE − A)⁻¹ B + D, and conversion both ways."""

from typing import Any

import gmpy2
import mpmath
import numpy as np
from flint import acb_poly
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    is_complex,
    largest,
    powers_of_two,
    to_matrix,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.rational.function import Rational
from hiprec_rational.rational.pencil import Pencil, Reduction
from hiprec_rational.rational.polynomial import (
    BallPolynomial,
    ball_exponent,
    held_bits,
    round_polynomials,
    uncertainty,
)
from hiprec_rational.rational.secular import pairwise_differences
from hiprec_rational.rational.trimming import spread, trim_noise

_ATTEMPTS = 12
_CHECKED_SCALES = 3
_CHECKED_POINTS = 64


class Realization:
    """The matrices of r(x) = C (xE − A)⁻¹ B + D, each an `mpmath.matrix` with every bit.

    E may be singular. Each access gives a new copy, so the realization itself cannot change.
    """

    _arrays: tuple[Array, Array, Array, Array, Array]

    def __init__(self, E: Array, A: Array, B: Array, C: Array, D: Array | None = None) -> None:
        size, ports = len(A), (len(C), B.shape[1])
        D = zeros(*ports) if D is None else D
        arrays = tuple(matrix.copy() for matrix in (E, A, B, C, D))
        shapes = [(size, size), (size, size), (size, ports[1]), (ports[0], size), ports]
        if [matrix.shape for matrix in arrays] != shapes:
            raise InputError("The sizes of E, A, B, C and D do not fit together.")
        for matrix in arrays:
            matrix.flags.writeable = False
        self.__dict__["_arrays"] = arrays

    E = property(lambda self: self._matrix(0), doc="The n × n matrix that multiplies x.")
    A = property(lambda self: self._matrix(1), doc="The n × n state matrix.")
    B = property(lambda self: self._matrix(2), doc="The n × inputs matrix.")
    C = property(lambda self: self._matrix(3), doc="The outputs × n matrix.")
    D = property(lambda self: self._matrix(4), doc="The outputs × inputs feedthrough.")

    def _matrix(self, index: int) -> mpmath.matrix:
        converted = self.__dict__.setdefault("_converted", {})
        if index not in converted:
            converted[index] = to_matrix(self._arrays[index])
        return converted[index].copy()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Realization):
            return NotImplemented
        return all(map(np.array_equal, self._arrays, other._arrays))

    def __hash__(self) -> int:
        return hash(tuple(self._arrays[2].flat))

    def __repr__(self) -> str:
        outputs, inputs = self._arrays[4].shape
        return f"<Realization of order {len(self._arrays[0])}, {outputs}×{inputs}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Realization, self._arrays

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Realization is immutable.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Realization is immutable.")


def from_realization(
    realization: Realization,
    digits: int,
    guard_bits: int = 32,
    *,
    points: Array | None = None,
    noise: mpfr | None = None,
) -> Rational:
    """The transfer function, right to `digits` and `guard_bits` more. One port gives a scalar.

    Degrees that change it only by `noise` on `points` are trimmed: see `trim_noise`. The points
    should be the samples'. By default they lie on a circle of radius ‖A‖/‖E‖.
    """
    e, a, b, c, d = realization._arrays
    e, a, b, c = _connected_part(e, a, b, c)
    if not len(a):
        return Rational._exact(d.reshape(1, *_value_shape(d)), vector([mpfr(1)]), digits)
    bits = bits_for(digits) + guard_bits
    with working(bits):
        pencil = Pencil(e, a, b, c)
        points = (
            _default_points(e, a) if points is None else vector(filter(gmpy2.is_finite, points))
        )
        precision = bits + 32 + _grading(e)
        for _ in range(_ATTEMPTS):
            precision += -precision % 64
            reduction = _reduce(pencil, precision)
            accuracy = _accuracy(reduction, points, bits) if reduction else 0
            if reduction and accuracy >= bits:
                r = trim_noise(_expand(reduction, d, digits, points, bits), points, noise)
                accuracy = _accuracy(reduction, _beyond(r._poles(), points, bits), bits)
                if accuracy >= bits:
                    return r
            precision += bits + 32 - accuracy if accuracy > 8 else precision
    raise PrecisionError("The realization is too ill-conditioned for its poles to be resolved.")


def realize(r: Rational) -> Realization:
    """A realization of r in controller form, with the coefficients themselves as its entries.

    Its states are x^k/q(x), for each input. If r does not vanish at infinity, E is singular.
    Nothing is rounded, but the form is as ill-conditioned as the coefficients are.
    """
    outputs, inputs = r.shape or (1, 1)
    m, n = r.degrees
    size = max(m + 1, n)
    e, a, b = zeros(size, size), zeros(size, size), zeros(size, 1)
    with working(held_bits(r._q)):
        for k in range(size - 1):
            e[k, k] = a[k, k + 1] = mpfr(1)
        if size == n:
            e[-1, -1] = r._q[-1]
        a[-1, : n + 1] = -r._q[:size]
        b[-1, 0] = mpfr(1)
    c = zeros(outputs, inputs, size)
    c[:, :, : m + 1] = np.moveaxis(r._p.reshape(m + 1, outputs, inputs), 0, -1)
    e, a, b = (_repeat(block, inputs) for block in (e, a, b))
    return Realization(e, a, b, c.reshape(outputs, -1))


def _repeat(block: Array, count: int) -> Array:
    """A block diagonal matrix."""
    rows, columns = block.shape
    matrix = zeros(count * rows, count * columns)
    for k in range(count):
        matrix[k * rows : (k + 1) * rows, k * columns : (k + 1) * columns] = block
    return matrix


def _value_shape(d: Array) -> tuple[int, ...]:
    return () if d.size == 1 else d.shape


def _connected_part(e: Array, a: Array, b: Array, c: Array) -> tuple[Array, Array, Array, Array]:
    """Without the states that the pattern of zeros cuts off from the inputs or the outputs."""
    links = (e != 0) | (a != 0)
    kept = _reached(links, (b != 0).any(axis=1)) & _reached(links.T, (c != 0).any(axis=0))
    return e[np.ix_(kept, kept)], a[np.ix_(kept, kept)], b[kept], c[:, kept]


def _reached(links: Array, reached: Array) -> Array:
    fresh = reached
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached


def _default_points(e: Array, a: Array) -> Array:
    radius = largest(a) / largest(e) if largest(a) and largest(e) else mpfr(1)
    return vector(radius * gmpy2.exp(mpc(0, k + 0.5)) for k in range(6))


def _grading(e: Array) -> int:
    """A first guess at the bits that the reduction loses: the spread of the rows of E."""
    sizes = exponents(e.diagonal())
    sizes = sizes[sizes != ZERO_EXPONENT]
    return int(np.ptp(sizes)) if len(sizes) else 0


def _reduce(pencil: Pencil, precision: int) -> Reduction | None:
    """None if the matrix to invert is singular at this precision."""
    try:
        with working(precision):
            return Reduction(pencil)
    except ZeroDivisionError:
        return None


def _accuracy(reduction: Reduction, points: Array, bits: int) -> int:
    """The reduction's correct bits, on the real axis at a few of the points' scales."""
    sizes = np.unique(exponents(points[points != 0]))
    if len(sizes) > _CHECKED_SCALES:
        sizes = np.linspace(sizes[0], sizes[-1], _CHECKED_SCALES).astype(int)
    probes = [scaled(gmpy2.const_euler(), int(size)) for size in sizes]
    return min((reduction.accuracy(x, bits) for x in probes), default=bits)


def _beyond(poles: Array, points: Array, bits: int) -> Array:
    """The scales of the smallest and the largest pole, where they are well outside the points'.

    They are bounded, since a pole that belongs at 0 comes out as noise at every precision.
    """
    sizes, reach = [abs(x) for x in points if x != 0] or [mpfr(1)], gmpy2.exp2(bits // 2)
    low, high, moduli = min(sizes), max(sizes), sorted(abs(z) for z in poles if z != 0)
    below = [max(size, low / reach) for size in moduli[:1] if 8 * size < low]
    return vector(below + [min(size, high * reach) for size in moduli[-1:] if size > 8 * high])


def _expand(reduction: Reduction, d: Array, digits: int, points: Array, bits: int) -> Rational:
    """The monomial form, with the bits that cancel in it at the points and beside the poles."""
    precision, guesses = 2 * reduction.bits, None
    # Beside the samples, since one may lie on a zero.
    points = _beside(spread(vector(sorted(set(points), key=abs)), _CHECKED_POINTS), bits)
    for _ in range(_ATTEMPTS):
        with working(precision):
            entries, q = reduction.polynomials()
            if is_complex(d):
                entries, q = [acb_poly(p) for p in entries], acb_poly(q)
            entries = [p + q * to_ball(value) for p, value in zip(entries, d.flat, strict=True)]
            shortfall = _shortfall(entries, q, points, bits)
            if shortfall <= 0:
                p, below = round_polynomials(entries), round_polynomials([q])[:, 0]
                r = Rational._exact(p.reshape(len(p), *_value_shape(d)), below, digits, guesses)
                guesses = r._poles()
                shortfall = _shortfall(entries, q, _beside(guesses, bits), bits)
                if shortfall <= 0:
                    return r
        precision += shortfall + 64 if shortfall < bits - 16 else precision
    raise PrecisionError("The realization's poles are too clustered for a monomial form.")


def _beside(points: Array, bits: int) -> Array:
    """A point next to each one but 0, well within the gap to its neighbours if `bits` see that."""
    points = points[points != 0]
    if not len(points):
        return points
    sizes, distances = exponents(points), pairwise_differences(points).exponent
    np.fill_diagonal(distances, sizes)
    gaps = np.maximum(distances.min(axis=1), sizes - bits // 2)
    return points + gmpy2.const_euler() * powers_of_two(gaps - 2)


def _shortfall(entries: list[BallPolynomial], q: BallPolynomial, points: Array, bits: int) -> int:
    """The bits that the coefficients lack for p and q to be right at these points."""
    worst = 0
    vanishes = all(ball.contains(0) for p in entries for ball in p.coeffs())
    for polynomials in [[q]] if vanishes else [entries, [q]]:
        errors = uncertainty(polynomials, points)
        for x, error in zip(map(to_ball, points), errors, strict=True):
            worst = max(worst, error + bits - max(ball_exponent(p(x)) for p in polynomials))
    return int(worst)
