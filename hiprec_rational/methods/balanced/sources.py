"""Where the balanced SVD gets its samples: from the user, or from a function as it needs them."""

from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, largest, real_if_possible
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, digits_for, working, working_bits
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.methods.balanced.grid import Grid, right_half
from hiprec_rational.methods.balanced.layout.grading import Grading
from hiprec_rational.methods.balanced.method import BalancedSVD, balanced_svd
from hiprec_rational.problem.balancing import EXACT_POINTS
from hiprec_rational.problem.noise import noise_of
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import report, stage

# Singular values that end this many bits above any further one are those of a rational function.
RANK_BITS = 1400
# Samples are laid for a level this many bits below the error, and serve one of half as many.
_MARGIN = 6
# The first trial, and the growth of the order between trials, each of which costs 1% of the next.
_FIRST_ORDER, _FIRST_DEPTH, _GROWTH = 12, 12, 6
# Each trial deepens the level or raises the order by a factor, so a continuous f needs far fewer.
_MAX_TRIALS = 40
# Entries this many bits below the level are dropped: in a trial, and for 8 digits of the values.
_TRIAL_DEPTH, _FINAL_DEPTH = 8, 34
# A trial has this many bits beyond those of its level. The level stays the second above rounding.
_TRIAL_BITS, _ROUNDING_BITS = 64, 3
# A rate of decay is read from this many values. A prediction is lowered by this part of the depth.
_RATE_VALUES, _DOUBT = 5, 16
# log σ_k falls like √k for a kink, and like k·log k for an entire function.
_SLOWEST_POWER, _FASTEST_POWER = 0.5, 1.3
# Of very many given samples, the SVD takes the first number and the second for each pole.
_SUBSET, _SUBSET_PER_POLE = 1500, 12
# Near a place that a subset missed, this many samples are taken at each stride 1, 2, 4, …
_RUN = 16


@dataclass(frozen=True)
class Need:
    """What the SVD must reach: an order, or else the error 2^level."""

    order: int | None
    level: float | None
    # Bits that the working precision should have beyond the error's. None if the user has set it.
    spare_bits: int | None


@dataclass(frozen=True)
class Factored:
    """Samples with their SVD, in the variable of the fit. `whole` is that of given samples in x."""

    grid: Grid
    svd: BalancedSVD
    whole: BalancedSVD | None
    negligible: mpfr
    bits: int

    @cached_property
    def logs(self) -> Array:
        """log₂ σ_k. An even function has each value of its fit in x² twice."""
        if self.whole is not None:
            return self.whole.logs
        return np.repeat(self.svd.logs, 2 if self.grid.is_even else 1)

    @property
    def sample_count(self) -> int:
        """How many samples the SVD took, with any mirror images."""
        x = self.grid.x[self.grid.chosen]
        return 2 * len(x) - int(x[0] == 0) if self.grid.is_even else len(x)


class OwnSamples:
    """Samples of a function. Cheap trials at lower orders predict how finely they must be laid."""

    def __init__(self, target: Target, backend: Backend) -> None:
        self._target, self._backend, self._grading = target, backend, Grading(target)
        self._order, self._level = _FIRST_ORDER, self._grading.log_scale - _FIRST_DEPTH
        self._is_rational = self._is_predicted = False
        self._last: Factored | None = None

    def factored(self, need: Need) -> Factored:
        """An SVD at the working precision that meets the need, or goes as far as that can."""
        for _ in range(_MAX_TRIALS):
            last = self._last
            if last is None or last.bits != working_bits():
                last = self._final(need) if self._is_predicted else self._trial(need)
            if not self._advance(last.logs, need, last is self._last) and last is self._last:
                return last
        raise InputError("The singular values did not settle. Is the function continuous?")

    @property
    def log_scale(self) -> int:
        """The binary exponent of the largest value."""
        return self._grading.log_scale

    def refine(self, crowded: Array, missed: Array) -> bool:
        """Lay more samples, above all near these places."""
        self._grading.refine(crowded, missed)
        self._last = None
        return True

    def _trial(self, need: Need) -> Factored:
        level = self._level = max(self._level, self._lowest_level(need))
        depth = self._grading.log_scale - level
        report(f"trial at order {self._order}")
        with working(max(depth, self._grading.position_bits(level)) + _TRIAL_BITS):
            return self._factor(level, _TRIAL_DEPTH, get_backend("fast"))

    def _final(self, need: Need) -> Factored:
        grading, level = self._grading, max(self._level, self._lowest_level(need))
        if need.spare_bits is not None and not self._is_rational:
            bits = max(grading.log_scale - level, grading.position_bits(level)) + need.spare_bits
            if bits > working_bits():
                raise PrecisionError(f"This needs {digits_for(bits)} digits.", digits_for(bits) + 2)
        level = max(level, grading.log_scale - working_bits() + _ROUNDING_BITS)
        self._last = self._factor(level, _FINAL_DEPTH, self._backend)
        return self._last

    def _factor(self, level: int, depth: int, backend: Backend) -> Factored:
        grid = self._grading.grid(self._order, level)
        negligible = gmpy2.exp2(max(level - depth, grid.log_scale - working_bits()))
        x, y = grid.t[grid.chosen], grid.y[grid.chosen]
        svd = balanced_svd(x, y, backend, negligible=negligible, exact_points=0, noisy=False)
        return Factored(grid, svd, None, negligible, working_bits())

    def _lowest_level(self, need: Need) -> int:
        """Where the function's own accuracy ends, or the precision."""
        bits = working_bits() if need.spare_bits is None else MAX_DIGITS * BITS_PER_DIGIT
        bits = min(bits, self._target.accuracy_bits or bits)
        return self._grading.log_scale - int(bits) + _ROUNDING_BITS

    def _advance(self, logs: Array, need: Need, is_final: bool) -> bool:
        """Set the order and the level for the next SVD. False if this one is as good as needed."""
        known = logs[: self._order + 1]
        known = known[known >= self._level + _MARGIN / 2]
        wanted, is_met = self._wanted_order(logs, known, need)
        is_cut_short, depth = len(known) <= self._order, self.log_scale - self._level
        drop = (known[-1] if len(known) else self.log_scale) - self._level
        self._is_rational |= is_cut_short and drop > RANK_BITS
        is_stuck = self._is_rational or self._level <= self._lowest_level(need)
        if is_met or (is_cut_short and is_stuck):
            if is_met and not is_final:
                self._order = wanted
                self._level = self._level if need.order is None else int(known[wanted]) - _MARGIN
            self._is_predicted = True
            return False
        order = min(wanted, max(_GROWTH * len(known), _FIRST_ORDER))
        if is_cut_short and (drop > depth / 2 or len(known) < _RATE_VALUES):
            order, level = self._order, self._level - depth
        else:
            level = int(_predicted(known, order)) - _MARGIN - depth // _DOUBT
        if need.level is not None:
            level = max(level, int(need.level) - _MARGIN - 1)
        self._level = min(level, self._level - _MARGIN) if is_cut_short else level
        self._is_predicted = order == wanted > self._order
        self._order, self._last = order, None
        return True

    def _wanted_order(self, logs: Array, known: Array, need: Need) -> tuple[int, bool]:
        """The order to lay samples for, and whether these singular values already meet the need."""
        if need.level is None:
            assert need.order is not None
            return need.order, len(known) > need.order
        count = int(np.count_nonzero(logs > need.level - 1))
        if count <= self._order and self._level <= need.level - _MARGIN:
            return count + 2, True
        return _order_reaching(known, need.level - 1), False


def _predicted(logs: Array, order: int) -> float:
    """log₂ σ_(order+1), from a power law through the known values."""
    last = len(logs) - 1
    if order <= last or len(logs) < _RATE_VALUES:
        return logs[min(order, last)] - (_FIRST_DEPTH if order > last else 0) if len(logs) else 0
    first, middle = last // 4, last // 2
    early, late = logs[first] - logs[middle], logs[middle] - logs[last]
    ratio = late / early if early > 0 and late > 0 else 2
    power = np.clip(np.log2(ratio), _SLOWEST_POWER, _FASTEST_POWER)
    return logs[last] - late * (order**power - last**power) / (last**power - middle**power)


def _order_reaching(logs: Array, level: float) -> int:
    """An order, with a tenth to spare, whose predicted error is below 2^level."""
    for order in range(MAX_ORDER):
        if _predicted(logs, order) <= level:
            return min(max(order + order // 10 + 2, _FIRST_ORDER), MAX_ORDER)
    if len(logs) > MAX_ORDER // _GROWTH:
        raise InputError(f"This tolerance needs an order past the limit of {MAX_ORDER}.")
    return _GROWTH * max(len(logs), _FIRST_ORDER)


class GivenSamples:
    """The user's samples. Of very many the SVD takes a subset, which grows where the fit errs."""

    def __init__(self, target: Target, backend: Backend) -> None:
        assert target.samples is not None
        self._target, self._backend, self._noise = target, backend, noise_of(target.samples)
        self._dense_near: list[mpfr] = []
        self._order = 0
        self._last: Factored | None = None

    def factored(self, need: Need) -> Factored:
        """The SVD at the working precision."""
        order, last = max(need.order or 0, self._order), self._last
        is_too_thin = order > self._order and last and len(last.grid.chosen) < len(last.grid.x)
        if last is None or last.bits != working_bits() or is_too_thin:
            self._order = order
            last = self._last = self.factor(self._backend, EXACT_POINTS)
        return last

    def refine(self, crowded: Array, missed: Array) -> bool:
        """Take all samples near these places. False if there are no more to take."""
        last = self._last
        if last is None or len(last.grid.chosen) == len(last.grid.x) or self._noise:
            return False
        self._dense_near += list(missed)
        self._last = None
        return True

    @property
    def log_scale(self) -> int:
        """The binary exponent of the largest value."""
        return gmpy2.get_exp(largest(self._ascending()[1]))

    def factor(self, backend: Backend, exact_points: int) -> Factored:
        """A new SVD at the working precision."""
        x, y = self._ascending()
        is_even = len(x) > 3 and (x == -x[::-1]).all() and (y == y[::-1]).all()
        domain = self._target.domain
        spans = [part.ends() for part in domain.intervals] if domain else [(x[0], x[-1])]
        is_even = bool(is_even and (domain is None or domain.is_symmetric))
        half = slice(len(x) // 2 if is_even else 0, None)
        chosen = self._subset(x[half], 2 if is_even else 1)
        grid = Grid(x[half], y[half], chosen, right_half(spans) if is_even else spans, is_even)
        negligible = gmpy2.exp2(grid.log_scale - working_bits())

        def factored(x: Array, y: Array) -> BalancedSVD:
            noisy = self._noise is not None
            return balanced_svd(
                x, y, backend, negligible=negligible, exact_points=exact_points, noisy=noisy
            )

        svd = whole = factored(grid.t[chosen], grid.y[chosen])
        if is_even:
            both = np.union1d(half.start + chosen, len(x) - 1 - half.start - chosen)
            whole = factored(x[both], y[both])
        return Factored(grid, svd, whole, negligible, working_bits())

    @stage("samples")
    def _ascending(self) -> tuple[Array, Array]:
        table = self._target.table()
        x, y = real_if_possible(table.x), real_if_possible(table.y)
        if y.ndim > 1 or is_complex(x) or is_complex(y):
            kind = (
                "matrices" if y.ndim > 1 else "complex " + ("points" if is_complex(x) else "values")
            )
            raise InputError(
                f"balanced fits real values at real points, and these samples have {kind}. "
                "Try aaa, least-squares, or loewner with the balanced scaling."
            )
        if len(x) < 2:
            raise InputError("There are too few samples: balanced needs at least two.")
        order = np.argsort(x)
        return x[order], y[order]

    def _subset(self, x: Array, copies: int) -> Array:
        size = max(_SUBSET, _SUBSET_PER_POLE * self._order)
        if copies * len(x) <= max(EXACT_POINTS, size):
            return np.arange(len(x))
        # The stride doubles in long runs from each marked place and from the ends. Strides that
        # alternate would bias the weights.
        places = np.arange(len(x))
        marks = [0, len(x) - 1, *np.searchsorted(x, self._dense_near)] if not self._noise else []
        stride = np.full(len(x), 2 * copies * len(x) // size)
        for mark in marks:
            stride = np.minimum(stride, 1 + np.abs(places - mark) // _RUN)
        stride = 2 ** np.log2(stride).astype(int)
        return np.flatnonzero((places % stride == 0) | (places == len(x) - 1))
