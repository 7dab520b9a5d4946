"""The transfer function C (xE − A)⁻¹ B of a pencil, as polynomials, and the error in it."""

from collections.abc import Sequence

import numpy as np
from flint import acb_mat, arb_mat
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, identity, is_complex, largest
from hiprec_rational.arithmetic.convert import Ball, Scalar, to_ball
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.linalg.systems.elimination import SingularError
from hiprec_rational.rational.algebra import is_regular_at
from hiprec_rational.rational.forms.resolvent import (
    BallMatrix,
    Folded,
    Halves,
    Hessenberg,
    ball_matrix,
    folded_forms,
    hessenberg_form,
)
from hiprec_rational.rational.polynomial import BallPolynomial, ball_exponent

# In units of ‖A‖/‖E‖. The shift 0 comes first because it keeps a symmetry.
_SHIFTS = (0, 0.6875, -1.171875, 2.6640625, -0.3017578125)
# A short shift keeps A − σE nearly as short as A and E.
_SHIFT_BITS = 16
# The residual that measures the reduction's error must be well clear of its own rounding.
_RESIDUAL_GUARD_BITS = 64


class Pencil:
    """A system as exact balls, with a way to make a standard eigenproblem of it.

    With `shift` None that is M = E⁻¹A. If E is singular it is M = (A − σE)⁻¹E for the shift σ,
    since (xE − A)⁻¹ = −s (s − M)⁻¹ (A − σE)⁻¹ at s = 1/(x − σ).
    """

    def __init__(self, e: Array, a: Array, b: Array, c: Array) -> None:
        self.kind = acb_mat if any(map(is_complex, (e, a, b, c))) else arb_mat
        self.diagonal = bool(((e != 0) == np.eye(len(e))).all())
        self.shift = None if self.diagonal else _choose_shift(e, a)
        self.halves = _halves(a, b) if self.diagonal else None
        self.e, self.a, self.c = (ball_matrix(matrix, self.kind) for matrix in (e, a, c))
        self.inputs = [ball_matrix(column[:, None], self.kind) for column in b.T]


class Reduction:
    """A Hessenberg form for each input of a pencil. `reduce_pencil` computes it."""

    def __init__(
        self, pencil: Pencil, inverse: BallMatrix, forms: Sequence[Hessenberg | Folded]
    ) -> None:
        self.pencil, self.bits = pencil, working_bits()
        self._inverse, self._forms = inverse, forms

    def polynomials(self) -> tuple[list[BallPolynomial], BallPolynomial]:
        """The numerators, row by row, and the denominator, enclosed at the working precision."""
        whole = len(self._forms) > 1
        found = [form.resolvent(self.pencil.c, whole) for form in self._forms]
        q = found[0][1]
        entries = [p for row in zip(*(column for column, _ in found), strict=True) for p in row]
        if self.pencil.shift is None:
            return entries, q
        order, x = q.degree(), type(q)([-to_ball(self.pencil.shift), 1])
        return [-_reverse(p, order - 1)(x) for p in entries], _reverse(q, order)(x)

    def accuracy(self, x: Scalar, floor: int) -> int:
        """The correct bits of the reduced system's value at x, by one step of refinement.

        A value that cancels to below 2^-floor of its terms is judged against that size.
        """
        pencil, point, worst = self.pencil, to_ball(x), self.bits
        determinants = []
        with working(self.bits + _RESIDUAL_GUARD_BITS):
            for form, b in zip(self._forms, pencil.inputs, strict=True):
                state, determinant = self._solve(form, point, b)
                determinants.append(determinant)
                residual = (b - point * (pencil.e * state) + pencil.a * state).mid()
                error = pencil.c * self._solve(form, point, residual)[0]
                if not all(entry.is_finite() for entry in error.entries()):
                    return 0
                size = max(_size(pencil.c * state), _size(pencil.c) + _size(state) - floor)
                if _size(error) != ZERO_EXPONENT:
                    worst = min(worst, size - _size(error))
            # Every input's numerators go over the first one's denominator.
            spread = max(determinants) - min(determinants)
        return max(min(worst, ball_exponent(determinants[0]) - ball_exponent(spread)), 0)

    def _solve(
        self, form: Hessenberg | Folded, x: Ball, right: BallMatrix
    ) -> tuple[BallMatrix, Ball]:
        right = (self._inverse * right).mid()
        if self.pencil.shift is None:
            return form.solve(x, right)
        s = (1 / (x - to_ball(self.pencil.shift))).mid()
        state, determinant = form.solve(s, right)
        return (-s * state).mid(), determinant


def reduce_pencil(pencil: Pencil) -> Reduction:
    """Take the pencil to standard form and then to Hessenberg form, at the working precision."""
    inverse, matrix = _standard_form(pencil)
    inputs = [(inverse * b).mid() for b in pencil.inputs]
    if pencil.halves is not None:
        return Reduction(pencil, inverse, folded_forms(matrix, inputs, pencil.halves))
    return Reduction(pencil, inverse, [hessenberg_form(matrix, b) for b in inputs])


def _halves(a: Array, b: Array) -> Halves | None:
    """The states that B drives and the others, if they are as many and A links only across."""
    driven, links = (b != 0).any(axis=1), a != 0
    if 2 * driven.sum() != len(a) or (links & (driven[:, None] == driven)).any():
        return None
    return np.flatnonzero(driven).tolist(), np.flatnonzero(~driven).tolist()


def _standard_form(pencil: Pencil) -> tuple[BallMatrix, BallMatrix]:
    """The inverse that takes the pencil to standard form, and the matrix M."""
    size = pencil.a.nrows()
    inverse = pencil.kind(size, size)
    if pencil.diagonal:
        for k in range(size):
            inverse[k, k] = (1 / pencil.e[k, k]).mid()
        rows = [[value * inverse[k, k] for value in row] for k, row in enumerate(pencil.a.tolist())]
        return inverse, pencil.kind(rows).mid()
    left, right = pencil.e, pencil.a
    if pencil.shift is not None:
        left, right = (pencil.a - to_ball(pencil.shift) * pencil.e).mid(), pencil.e
    inverse = left.solve(ball_matrix(identity(size), pencil.kind), algorithm="approx")
    return inverse, (inverse * right).mid()


def _choose_shift(e: Array, a: Array) -> mpfr | None:
    if is_regular_at(e, a, None):
        return None
    with working(_SHIFT_BITS):
        scale = largest(a) / largest(e) if largest(a) and largest(e) else mpfr(1)
        for shift in _SHIFTS:
            if is_regular_at(e, a, shift * scale):
                return shift * scale
    raise SingularError(
        "The pencil xE − A is singular for every x, so it has no transfer function."
    )


def _reverse(polynomial: BallPolynomial, degree: int) -> BallPolynomial:
    return type(polynomial)([polynomial[degree - k] for k in range(degree + 1)])


def _size(matrix: BallMatrix) -> int:
    return ball_exponent(max(entry.abs_upper() for entry in matrix.entries()))
