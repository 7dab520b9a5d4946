"""Ascending real points whose differences are known to the accuracy of doubles, however graded."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, exponents, to_doubles
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.errors import InputError

# The widest gap may be this many bits above the narrowest, so that both fit in doubles.
_MAX_GRADING = 1850


@dataclass(frozen=True)
class Line:
    """Points `x`, and the gaps between them as doubles in units of `unit`."""

    x: Array
    gaps: Array
    unit: mpfr

    @staticmethod
    def of(x: Array) -> "Line":
        """The line through two or more ascending points."""
        gaps = np.diff(x)
        sizes = exponents(gaps)
        if np.ptp(sizes) > _MAX_GRADING:
            raise InputError(
                "The widest gap between samples is past the limit of 1e550 times the narrowest."
            )
        unit = gmpy2.exp2(int(sizes.max() + sizes.min()) // 2)
        return Line(x, to_doubles(gaps / unit), unit)

    def offsets(self, origin: int) -> Array:
        """x − x[origin] in units, as sums of gaps, in which nothing cancels."""
        before = np.cumsum(self.gaps[:origin][::-1])[::-1]
        return np.concatenate([-before, [0], np.cumsum(self.gaps[origin:])])

    def offsets_from(self, z: Scalar) -> Array:
        """x − z in units, for any real or complex z."""
        nearest = self.nearest(z)
        return self.offsets(nearest) + complex((self.x[nearest] - z) / self.unit)

    def gaps_away(self, z: Scalar) -> float:
        """The distance from z to the nearest point, as a multiple of the gap that z faces."""
        nearest = self.nearest(z)
        gap = min(max(nearest - (z.real < self.x[nearest]), 0), len(self.gaps) - 1)
        return float(abs(self.x[nearest] - z) / self.unit / self.gaps[gap])

    def nearest(self, z: Scalar) -> int:
        """The index of the point nearest to z."""
        above = min(int(np.searchsorted(self.x, z.real)), len(self.x) - 1)
        return min(max(above - 1, 0), above, key=lambda i: abs(self.x[i] - z.real))
