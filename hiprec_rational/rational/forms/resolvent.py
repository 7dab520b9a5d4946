"""The resolvent (x − M)⁻¹b as polynomials, through a Hessenberg form of M.

The reduction is Hessenberg's own: a Krylov sequence, made triangular by Gaussian elimination with
pivoting. It consists of matrix-vector products, which FLINT does quickly, and an exact zero
stays one, so the pattern of an even or odd system survives.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import acb_mat, acb_poly, arb, arb_poly

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.rational.polynomial import BallPolynomial

BallMatrix: TypeAlias = Any  # An arb_mat or an acb_mat.
Halves: TypeAlias = tuple[list[int], list[int]]

# A Krylov vector that cancels to within these bits of rounding has ended the sequence.
_NOISE_BITS = 16


def ball_matrix(values: Array, kind: type) -> BallMatrix:
    """The array as an exact FLINT matrix of this kind."""
    return kind(*values.shape, [0 if value == 0 else to_ball(value) for value in values.flat])


class Hessenberg:
    """M V = V H and b = β V e₁, in floating point at the working precision.

    Where the sequence ends early, since b does not reach every mode, it starts afresh. `starts`
    lists the first column of each such diagonal block of H.
    """

    def __init__(self, kind: type, size: int) -> None:
        self.kind, self.size = kind, size
        self.basis, self.inverse = self.kind(size, size), self.kind(size, size)
        self.h = np.full((size, size), arb(0), dtype=object)
        self.starts = [0]
        self._inverse_transposed = self.kind(size, size)  # FLINT is quicker along rows.
        self._free = list(range(size))
        self.beta = arb(0)

    def reduce(self, matrix: BallMatrix, b: BallMatrix) -> None:
        """Fill V, its inverse and H, a column at a time."""
        size = self.size
        vector, self.beta = self._append(b.entries(), arb(0))
        for k in range(size):
            image = (matrix * vector).mid()
            column = (self.inverse * image).mid()
            self.h[: k + 1, k] = column.entries()[: k + 1]
            if k + 1 < size:
                rest = (image - self.basis * column).mid().entries()
                noise = max(entry.abs_upper() for entry in image.entries())
                vector, self.h[k + 1, k] = self._append(
                    rest, noise * arb((1, _NOISE_BITS - working_bits()))
                )
                if self.h[k + 1, k].is_zero():
                    self.starts.append(k + 1)

    def _append(self, entries: list[Ball], noise: arb) -> tuple[BallMatrix, Ball]:
        """Add the next basis vector, scaled to 1 at its pivot. Returns it and the scale."""
        k = self.size - len(self._free)
        pivot = max(self._free, key=lambda row: entries[row].abs_upper())
        self._free.remove(pivot)
        scale = entries[pivot] if entries[pivot].abs_upper() > noise else arb(0)
        earlier = self.kind(self.size, 1, [self.basis[pivot, j] for j in range(self.size)])
        dual = (self._inverse_transposed * -earlier).mid()
        vector = self.kind(self.size, 1)
        vector[pivot, 0] = self.basis[pivot, k] = dual[pivot, 0] = 1
        for j, value in enumerate(dual.entries()):
            self.inverse[k, j] = self._inverse_transposed[j, k] = value
        if not scale.is_zero():
            for row in self._free:
                vector[row, 0] = self.basis[row, k] = (entries[row] / scale).mid()
        return vector, scale

    def resolvent(self, c: BallMatrix, whole: bool) -> tuple[list[BallPolynomial], BallPolynomial]:
        """Enclosures of the rows of p, and of the monic q, in c V (x − H)⁻¹ β e₁ = p/q.

        q has the modes that b reaches, or with `whole` all modes.
        """
        blocks = list(zip(self.starts, [*self.starts[1:], self.size], strict=True))
        solution, q = self._hyman(*blocks[0])
        columns = solution * (c * self.basis).mid().transpose() * self.beta
        numerators = [type(q)(column) for column in columns.transpose().tolist()]
        for block in blocks[1:] if whole else []:
            factor = self._hyman(*block)[1]
            numerators, q = [p * factor for p in numerators], q * factor
        return numerators, q

    def _hyman(self, start: int, stop: int) -> tuple[BallMatrix, BallPolynomial]:
        """Hyman's recurrence on one block: (x − H) y = q e₁, solved from the last row up.

        Column k of the matrix returned has the coefficients of y_k.
        """
        kind = acb_poly if self.kind is acb_mat else arb_poly
        solution, order = self.kind(stop - start, self.size), stop - start
        y = kind([np.prod(self.h.diagonal(-1)[start : stop - 1], initial=arb(1))])
        for k in reversed(range(start, stop)):
            for power, coefficient in enumerate(y.coeffs()):
                solution[power, k] = coefficient
            known = solution * self.kind(self.size, 1, list(self.h[k]))
            y = y.left_shift(1) - kind(known.entries()[: stop - k])
            if k > start:
                y *= 1 / self.h[k, k - 1]
        return solution, y.truncate(order) + kind([1]).left_shift(order)

    def solve(self, x: Ball, right: BallMatrix) -> tuple[BallMatrix, Ball]:
        """V (x − H)⁻¹ V⁻¹ right and |det(x − H)|, by elimination between neighbouring columns.

        From the last row up, each step clears that row in one of two columns and in the right side.
        Vectors are held as polynomials, whose sums FLINT takes in one call.
        """
        kind = acb_poly if self.kind is acb_mat else arb_poly
        shift, last = kind([x]), self.size - 1
        rest = kind((self.inverse * -right).mid().entries())
        kept, steps, determinant = self._columns[last] - shift.left_shift(last), [], arb(1)
        for k in range(last, 0, -1):
            other = self._columns[k - 1] - shift.left_shift(k - 1)
            swapped = other[k].mid().abs_upper() > kept[k].mid().abs_upper()
            if swapped:
                kept, other = other, kept
            pivot = kept[k].mid()
            share, multiplier = (rest[k].mid() / pivot).mid(), (other[k].mid() / pivot).mid()
            rest, kept = (rest - kept * share).truncate(k), (other - kept * multiplier).truncate(k)
            steps.append((swapped, share, multiplier))
            determinant *= abs(pivot)
        y = [(rest[0].mid() / kept[0].mid()).mid()]
        for swapped, share, multiplier in reversed(steps):
            y.append((share - multiplier * y[-1]).mid())
            if swapped:
                y[-2:] = y[-1], y[-2]
        return (self.basis * self.kind(self.size, 1, y)).mid(), (
            determinant * abs(kept[0].mid())
        ).mid()

    @cached_property
    def _columns(self) -> list[BallPolynomial]:
        kind = acb_poly if self.kind is acb_mat else arb_poly
        return [kind(list(column[: k + 2])) for k, column in enumerate(self.h.T)]


def hessenberg_form(matrix: BallMatrix, b: BallMatrix) -> Hessenberg:
    """The reduction of M that starts from the column b, at the working precision."""
    form = Hessenberg(type(matrix), matrix.nrows())
    form.reduce(matrix, b)
    return form


class Folded:
    """The resolvent of M = [[0, U], [L, 0]] from a b in the first half, at half the size.

    That is the pattern of an even or odd system. With y = x², the two halves of (x − M)⁻¹b are
    x·g and L·g, where g = (y − UL)⁻¹b. `halves` list the states of each.
    """

    def __init__(
        self, form: Hessenberg, upper: BallMatrix, lower: BallMatrix, halves: Halves
    ) -> None:
        self._form, self._upper, self._lower, self._halves = form, upper, lower, halves

    def resolvent(self, c: BallMatrix, whole: bool) -> tuple[list[BallPolynomial], BallPolynomial]:
        """As `Hessenberg.resolvent`."""
        outputs = c.nrows()
        first, second = (_block(c.tolist(), range(outputs), h, type(c)) for h in self._halves)
        stacked = type(c)(first.tolist() + (second * self._lower).mid().tolist())
        parts, q = self._form.resolvent(stacked, whole)
        pairs = zip(parts[:outputs], parts[outputs:], strict=True)
        return [_in_squares(a).left_shift(1) + _in_squares(b) for a, b in pairs], _in_squares(q)

    def solve(self, x: Ball, right: BallMatrix) -> tuple[BallMatrix, Ball]:
        """As `Hessenberg.solve`, for an x that is not 0."""
        first, second = (_block(right.tolist(), h, [0], type(right)) for h in self._halves)
        top, determinant = self._form.solve(x * x, (x * first + self._upper * second).mid())
        bottom = ((second + self._lower * top) / x).mid()
        state = type(right)(right.nrows(), 1)
        for half, values in zip(self._halves, (top, bottom), strict=True):
            for row, value in zip(half, values.entries(), strict=True):
                state[row, 0] = value
        return state, determinant


def folded_forms(matrix: BallMatrix, inputs: list[BallMatrix], halves: Halves) -> list[Folded]:
    """A reduction for each input column, which must vanish on the second of the `halves`."""
    rows, kind, (first, second) = matrix.tolist(), type(matrix), halves
    upper, lower = _block(rows, first, second, kind), _block(rows, second, first, kind)
    square = (upper * lower).mid()
    starts = (_block(b.tolist(), first, [0], kind) for b in inputs)
    return [Folded(hessenberg_form(square, b), upper, lower, halves) for b in starts]


def _block(
    table: list[list[Ball]], rows: Sequence[int], columns: Sequence[int], kind: type
) -> BallMatrix:
    return kind([[table[i][j] for j in columns] for i in rows])


def _in_squares(polynomial: BallPolynomial) -> BallPolynomial:
    """g(x²), with odd coefficients that are exactly 0."""
    return type(polynomial)([term for value in polynomial.coeffs() for term in (value, 0)])
