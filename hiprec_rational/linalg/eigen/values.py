"""The eigenvalues of a matrix or a pencil, each right to the working precision.

A backward stable method alone leaves a small or defective eigenvalue with few right digits. So the
problem is solved at rising precisions, until two in a row agree.

This serves the methods, whose matrices are rounded: a B that is singular to within that rounding
gives infinite eigenvalues. `linalg.exact` serves users' matrices, whose entries are exact.
"""

import warnings
from collections.abc import Callable
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    is_complex,
    real_if_possible,
    vector,
)
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working, working_bits
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.linalg.eigen.balancing import balanced, irreducible_parts
from hiprec_rational.linalg.eigen.decoupling import decoupled_eigvals
from hiprec_rational.linalg.eigen.deflation import finite_part

# The first two solutions lie this far apart, and above the working precision: enough for the
# usual condition numbers, and for the finer one to be far better than the other.
_GUARD_BITS = 40
# The precision stops rising at _MAX_BITS, or once all entries together hold _MAX_TOTAL_BITS.
# Either keeps a solution to seconds.
_MAX_BITS = 2**16
_MAX_TOTAL_BITS = 10**7


def eigvals(a: Array, b: Array | None = None) -> Array:
    """The λ with det(a − λb) = 0, by real and then imaginary part, with infinite ones last.

    Real ones have the type mpfr, and those of a real problem come in exactly conjugate pairs.
    """
    matrices = [real_if_possible(matrix) for matrix in ((a,) if b is None else (a, b))]
    _check(matrices)
    bits = working_bits()
    finite: list[Scalar] = []
    for part in irreducible_parts(np.any([matrix != 0 for matrix in matrices], axis=0)):
        blocks = [matrix[np.ix_(part, part)] for matrix in matrices]
        if b is None and len(part) <= 1:
            finite += [_simplest(+entry) for entry in blocks[0].flat]
        elif len(part):
            values = _confirmed(partial(_standard_form, blocks, bits))
            finite += values if any(map(is_complex, blocks)) else _paired(values)
    finite.sort(key=lambda value: (value.real, value.imag))
    return vector(finite + [gmpy2.inf()] * (len(a) - len(finite)))


def _last_rise(size: int) -> int:
    return max(4 * working_bits(), min(_MAX_BITS, _MAX_TOTAL_BITS // (size**2 + 1)))


def _check(matrices: list[Array]) -> None:
    shapes = [" × ".join(map(str, matrix.shape)) for matrix in matrices]
    if matrices[0].shape != (len(matrices[0]),) * 2:
        raise InputError(f"Eigenvalues need a square matrix, not one that is {shapes[0]}.")
    if len(set(shapes)) > 1:
        raise InputError(f"A pencil needs matrices of one size, not {' and '.join(shapes)}.")
    if not all(gmpy2.is_finite(entry) for matrix in matrices for entry in matrix.flat):
        raise InputError("The matrix has an entry that is not finite.")


def _standard_form(matrices: list[Array], data_bits: int) -> Array:
    return matrices[0] if len(matrices) == 1 else finite_part(matrices[0], matrices[1], data_bits)


class _Spectrum:
    """The eigenvalues from one solution, at `bits` bits."""

    def __init__(self, build: Callable[[], Array], bits: int) -> None:
        with working(bits):
            matrix = build()
            matrix = balanced(matrix) if len(matrix) else matrix
            self.values = vector(decoupled_eigvals(matrix) if len(matrix) else [])
        sizes = exponents(matrix)
        self.bits, self.top = bits, int(sizes.max(initial=ZERO_EXPONENT))
        self.spread = self.top - int(sizes[sizes > ZERO_EXPONENT].min(initial=self.top))

    def nearest(self, value: Scalar) -> Scalar:
        """The eigenvalue that is closest to `value`."""
        return self.values[np.abs(self.values - value).argmin()] if len(self.values) else mpfr(0)


def _confirmed(build: Callable[[], Array]) -> list[Scalar]:
    """The eigenvalues of the matrix that `build` gives at any precision."""
    bits = working_bits()
    coarse = _Spectrum(build, bits + _GUARD_BITS)
    size = len(coarse.values)
    cap = _last_rise(size)
    fine = _Spectrum(build, coarse.bits + _GUARD_BITS + size // 4)
    while (change := _largest_change(coarse, fine)) is not None and fine.bits < cap:
        # Ill-conditioning costs a fixed number of bits, and a Jordan block a fixed share of them.
        is_close = 0 < change < scaled(mpfr(1), -bits // 2)
        more = 2 * (fine.bits - coarse.bits) if is_close else fine.bits
        coarse, fine = fine, _Spectrum(build, fine.bits + more)
    if change is not None and change > 4 * epsilon():
        warnings.warn(
            "Some eigenvalues are so small or so sensitive that only "
            f"{max(0, int(-gmpy2.log10(change)))} of their digits could be confirmed. "
            f"Try {4 * digits_for(bits)} digits.",
            HiprecWarning,
            stacklevel=2,
        )
    return [_cleaned(coarse.nearest(value), value) for value in fine.values]


def _largest_change(coarse: _Spectrum, fine: _Spectrum) -> mpfr | None:
    """The largest relative change in a value that is not yet confirmed. None if all are."""
    if fine.top == ZERO_EXPONENT:
        return None
    bits, norm = working_bits(), scaled(mpfr(1), fine.top)
    # A value this many bits below the norm is not told apart from 0.
    depth = 2 * (bits + fine.spread)

    def is_confirmed(old: Scalar, new: Scalar) -> bool:
        if max(abs(old), abs(new)) < scaled(norm, -depth):
            return coarse.bits >= depth
        # Further down, both solutions may have dropped the same small entries, and agree by that.
        is_seen = abs(new) >= scaled(norm, bits - coarse.bits)
        return is_seen and abs(old - new) <= scaled(abs(new), -bits)

    pairs = [(coarse.nearest(value), value) for value in fine.values]
    doubtful = [(old, new) for old, new in pairs if not is_confirmed(old, new)]
    return max((abs((old - new) / new) if new != 0 else 1 for old, new in doubtful), default=None)


def _cleaned(old: Scalar, new: Scalar) -> Scalar:
    """`new`, without a real or imaginary part that shrinks as the precision rises."""
    real, imag = (
        +after if 2 * abs(after - before) < abs(after) else mpfr(0)
        for before, after in ((old.real, new.real), (old.imag, new.imag))
    )
    return _simplest(mpc(real, imag))


def _simplest(value: Scalar) -> Scalar:
    return value if value.imag else value.real


def _paired(values: list[Scalar]) -> list[Scalar]:
    """The spectrum of a real matrix, with the lower half plane an exact mirror of the upper."""
    ordered = sorted(values, key=lambda value: value.imag)
    count = min(sum(value.imag > 0 for value in values), sum(value.imag < 0 for value in values))
    upper = ordered[len(ordered) - count :]
    middle = [value.real for value in ordered[count : len(ordered) - count]]
    return [*(value.conjugate() for value in upper), *middle, *upper]
