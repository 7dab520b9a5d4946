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

DEFAULT_TOLERANCE_DIGITS = 14
_NOISE_MARGIN = 3  # Singular values of rounding errors stay within this many bits of the entries'.
_SHARP_GAP = 13
_TIE = 1e-10
_PLATEAU_LENGTH = 8
_ABOVE_PLATEAU = 2


@dataclass(frozen=True)
class Profile:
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
        return self.count_above(self.floor)

    @property
    def supported(self) -> int:
        """How many values are too large for the samples' last digit to have made them."""
        return self.count_above(max(self.data_floor - _NOISE_MARGIN, self.floor))

    def count_above(self, level: float) -> int:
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
                if last - floor > _SHARP_GAP + 1.5 * (self.logs[max(rank - 3, 0)] - last):
                    return rank
        return None

    def is_tied_at(self, order: int) -> bool:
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
        if self.rank < 4:
            return 2 * self.digits + 2 * TRUSTED_DIGITS
        half = self.rank // 2
        rate = (self.logs[half - 1] - self.floor) / (self.rank - half + 1)
        return min(
            self.digits_for_level(self.floor - 1.2 * rate * (order - self.rank)),
            4 * self.digits + 40,
        )

    def unresolved(self, order: int) -> PrecisionError:
        digits = self.digits_for_order(order)
        return PrecisionError(
            f"The order {order} is above the numerical rank, which is {self.rank} at "
            f"{self.digits} digits. Try {digits} digits.",
            digits,
        )

    def doubts(self, order: int, log_gap: float) -> tuple[str, ...]:
        """Rounding turns the leading subspaces by about floor/(σ_r − σ_{r+1})."""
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
