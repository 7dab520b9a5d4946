"""The Loewner framework at one precision: the pencil, its SVD, and the model of an order."""

from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, zeros
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, epsilon, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.systems.elimination import SingularError
from hiprec_rational.methods.driver import RankError
from hiprec_rational.methods.loewner.matrices import sensitivity
from hiprec_rational.methods.loewner.projection import Projection
from hiprec_rational.methods.loewner.sides import Interpolation
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.methods.measure import RoundingWarning, sample_errors
from hiprec_rational.problem.samples import Samples, Table
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.realization import Realization, from_realization
from hiprec_rational.rational.function import Rational, core

PROJECTIONS = ("auto", "loewner", "stacked")
# Samples that hold no more digits than this have noise that a double SVD can see.
_NOISY_DIGITS = 17
_SWAMPED_BITS = 10
# A forced order may need singular values this many bits below the rounding level.
_FORCED_DEPTHS = (24, 64, 256)


@dataclass(frozen=True)
class Model:
    rational: Rational
    realization: Realization
    singular_values: Array
    warnings: tuple[str, ...]
    is_exact: bool = False  # Whether it is the rational function behind the samples.


class Framework:
    def __init__(
        self,
        samples: Samples,
        table: Table,
        data: Interpolation,
        *,
        backend: Backend,
        digits: int,
        projection: str = "auto",
        reserve: int = 0,
        deep: bool = False,
    ) -> None:
        """`deep` asks that singular values below 1e-13·σ_1 be counted right, even in noise."""
        if not (len(data.left.points) and len(data.right.points)):
            raise InputError("There are too few samples: the left and right sets each need one.")
        self.table, self.data, self._backend, self._digits = table, data, backend, digits
        self._reserve, self._paper_only = reserve, projection == "loewner"
        self._sensitivity = sensitivity(data, points_are_rounded=samples._function is None)
        self._data_bits = data_bits(samples)
        self._noisy = not deep and (self._data_bits or np.inf) <= _NOISY_DIGITS * BITS_PER_DIGIT
        is_system = samples._frequency_response or table.y.ndim > 1
        self._projection = self._project(
            projection == "stacked" or (projection == "auto" and is_system)
        )
        self.profile = self._profile_of(self._projection)
        self._last_model: dict[tuple[int, bool], Model] = {}

    def _project(self, stacked: bool, depth: int = 0) -> Projection:
        return Projection(
            self.data,
            self._backend,
            stacked=stacked,
            negligible=self._sensitivity * epsilon() * gmpy2.exp2(-depth),
            noisy=self._noisy,
            reserve=self._reserve,
        )

    def _profile_of(self, projection: Projection) -> Profile:
        size = min(len(self.data.left.points), len(self.data.right.points))
        log_sensitivity = float(gmpy2.log2(self._sensitivity))
        logs = projection.log_values[:size]
        y, noise = self.table.y, gmpy2.exp2(3 - min(working_bits(), self._data_bits or np.inf))
        blank = largest(y if projection.stacked else y - y[0]) <= noise * largest(y)
        return Profile(
            logs, size, log_sensitivity, working_bits(), self._digits, self._data_bits, blank
        )

    def singular_values(self, count: int, projection: Projection | None = None) -> Array:
        """The leading ones. Those too far below the rounding level to be found are given as 0."""
        found = (projection or self._projection).triplets(count).s
        return np.append(found, zeros(max(0, min(count, self.profile.size) - len(found))))

    @cached_property
    def exact_size(self) -> int | None:
        """The size of a pencil that reproduces the samples, if they are a rational function's."""
        return None if self._exact is None else self._exact[1]

    @cached_property
    def _exact(self) -> tuple[Projection, int] | None:
        """L is blind to a constant, so only the stacked matrices show a polynomial part."""
        rank = self.profile.exact_rank
        if rank is None:
            return None
        if not (self._projection.stacked or self._paper_only):
            stacked = self._project(True)
            size = min(self._profile_of(stacked).exact_rank or 0, stacked.capacity)
            if size > rank or (size := self._full_rank(stacked, rank)):
                return stacked, size
        return self._projection, min(rank, self._projection.capacity)

    def _full_rank(self, stacked: Projection, rank: int) -> int:
        """With just enough samples, the stacked matrices have full rank and show no drop."""
        profile = self._profile_of(stacked)
        fills = rank + 1 == profile.size == profile.count_above(profile.data_floor + 13)
        return profile.size if fills else 0

    def model(self, order: int, force: bool) -> Model:
        """The model of at most this order. The last one is kept, as choosing an order tries it."""
        if (order, force) not in self._last_model:
            self._last_model = {(order, force): self._model(order, force)}
        return self._last_model[order, force]

    def _model(self, order: int, force: bool) -> Model:
        if order > self.profile.size:
            raise InputError(
                f"The order {order} is above the rank: these samples give a Loewner matrix with "
                f"only {self.profile.size} singular values. Use more samples or a lower order."
            )
        if self._exact and (exact := self._exact_model(*self._exact, order, force)):
            return exact
        projection, warnings = self._projection, self._noise_warnings(order)
        if order > self.profile.rank:
            if not force:
                raise self.profile.unresolved(order)
            projection, warnings = (
                self._deeper(order),
                (RoundingWarning(self.profile.unresolved(order)),),
            )
        values = self.singular_values(order + 1, projection)
        if order <= self.profile.rank:
            gap = values[order - 1] - np.append(values, 0)[order] if order else mpfr(0)
            warnings += self.profile.doubts(order, float(gmpy2.log2(gap)))
        return Model(*self._realize(projection, order), values, warnings)

    def _exact_model(
        self, projection: Projection, size: int, order: int, force: bool
    ) -> Model | None:
        """The rational function behind the samples, unless its order is above the one asked for."""
        if (order > size and force) or (order < size and not projection.stacked):
            return None
        profile = self._profile_of(projection)
        noise = 2 ** mpfr(profile.data_floor - profile.logs[0] + 8) if size else None
        rational, realization = self._realize(projection, size, noise)
        missed = self._missed_sample(rational, noise)
        if order > size:
            shown = min(self._digits, round((self._data_bits or 1e9) / BITS_PER_DIGIT))
            cause = f"As far as {shown} digits show, the samples are a rational function's."
            refusal = RankError if self._data_bits is None else InputError
            raise refusal(
                f"The order {order} is above the numerical rank, {size}. {missed or cause}"
            )
        if rational.order > order:
            return None
        values = self.singular_values(size + 1)
        return Model(rational, realization, values, (missed,) if missed else (), not missed)

    def _missed_sample(self, rational: Rational, noise: mpfr | None) -> str | None:
        """Each sample off a rational function adds 1 to the rank, and a pole on that sample."""
        allowed = gmpy2.sqrt(noise or 1) * largest(self.table.y)
        is_missed = ~(sample_errors(rational, self.table) <= allowed)
        if noise and self._data_bits is None:
            # Rounding can part that pole from its zero, by just enough to meet the sample.
            for pole in core(rational).poles():
                distances = np.abs(self.table.x - pole)
                is_missed |= distances < gmpy2.sqrt(noise) * np.partition(distances, 1)[1]
        missed = self.table.x[is_missed]
        if not len(missed):
            return None
        if self._paper_only:
            return "The model misses samples. The SVD of L alone cannot see a polynomial part."
        return (
            f"The samples are a rational function's, except at x = {show(missed[0])} and perhaps a "
            "few others, which no model of this rank attains. Past a kink, sample more densely."
        )

    def _noise_warnings(self, order: int) -> tuple[str, ...]:
        if (
            self._data_bits
            and self.profile.count_above(self.profile.data_floor + _SWAMPED_BITS) == 0
        ):
            return (
                "Some points are so close that the samples' last digit swamps the Loewner matrix. "
                "Leave out the near duplicates, or give the values to more digits.",
            )
        supported = self.profile.supported
        if supported >= min(order, self.profile.rank):
            return ()
        return (f"Singular values past number {supported} may come from the samples' last digit.",)

    def _deeper(self, order: int) -> Projection:
        projection = self._projection
        for depth in _FORCED_DEPTHS if self._backend.structured else ():
            if projection.capacity < order:
                projection = self._project(projection.stacked, depth)
        if projection.capacity < order:
            raise InputError(f"The order {order} is above the exact rank, {projection.capacity}.")
        return projection

    def _realize(
        self, projection: Projection, order: int, noise: mpfr | None = None
    ) -> tuple[Rational, Realization]:
        realization = projection.realization(order)
        with stage("poles"):
            points = np.concatenate([self.data.left.points, self.data.right.points])
            try:
                return from_realization(
                    realization, self._digits, points=points, noise=noise
                ), realization
            except SingularError as error:
                raise InputError(
                    f"The pencil of order {order} is singular. Try another order."
                ) from error


def data_bits(samples: Samples) -> float | None:
    """The bits that the samples hold, if that is limited."""
    if samples._function is not None:
        return samples._function.accuracy_bits
    return samples._accuracy and samples._accuracy * BITS_PER_DIGIT
