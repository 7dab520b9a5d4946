"""The rank policy: where to cut the SVD, whether to accept the model, and what to say of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.methods.driver import RankError
from hiprec_rational.methods.loewner.choices import Request
from hiprec_rational.methods.loewner.svd import LoewnerSVD
from hiprec_rational.methods.measure import RoundingWarning, sample_errors
from hiprec_rational.problem.samples import Table
from hiprec_rational.rational.function import Rational, core

# An odd order always has a real pole, and an even one often has. One of the next few seldom does.
_FURTHER_ORDERS = 3
# If σ_1 is within this many bits of the samples' last digit, the matrix is mostly noise.
_SWAMPED_BITS = 10
# Two points are near duplicates if the gaps on both sides are this many times wider.
_DUPLICATE_RATIO = 30
# A forced order may need singular values this many bits below the rounding level.
_FORCED_DEPTHS = (24, 64, 256)
# A coefficient of an exact model is taken for zero within this many bits of the samples' noise.
_NOISE_BITS = 8
_STILL_FALLING = "the error on the samples falls markedly up to there"
_INTERPOLATES = (
    "No singular value is small, so the fit interpolates the samples and follows any noise in "
    "them. Give an order, or try `least-squares`."
)


class Verdict(NamedTuple):
    """What is reported with an accepted model."""

    singular_values: Array
    warnings: tuple[str, ...]
    is_exact: bool = False


@dataclass(frozen=True)
class Cut:
    """A truncation of the SVD to `order` singular vectors."""

    svd: LoewnerSVD
    order: int
    reason: str | None = None  # Why this order, if the user gave none.
    must_be_pole_free: bool = False
    is_trial: bool = False  # Its error, and no bound, will tell signal from noise.

    @property
    def noise(self) -> mpfr | None:
        """The relative size below which a term of the model is an artefact, if that is known."""
        return None

    def review(self, model: Rational | None) -> Verdict | None:
        """The verdict on the model, or None to try the next cut. A singular pencil has no model."""
        domain = self.svd.choices.target.domain
        if self.must_be_pole_free and domain is not None:
            is_refused = model is None or domain.poles_on(core(model).poles())
            return None if is_refused else self._verdict()
        _require(model, self.order)
        return self._verdict()

    def _verdict(self) -> Verdict:
        order, profile = self.order, self.svd.profile
        values = self.svd.singular_values(order + 1)
        if order > profile.rank:
            return Verdict(values, (RoundingWarning(profile.unresolved(order)),))
        gap = values[order - 1] - np.append(values, 0)[order] if order else mpfr(0)
        doubts = profile.doubts(order, float(gmpy2.log2(gap)))
        if self.reason and order == profile.size and self.svd.choices.target.function is None:
            doubts += (_INTERPOLATES,)
        return Verdict(values, _noise_warnings(self.svd, order, self.is_trial) + doubts)


@dataclass(frozen=True, kw_only=True)
class ExactCut(Cut):
    """The cut at the exact rank, for samples of a rational function."""

    wanted: int  # The order that was asked for.
    reported: LoewnerSVD  # Its singular values are reported, even if the stacked ones are cut.

    @property
    def noise(self) -> mpfr | None:
        profile = self.svd.profile
        return 2 ** mpfr(profile.data_floor - profile.logs[0] + _NOISE_BITS) if self.order else None

    def review(self, model: Rational | None) -> Verdict | None:
        model = _require(model, self.order)
        missed, choices = self._missed_sample(model), self.svd.choices
        if self.wanted > self.order:
            data_bits = choices.target.accuracy_bits
            shown = min(choices.digits, round(data_bits / BITS_PER_DIGIT) if data_bits else np.inf)
            cause = f"As far as {shown} digits show, the samples are a rational function's."
            raise (RankError if data_bits is None else InputError)(
                f"The order {self.wanted} is above the numerical rank, {self.order}. "
                f"{missed or cause}"
            )
        if model.order > self.wanted:
            return None
        values = self.reported.singular_values(self.order + 1)
        return Verdict(values, (missed,) if missed else (), is_exact=not missed)

    def _missed_sample(self, model: Rational) -> str | None:
        """A sample that lies off a rational function adds 1 to the rank, and the model gets a
        pole and a zero on it in place of its value."""
        table, choices, noise = self.svd.table, self.svd.choices, self.noise
        allowed = gmpy2.sqrt(noise or 1) * largest(table.y)
        is_missed = ~(sample_errors(model, table) <= allowed)
        if noise and choices.target.accuracy_bits is None:
            # Rounding can part that pole from its zero, by just enough to meet the sample.
            for pole in core(model).poles():
                distances = np.abs(table.x - pole)
                is_missed |= distances < gmpy2.sqrt(noise) * np.partition(distances, 1)[1]
        missed = table.x[is_missed]
        if not len(missed):
            return None
        if choices.projection == "loewner":
            return "The model misses samples. The SVD of L alone cannot see a polynomial part."
        return (
            f"The samples are a rational function's, except at x = {show(missed[0])} and perhaps a "
            "few others, which no model of this rank attains. Past a kink, sample more densely."
        )


def candidate_cuts(svd: LoewnerSVD, request: Request) -> Iterator[Cut]:
    """The cuts to try, best first. The last one's review never asks for another."""
    if request.is_trial and request.order is not None:
        yield Cut(svd, _past_ties(svd, request.order), _STILL_FALLING, is_trial=True)
        return
    exact, reason, order = _exact_rank(svd), None, request.order
    if request.tolerance is not None:
        order = _order_for(svd, exact, request.tolerance, request.force)
    elif request.noise_ceiling is not None:
        order = _past_ties(svd, svd.profile.count_above(float(gmpy2.log2(request.noise_ceiling))))
        level = show(request.noise_ceiling, 2)
        exact, reason = None, f"the later balanced singular values are noise, below {level}"
        yield from _pole_free_cuts(svd, order, reason)
    elif order is None and exact:
        order, reason = exact[1], "the singular values end there in a sharp drop"
    elif order is None:
        order, reason = _automatic_order(svd)
        yield from _pole_free_cuts(svd, order, reason)
    if order > svd.profile.size:
        raise InputError(
            f"The order {order} is above the rank: these samples give a Loewner matrix with "
            f"only {svd.profile.size} singular values. Use more samples or a lower order."
        )
    if exact:
        exact_svd, rank = exact
        # A stacked pencil is larger than its model's order by the polynomial part.
        if order == rank or (exact_svd.stacked if order < rank else not request.force):
            yield ExactCut(exact_svd, rank, reason, wanted=order, reported=svd)
    if order > svd.profile.rank and not request.force:
        raise svd.profile.unresolved(order)
    yield Cut(_reaching(svd, order) if order > svd.profile.rank else svd, order, reason)


def _exact_rank(svd: LoewnerSVD) -> tuple[LoewnerSVD, int] | None:
    """If the samples are a rational function's, the SVD and the rank that reproduce them.

    L is blind to a constant, so only the stacked matrices show a polynomial part.
    """
    rank = svd.profile.exact_rank
    if rank is None:
        return None
    if not (svd.stacked or svd.choices.projection == "loewner"):
        stacked = svd.as_stacked
        size = min(stacked.profile.exact_rank or 0, stacked.capacity)
        if size > rank:
            return stacked, size
        # With just enough samples, the stacked matrices have full rank and show no drop.
        if rank + 1 == stacked.profile.size and stacked.profile.has_clearly_full_rank:
            return stacked, rank + 1
    return svd, min(rank, svd.capacity)


def _order_for(
    svd: LoewnerSVD, exact: tuple[LoewnerSVD, int] | None, tolerance: mpfr, force: bool
) -> int:
    """The count of σ_k/σ_1 above the tolerance."""
    profile = svd.profile
    level = profile.logs.max(initial=profile.floor) + float(gmpy2.log2(tolerance))
    order = profile.count_above(level)
    if exact and order >= (profile.exact_rank or 0):
        return exact[1]
    if level >= profile.floor or profile.rank == profile.size:
        return _past_ties(svd, order)
    if force:
        return order
    digits = profile.digits_for_level(level)
    raise PrecisionError(
        f"The tolerance is below the rounding level of {profile.digits} digits, where the "
        f"numerical rank is {profile.rank}. Try {digits} digits.",
        digits,
    )


def _automatic_order(svd: LoewnerSVD) -> tuple[int, str]:
    if not svd.profile.rank:
        raise svd.profile.unresolved(1)
    order, reason = svd.profile.automatic_order()
    return _past_ties(svd, order), reason


def _pole_free_cuts(svd: LoewnerSVD, order: int, reason: str) -> Iterator[Cut]:
    """This order and the next few, each to be accepted only without a pole on the domain."""
    last = min(order + _FURTHER_ORDERS, svd.profile.supported)
    if svd.choices.target.domain is None or last <= order:
        return
    raised = f"order {order} leaves a pole in the interval, and {reason}"
    for tried in range(order, last + 1):
        if tried == _past_ties(svd, tried):
            yield Cut(svd, tried, reason if tried == order else raised, must_be_pole_free=True)


def _past_ties(svd: LoewnerSVD, order: int) -> int:
    """The order, rounded up so that it does not separate equal singular values.

    Those of an even or odd function come in close pairs, which stay together too.
    """
    order += order % 2 if _is_even_or_odd(svd.table) else 0
    while svd.profile.is_tied_at(order):
        order += 1
    return min(order, svd.profile.rank)


def _is_even_or_odd(table: Table) -> bool:
    if table.y.ndim > 1:
        return False
    value = dict(zip(table.x, table.y, strict=True))
    return any(all(value.get(-x) == sign * y for x, y in value.items()) for sign in (1, -1))


def _reaching(svd: LoewnerSVD, order: int) -> LoewnerSVD:
    """An SVD with vectors for an order above the numerical rank."""
    for depth in _FORCED_DEPTHS if svd.choices.backend.structured else ():
        if svd.capacity < order:
            svd = svd.deeper(depth)
    if svd.capacity < order:
        raise InputError(f"The order {order} is above the exact rank, {svd.capacity}.")
    return svd


def _require(model: Rational | None, order: int) -> Rational:
    if model is None:
        raise InputError(f"The pencil of order {order} is singular. Try another order.")
    return model


def _noise_warnings(svd: LoewnerSVD, order: int, is_trial: bool) -> tuple[str, ...]:
    """Only near duplicates are named for a trial, whose error overrules the bounds on noise."""
    profile = svd.profile
    if profile.data_bits and profile.count_above(profile.data_floor + _SWAMPED_BITS) == 0:
        if (x := _near_duplicate(svd.table.x)) is not None:
            return (
                f"The points near x = {show(x)} are so close that the samples' last digit swamps "
                "the Loewner matrix. Leave out the near duplicates, or give more digits.",
            )
        if svd.choices.weights is None and not is_trial:
            return (
                "The samples hold too few digits for their divided differences, so the Loewner "
                "matrix is mostly noise. Try the balanced scaling, or `least-squares`.",
            )
    if is_trial or profile.supported >= min(order, profile.rank):
        return ()
    return (
        f"Singular values past number {profile.supported} may come from the samples' last digit.",
    )


def _near_duplicate(points: Array) -> mpfr | None:
    """A point that is far closer to its neighbour than that pair is to any other point."""
    line = vector(sorted(points, key=lambda x: (x.real, x.imag)))
    gaps = np.abs(np.diff(line))
    beside = np.minimum(np.append(gaps[1:], gmpy2.inf()), np.append(gmpy2.inf(), gaps[:-1]))
    # Graded points leave such a gap between the mirror images nearest to the origin.
    is_close = (gaps * _DUPLICATE_RATIO < beside) & (line[1:] != -line[:-1])
    return line[np.argmax(is_close)] if len(gaps) > 1 and is_close.any() else None
