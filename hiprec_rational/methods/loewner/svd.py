"""The SVD of L, or those of [L, Ls] and [L; Ls]. One factorisation serves every order."""

from dataclasses import dataclass, field
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, zeros
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, epsilon, working_bits
from hiprec_rational.linalg.cauchy.decomposition import Decomposition, decompose
from hiprec_rational.linalg.cauchy.matrix import CauchyLike
from hiprec_rational.linalg.cauchy.triplets import Triplets
from hiprec_rational.methods.loewner.choices import Choices
from hiprec_rational.methods.loewner.matrices import Matrices, sensitivity
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.problem.samples import Table

# Samples that hold no more digits than this have noise that an SVD in doubles can see.
_NOISY_DIGITS = 17
# Values that differ by no more than this many of their last bits count as constant.
_BLANK_BITS = 3
# Refining this many vectors of a large matrix costs little more than refining one.
_BATCH = 16


def factorise(matrices: Matrices, table: Table, choices: Choices) -> "LoewnerSVD":
    """The SVD that `choices.projection` asks for. Only the stacked one sees a feedthrough."""
    is_system = choices.target.is_frequency_response or table.y.ndim > 1
    stacked = choices.projection == "stacked" or (choices.projection == "auto" and is_system)
    entry_error = sensitivity(matrices.data, points_are_rounded=choices.target.function is None)
    return _factorised(matrices, table, choices, entry_error, stacked, 0)


@dataclass(frozen=True)
class LoewnerSVD:
    """All singular values roughly, in `profile`, and the leading triplets in full on demand."""

    matrices: Matrices
    table: Table
    choices: Choices
    sensitivity: mpfr  # How far an entry moves, for a relative change of 1 in the samples.
    stacked: bool
    depth: int  # Entries this many bits below the rounding level are still kept.
    rows: Decomposition  # Of L, or of [L, Ls].
    _refined: dict[tuple[bool, int], Triplets] = field(default_factory=dict)

    @cached_property
    def columns(self) -> Decomposition:
        """Of the transpose of [L; Ls]."""
        matrix = self.matrices.stacked_transpose
        return _decomposed(matrix, self.choices, self.sensitivity, self.depth)

    @cached_property
    def as_stacked(self) -> "LoewnerSVD":
        """The stacked SVD of the same matrices."""
        return _factorised(self.matrices, self.table, self.choices, self.sensitivity, True, 0)

    def deeper(self, bits: int) -> "LoewnerSVD":
        """The same SVD, carried on to this many bits below the rounding level."""
        arguments = self.matrices, self.table, self.choices, self.sensitivity
        return _factorised(*arguments, self.stacked, bits)

    @cached_property
    def profile(self) -> Profile:
        """The singular values beside the levels of rounding and of the samples' last digit."""
        size, data_bits = min(self.matrices.plain.shape), self.choices.target.accuracy_bits
        y, last_bits = self.table.y, _BLANK_BITS - min(working_bits(), data_bits or np.inf)
        blank = largest(y if self.stacked else y - y[0]) <= gmpy2.exp2(last_bits) * largest(y)
        return Profile(
            self.rows.log_values[:size],
            size,
            float(gmpy2.log2(self.sensitivity)),
            working_bits(),
            self.choices.digits,
            data_bits,
            blank,
        )

    @property
    def capacity(self) -> int:
        """The largest order that there are singular vectors for."""
        columns = self.columns if self.stacked else self.rows
        return min(len(self.rows.log_values), len(columns.log_values))

    def triplets(self, count: int, *, of_transpose: bool = False) -> Triplets:
        """The leading triplets. One refinement serves every count up to the reserve."""
        served = (total for side, total in self._refined if side == of_transpose and total >= count)
        key = of_transpose, min(served, default=max(count, self.choices.reserve + 1))
        if key not in self._refined:
            self._refined[key] = (self.columns if of_transpose else self.rows).leading(key[1])
        return self._refined[key].take(slice(count))

    def refine_ahead(self, order: int) -> None:
        """Refine the vectors of this order together with those of the next few."""
        count = (order // _BATCH + 1) * _BATCH
        self.triplets(count)
        if self.stacked:
            self.triplets(count, of_transpose=True)

    def singular_values(self, count: int) -> Array:
        """The leading ones. Those too far below the rounding level to be found are given as 0."""
        found = self.triplets(count).s
        return np.append(found, zeros(max(0, min(count, self.profile.size) - len(found))))


def _factorised(
    matrices: Matrices, table: Table, choices: Choices, entry_error: mpfr, stacked: bool, depth: int
) -> LoewnerSVD:
    rows = _decomposed(matrices.stacked if stacked else matrices.plain, choices, entry_error, depth)
    return LoewnerSVD(matrices, table, choices, entry_error, stacked, depth, rows)


def _decomposed(
    matrix: CauchyLike, choices: Choices, entry_error: mpfr, depth: int
) -> Decomposition:
    data_bits = choices.target.accuracy_bits or np.inf
    return decompose(
        matrix,
        choices.backend,
        negligible=entry_error * epsilon() * gmpy2.exp2(-depth),
        noisy=not choices.deep and data_bits <= _NOISY_DIGITS * BITS_PER_DIGIT,
    )
