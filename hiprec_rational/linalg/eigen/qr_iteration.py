"""Eigenvalues by the shifted QR iteration in multiprecision, and vectors by inverse iteration.

This is the textbook method. It serves small matrices, and those that doubles cannot start.
"""

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    from_doubles,
    identity,
    largest,
    norm,
)
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon, working_bits
from hiprec_rational.errors import ConvergenceError

# Wilkinson's shift can cycle, as on a permutation matrix, so every so many steps use another.
_EXCEPTIONAL_EVERY = 12


def qr_eigvals(a: Array) -> list[Scalar]:
    """The eigenvalues of a matrix within a few roundings of `a`, in norm."""
    return _hessenberg_eigvals(_hessenberg(+a))


def qr_eig(a: Array) -> tuple[list[Scalar], Array]:
    """The eigenvalues as `qr_eigvals` gives them, and a right eigenvector for each, as columns."""
    basis = identity(len(a))
    h = _hessenberg(+a, basis)
    values = _hessenberg_eigvals(h.copy())
    # Different starts give independent vectors to the copies of a multiple eigenvalue.
    starts = from_doubles(np.random.default_rng(len(a)).normal(size=a.shape))
    least_pivot = epsilon() * (largest(h) or 1)
    vectors = [
        _inverse_iteration(h, value, start, least_pivot)
        for value, start in zip(values, starts, strict=True)
    ]
    return values, np.dot(basis, np.column_stack(vectors))


def _inverse_iteration(h: Array, value: Scalar, x: Array, least_pivot: mpfr) -> Array:
    """(h − value)⁻¹·x, normalised, for a Hessenberg h. One step suffices at so good a shift."""
    rows = np.column_stack([h, x])
    rows[np.diag_indices(len(h))] -= value
    for k in range(len(h)):
        if k + 1 < len(h) and abs(rows[k + 1, k]) > abs(rows[k, k]):
            rows[[k, k + 1]] = rows[[k + 1, k]]
        if abs(rows[k, k]) < least_pivot:
            rows[k, k] = least_pivot
        if k + 1 < len(h):
            rows[k + 1, k:] -= rows[k, k:] * (rows[k + 1, k] / rows[k, k])
    x = rows[:, -1]
    for k in reversed(range(len(h))):
        x[k] = (x[k] - np.dot(rows[k, k + 1 : -1], x[k + 1 :])) / rows[k, k]
    return x / norm(x)


def _hessenberg_eigvals(h: Array) -> list[Scalar]:
    """Iterate on h in place, and split it wherever a subdiagonal entry becomes negligible."""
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


def _hessenberg(h: Array, basis: Array | None = None) -> Array:
    """Clear each column below its subdiagonal by a Householder reflection, in place.

    The columns of `basis` undergo the same reflections.
    """
    for k in range(len(h) - 2):
        v = h[k + 1 :, k].copy()
        if (v[1:] == 0).all():
            continue
        head = -norm(v) * (v[0] / abs(v[0]) if v[0] != 0 else 1)
        v[0] -= head
        w = conjugate(v) * (2 / norm(v) ** 2)
        h[k + 1 :, k + 1 :] -= np.outer(v, np.dot(w, h[k + 1 :, k + 1 :]))
        h[:, k + 1 :] -= np.outer(np.dot(h[:, k + 1 :], v), w)
        if basis is not None:
            basis[:, k + 1 :] -= np.outer(np.dot(basis[:, k + 1 :], v), w)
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
    """Wilkinson's shift, or an exceptional one of the size of the last subdiagonal entry."""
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
