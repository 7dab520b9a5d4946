"""What the singular values say: the rank, an order, and how many digits to trust.

All sizes here are base-2 logarithms, so that any range fits in doubles. They choose among orders,
and no reported digit comes from them.
"""

from dataclasses import dataclass

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT
from hiprec_rational.errors import PrecisionError
from hiprec_rational.methods.measure import TRUSTED_DIGITS, RoundingWarning

# The automatic order keeps σ_k/σ_1 above 1e-14, as the paper's largest fit does.
DEFAULT_TOLERANCE_DIGITS = 14
_NOISE_MARGIN = 3  # Singular values of rounding errors stay within this many bits of the entries'.
# A drop is sharp if it exceeds this many bits, plus a multiple of the fall over the last three
# values. The multiple allows for entire functions, whose values fall ever faster.
_SHARP_GAP = 13
_ACCELERATION = 1.5
# Logarithms nearer than this are equal, as far as their 12 digits show.
_TIE = 1e-10
# A line is fitted to a plateau of noise only through this many values or more. The signal ends
# at the first value that is within the given number of bits of that line.
_PLATEAU_LENGTH = 8
_ABOVE_PLATEAU = 2
# A rate of decay is read from at least this many values, and is raised by this factor for safety.
_RATE_VALUES = 4
_RATE_MARGIN = 1.2


@dataclass(frozen=True)
class Profile:
    """Singular values, and the levels below which they say nothing about the function."""

    logs: Array  # Descending. Those below the floor may be missing.
    size: int  # How many singular values the matrix has.
    sensitivity: float  # The change in an entry, for a relative change of 1 in the samples.
    bits: int
    digits: int
    data_bits: float | None  # What the samples hold, where that is less than the precision.
    blank: bool  # Whether the matrix is zero but for the samples' last digit.

    @property
    def floor(self) -> float:
        """Below this, singular values are rounding errors."""
        return self._floor_at(self.bits)

    @property
    def data_floor(self) -> float:
        """Below this, singular values are errors in the samples."""
        return self._floor_at(min(self.bits, self.data_bits or self.bits))

    def _floor_at(self, bits: float) -> float:
        return max(self.sensitivity + _NOISE_MARGIN, self.logs.max(initial=-np.inf) + 1) + 1 - bits

    @property
    def rank(self) -> int:
        """The numerical rank at this precision."""
        return self.count_above(self.floor)

    @property
    def supported(self) -> int:
        """How many values are too large for the samples' last digit to have made them."""
        return self.count_above(max(self.data_floor - _NOISE_MARGIN, self.floor))

    @property
    def has_clearly_full_rank(self) -> bool:
        """Whether even the least value is far above the errors in the samples."""
        return self.count_above(self.data_floor + _SHARP_GAP) == self.size

    def count_above(self, level: float) -> int:
        """How many values exceed 2^level."""
        return int(np.count_nonzero(self.logs > level))

    @property
    def exact_rank(self) -> int | None:
        """The rank, if the values end in a drop that their decay does not explain."""
        if self.blank:
            return 0
        for floor in (self.data_floor, self.floor):
            rank = self.count_above(floor)
            if 0 < rank < self.size:
                last = self.logs[rank - 1]
                if last - floor > _SHARP_GAP + _ACCELERATION * (self.logs[max(rank - 3, 0)] - last):
                    return rank
        return None

    def is_tied_at(self, order: int) -> bool:
        """Whether a cut at this order would separate two equal values."""
        return 0 < order < self.rank and self.logs[order - 1] - self.logs[order] < _TIE

    def automatic_order(self) -> tuple[int, str]:
        """An order for data of no exact rank, and the reason for it."""
        if self.data_bits is None:
            level = self.logs[0] - DEFAULT_TOLERANCE_DIGITS * BITS_PER_DIGIT
            if level > self.floor + TRUSTED_DIGITS:
                reason = f"exceed 1e-{DEFAULT_TOLERANCE_DIGITS} of the largest"
                return self.count_above(level), f"that many singular values {reason}"
        level = self.data_floor + (_NOISE_MARGIN if self.data_bits is None else 0)
        knee = self._knee() if self.data_bits is not None else None
        # The floor is a bound, so a plateau that shows below it is the better guide.
        if knee is not None and knee <= self.supported:
            noise = 2.0 ** (self.logs[knee] - self.logs[0])
            return (
                knee,
                f"the later singular values level off as noise does, below {noise:.0e}·σ_1",
            )
        source = "rounding" if self.data_bits is None else "the samples' last digit"
        return max(
            1, self.count_above(level)
        ), f"the later singular values are at the level of {source}"

    def _knee(self) -> int | None:
        """Where the values leave the line that the middle of the spectrum follows."""
        middle = np.arange(self.size // 3, min(2 * self.size // 3, len(self.logs)))
        if len(middle) < _PLATEAU_LENGTH:
            return None
        line = np.polyval(np.polyfit(middle, self.logs[middle], 1), np.arange(middle[-1]))
        knee = int(np.argmax(self.logs[: middle[-1]] < line + _ABOVE_PLATEAU))
        return knee or None

    def digits_for_level(self, level: float) -> int:
        """A precision whose floor lies safely below `level`."""
        return (
            self.digits + max(0, round((self.floor - level) / BITS_PER_DIGIT)) + 2 * TRUSTED_DIGITS
        )

    def digits_for_order(self, order: int) -> int:
        """A precision that should resolve `order` values, if they go on decaying as they have."""
        if self.rank < _RATE_VALUES:
            return 2 * self.digits + 2 * TRUSTED_DIGITS
        half = self.rank // 2
        rate = (self.logs[half - 1] - self.floor) / (self.rank - half + 1)
        return min(
            self.digits_for_level(self.floor - _RATE_MARGIN * rate * (order - self.rank)),
            4 * self.digits + 40,  # A long extrapolation is better checked on the way.
        )

    def unresolved(self, order: int) -> PrecisionError:
        """The error for an order above the numerical rank."""
        digits = self.digits_for_order(order)
        return PrecisionError(
            f"The order {order} is above the numerical rank, which is {self.rank} at "
            f"{self.digits} digits. Try {digits} digits.",
            digits,
        )

    def doubts(self, order: int, log_gap: float) -> tuple[str, ...]:
        """Warnings for a narrow gap: rounding turns the subspaces by floor/(σ_r − σ_{r+1})."""
        if not order or log_gap - self.floor >= (TRUSTED_DIGITS - 1) * BITS_PER_DIGIT:
            return ()
        if self.is_tied_at(order) and self.logs[order] - self.floor > -np.log2(_TIE):
            return (
                f"Singular values {order} and {order + 1} are equal, so the model of order {order} "
                "is one of many. Choose an order at a gap.",
            )
        needed = (
            self.digits_for_level(log_gap)
            if order <= self.rank and log_gap > -np.inf
            else self.digits_for_order(order)
        )
        return (
            RoundingWarning(
                f"At {self.digits} digits, rounding has shaped the model of order {order}. "
                f"Try {max(needed, self.digits + TRUSTED_DIGITS)} digits."
            ),
        )
