"""A user's matrix, held exactly so that it can be read at any precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr, mpq

from hiprec_rational.arithmetic.arrays import Array, array, elementwise, from_doubles
from hiprec_rational.arithmetic.convert import from_mpmath, rounded
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact
from hiprec_rational.arithmetic.precision import epsilon, working, working_bits
from hiprec_rational.arithmetic.public_types import NumberLike, NumbersLike
from hiprec_rational.errors import InputError
from hiprec_rational.memory import number_bytes, require

MatrixLike: TypeAlias = NumbersLike | Sequence[NumbersLike]

# A constant such as mp.pi has no exact value, so it is read to this many times the precision.
_CONSTANT_PRECISION_FACTOR = 8
# A perturbation of this many units in the last place outweighs the rounding of the entries.
_PERTURBATION_ULPS = 16
# The matrix, a working copy, and the result both as an array and as mpmath numbers.
_COPIES = 5


@dataclass(frozen=True)
class ExactMatrix:
    """The real and imaginary parts, each an mpq or an mpfr with all its bits."""

    real: Array
    imag: Array | None  # None if every entry is real.

    @classmethod
    def read(cls, values: MatrixLike, name: str) -> "ExactMatrix":
        """Check and convert an argument. A vector becomes a column."""
        rows = values.tolist() if isinstance(values, mpmath.matrix) else _dense(values, name)
        try:
            table = np.array(rows, dtype=object)
        except ValueError:
            table = np.array([])
        is_ragged = any(isinstance(entry, list | tuple | np.ndarray) for entry in table.flat)
        if table.ndim not in (1, 2) or not table.size or is_ragged:
            raise InputError(
                f"{name} must be a matrix with at least one entry, in rows of one length."
            )
        with np.errstate(all="ignore"):  # Comparing a NaN raises a hardware flag.
            real, imag = np.frompyfunc(_parts, 1, 2)(table.reshape(len(table), -1))
        if not all(map(gmpy2.is_finite, (*real.flat, *imag[imag.astype(bool)]))):
            raise InputError(f"{name} holds NaN or inf.")
        return cls(real, imag if imag.any() else None)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    @property
    def pattern(self) -> Array:
        """Where the entries are not zero."""
        return self.real.astype(bool) | (self.imag is not None and self.imag.astype(bool))

    def __len__(self) -> int:
        return len(self.real)

    def __getitem__(self, index: tuple[Array | slice, ...]) -> "ExactMatrix":
        return ExactMatrix(self.real[index], None if self.imag is None else self.imag[index])

    def transposed(self) -> "ExactMatrix":
        return ExactMatrix(self.real.T, None if self.imag is None else self.imag.T)

    def hermitian_part(self) -> "ExactMatrix":
        """(A + Aᴴ)/2, without rounding."""
        real = elementwise(mpq, self.real)
        imag = None if self.imag is None else elementwise(mpq, self.imag)
        return ExactMatrix((real + real.T) / 2, None if imag is None else (imag - imag.T) / 2)

    def rounded(self) -> Array:
        """The entries at the working precision."""
        need = _COPIES * self.real.size * number_bytes(working_bits(), self.imag is not None)
        require(need, f"Work on a matrix of {self.real.size:,} entries", "Use fewer digits.")
        real = array(self.real)
        return real if self.imag is None else elementwise(mpc, real, array(self.imag))

    def perturbed(self) -> Array:
        """The entries at the working precision, each changed at random in its last bits.

        Two runs that both round 1 + 2^-500 to 1 would agree, though both might be wrong. Perturbed
        runs agree only in the digits that such a change does not affect.
        """
        matrix = self.rounded()
        return matrix + matrix * noise(matrix.shape)


def noise(shape: tuple[int, ...]) -> Array:
    """Random numbers of a few units in the last place of 1, the same for the same precision."""
    random = np.random.default_rng([working_bits(), *shape])
    return from_doubles(random.uniform(-_PERTURBATION_ULPS, _PERTURBATION_ULPS, shape)) * epsilon()


def _dense(values: Any, name: str) -> MatrixLike:
    """A SciPy sparse matrix in full, and anything else as it is."""
    if not hasattr(values, "toarray"):
        return values
    size = math.prod(values.shape)
    need = _COPIES * size * number_bytes(working_bits())
    require(need, f"{name}, as a dense matrix of {size:,} entries,", "Use a smaller matrix.")
    return values.toarray()


def _parts(entry: NumberLike) -> tuple[Exact, Exact]:
    """Binary numbers stay binary, since their exponents may be too large for a fraction."""
    if isinstance(entry, mpmath.mpf | mpmath.mpc):
        entry = from_mpmath(entry)
    elif isinstance(entry, type(mpmath.pi)):
        with working(_CONSTANT_PRECISION_FACTOR * working_bits()):
            entry = rounded(entry)
    if isinstance(entry, mpfr):
        return entry, 0
    if isinstance(entry, mpc):
        return entry.real, entry.imag
    number = exact(entry)
    return (number.real, number.imag) if isinstance(number, ComplexRational) else (number, 0)
