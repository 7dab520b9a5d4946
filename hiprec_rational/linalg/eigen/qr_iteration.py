"""Eigenvalues by reduction to Hessenberg form and the shifted QR iteration. Slow, but sure."""

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, conjugate, largest, norm
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon, working_bits
from hiprec_rational.errors import ConvergenceError

_EXCEPTIONAL_EVERY = 12


def qr_eigvals(a: Array) -> list[Scalar]:
    """The eigenvalues of a matrix within a few roundings of `a`, in norm."""
    h = _hessenberg(+a)
    negligible = epsilon() * largest(h)
    # Near a defective eigenvalue the iteration gains only about a bit a step.
    max_steps = 100 + 4 * working_bits()
    values: list[Scalar] = []
    stop, steps = len(h), 0
    while stop:
        start = next((k for k in range(stop - 1, 0, -1) if abs(h[k, k - 1]) <= negligible), 0)
        block = h[start:stop, start:stop]
        if len(block) <= 2:
            values += _two_by_two(block) if len(block) == 2 else [block[0, 0]]
            stop, steps = start, 0
            continue
        steps += 1
        if steps > max_steps:
            raise ConvergenceError(f"The QR iteration did not converge in {max_steps} steps.")
        _qr_step(block, _shift(block, steps))
    return values


def _hessenberg(h: Array) -> Array:
    """Clear each column below its subdiagonal by a Householder reflection, in place."""
    for k in range(len(h) - 2):
        v = h[k + 1 :, k].copy()
        if (v[1:] == 0).all():
            continue
        head = -norm(v) * (v[0] / abs(v[0]) if v[0] != 0 else 1)
        v[0] -= head
        w = conjugate(v) * (2 / norm(v) ** 2)
        h[k + 1 :, k + 1 :] -= np.outer(v, np.dot(w, h[k + 1 :, k + 1 :]))
        h[:, k + 1 :] -= np.outer(np.dot(h[:, k + 1 :], v), w)
        h[k + 1, k], h[k + 2 :, k] = head, mpfr(0)
    return h


def _two_by_two(block: Array) -> list[Scalar]:
    """Both eigenvalues, the one nearer to the last diagonal entry first."""
    (a, b), (c, d) = block
    half = (a - d) / 2
    square = half * half + b * c
    root = gmpy2.sqrt(square if isinstance(square, mpfr) and square >= 0 else mpc(square))
    far = max(half + root, half - root, key=abs)
    return [d - b * c / far, d + far] if far != 0 else [d, d]


def _shift(block: Array, step: int) -> Scalar:
    """Wilkinson's shift, and now and then another, since that one can cycle."""
    if step % _EXCEPTIONAL_EVERY:
        return _two_by_two(block[-2:, -2:])[0]
    return block[-1, -1] + abs(block[-1, -2]) * mpc(0.75, 0.4375)


def _qr_step(h: Array, shift: Scalar) -> None:
    """Replace h by R·Q + shift, where Q·R = h − shift, by chasing a bulge of rotations."""
    x, y = h[0, 0] - shift, h[1, 0]
    for k in range(len(h) - 1):
        length = gmpy2.hypot(abs(x), abs(y))
        c, s = (x / length, y / length) if length else (mpfr(1), mpfr(0))
        c_bar, s_bar = c.conjugate(), s.conjugate()
        if k:
            h[k, k - 1], h[k + 1, k - 1] = length, mpfr(0)
        rows, columns = h[k : k + 2, k:], h[: k + 3, k : k + 2]
        rows[:] = np.dot(np.array([[c_bar, s_bar], [-s, c]]), rows)
        columns[:] = np.dot(columns, np.array([[c, -s_bar], [s, c_bar]]))
        if k + 2 < len(h):
            x, y = h[k + 1, k], h[k + 2, k]
