"""From one SVD to a fit at its samples: how many poles the singular values support."""

import math
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, zeros
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, working, working_bits
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.balanced.method import balanced_model
from hiprec_rational.methods.balanced.polishing import polished
from hiprec_rational.methods.balanced.sources import (
    RANK_BITS,
    Factored,
    GivenSamples,
    Need,
    OwnSamples,
)
from hiprec_rational.methods.loewner.choices import Choices, Request
from hiprec_rational.methods.loewner.inexact.noisy import noise_ceiling
from hiprec_rational.methods.loewner.method import Once, loewner_model
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.methods.measure import (
    RoundingWarning,
    sample_errors,
)
from hiprec_rational.problem.balancing import balancing_weights, interlaced
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# Past this multiple of σ_(r+1), the poles are polished. A kink comes to 1.12 without that cost.
_GOAL = 1.18
# Lobes of the error with no more samples than this get more. Every other sample is in the SVD.
_CROWDED = 4
# Digits beyond those of the error and those to be verified.
_SPARE_DIGITS = 3
# Where noise stops the poles, the numerator may have this many times their number as its degree.
_NOISY_DEGREE = 2
# Data with fewer digits than this are more likely short exact numbers than rounded ones.
_SHORT_DIGITS = 6

_AT_NOISE = (
    "The singular values past number {0} are noise in the samples, so there are no more poles."
)
_RATIONAL_WITH_POLE = (
    "The samples are those of a rational function with a pole among them, which balanced never "
    "gives. loewner recovers it."
)


@dataclass(frozen=True)
class Options:
    """The arguments of `balanced` that concern the precision."""

    digits: int | None
    verify: int
    force: bool


@dataclass(frozen=True)
class Draft:
    """A fit to the samples of one SVD, before its error between them is known."""

    factored: Factored
    order: int
    rational: Rational
    sample_error: mpfr
    worst: Array  # The sample that the SVD's subset represents worst.
    crowded: Array  # Places where the peaks of the error have few samples.
    sparse: Array  # Places where the error changes sign at every sample.
    unresolved: Array  # Samples that have a pole within a gap or two.
    warnings: tuple[str, ...]
    is_exact: bool = False


@dataclass(frozen=True)
class Drafter:
    """Makes drafts at one working precision, of `digits` digits."""

    target: Target
    source: OwnSamples | GivenSamples
    backend: str
    digits: int
    options: Options

    def need(self, order: int | None, level: float | None) -> Need:
        """What to ask of the source for an order, or for an error of 2^level."""
        is_automatic = self.options.digits is None and self.backend != "float64"
        spare = round((self.options.verify + _SPARE_DIGITS) * BITS_PER_DIGIT)
        return Need(order, level, spare if is_automatic else None)

    def profile(self, factored: Factored) -> Profile:
        """The singular values, with the levels of rounding and of the data."""
        grid, data_bits = factored.grid, self.target.accuracy_bits
        is_constant = bool((grid.y == grid.y[0]).all())
        size, scale = factored.sample_count // 2, grid.log_scale - 2
        return Profile(
            factored.logs, size, scale, factored.bits, self.digits, data_bits, is_constant
        )

    def noise_level(self, factored: Factored) -> float:
        """log₂ of the level below which singular values are noise in the samples."""
        target = self.target
        if (ceiling := noise_ceiling(target)) is not None:
            return float(gmpy2.log2(ceiling))
        is_rounded = (target.accuracy_bits or 0) > _SHORT_DIGITS * BITS_PER_DIGIT
        return self.profile(factored).data_floor if is_rounded else -math.inf

    def draft(self, factored: Factored, order: int) -> Draft:
        """The fit of an order, with fewer poles where noise or rounding supports no more."""
        profile, grid = self.profile(factored), factored.grid
        if order >= profile.size:
            raise InputError(
                f"The order {order} needs at least {2 * order + 2} samples, and there are only "
                f"{factored.sample_count}."
            )
        warnings: tuple[str, ...] = ()
        fitted = order
        supported = int(np.count_nonzero(factored.logs > self.noise_level(factored)))
        if (rank := profile.exact_rank) is not None and rank <= order:
            self._confirm_rank(rank)
            if exact := self._exact(factored, order):
                return exact
            fitted, warnings = max(rank - 1, 0), (_RATIONAL_WITH_POLE,)
        elif order > supported and self.noise_level(factored) > profile.floor:
            fitted, warnings = supported, (_AT_NOISE.format(supported),)
        elif order >= profile.rank:
            digits = profile.digits_for_order(order + 1)
            message = (
                f"The best error of order {order} is below the rounding level of {self.digits} "
                f"digits, which reach order {max(profile.rank - 1, 0)}. Try {digits} digits."
            )
            if not self.options.force:
                raise PrecisionError(message, digits)
            fitted, warnings = max(profile.rank - 1, 0), (RoundingWarning(message),)
        elif factored.whole is not None:
            self._require_digits(profile.floor - factored.logs[order])
        copies = 2 if grid.is_even else 1
        degree = min(order, _NOISY_DEGREE * (fitted + 1))
        model = balanced_model(factored.svd, grid, fitted // copies, degree // copies)
        if supported > order and not warnings:
            model = polished(grid, model, _GOAL * gmpy2.exp2(factored.logs[order]))
        return Draft(
            factored,
            order,
            grid.rational(model, self.digits),
            model.error,
            worst=grid.least_represented(model),
            crowded=grid.crowded(model, _CROWDED),
            sparse=grid.crowded(model, 1) if supported > order + 2 else zeros(0),
            unresolved=grid.unresolved(model),
            warnings=warnings,
        )

    def _require_digits(self, log_rounding: float) -> None:
        """At automatic precision, ask for more if rounding is so near the error."""
        spare = self.need(None, None).spare_bits
        if spare is not None and log_rounding + spare > 0:
            digits = self.digits + math.ceil((log_rounding + spare) / BITS_PER_DIGIT)
            raise PrecisionError(f"This needs {digits} digits.", digits)

    def _confirm_rank(self, rank: int) -> None:
        """Samples that look rational may be only nearly so, which far more digits show."""
        source, target = self.source, self.target
        if isinstance(source, OwnSamples) or target.accuracy_bits or self.options.digits:
            return
        with working(working_bits() + RANK_BITS):
            deep = source.factor(get_backend("fast"), 0)
        depth = deep.grid.log_scale - deep.logs[rank] if len(deep.logs) > rank else math.inf
        if depth < RANK_BITS and self.backend != "float64":
            digits = self.digits + math.ceil(depth / BITS_PER_DIGIT)
            raise PrecisionError(f"This needs {digits} digits.", digits)

    def _exact(self, factored: Factored, order: int) -> Draft | None:
        """The rational function behind the samples, unless it has a pole on the domain."""
        grid = factored.grid
        x, y = grid.unfolded()
        table = Table(x, y, None, ())
        choices = Choices(
            target=self.target,
            backend=get_backend(self.backend),
            digits=self.digits,
            partition=interlaced,
            weights=balancing_weights(x, 0).weights,
        )
        model = loewner_model(table, choices, Request(force=True), Once())
        r = model.rational
        if not model.is_exact or any(core(r).real_poles(*span) for span in grid.spans):
            return None
        error, none = sample_errors(r, table).max(), zeros(0)
        return Draft(factored, order, r, error, none, none, none, none, (), is_exact=True)
