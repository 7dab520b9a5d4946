"""The strategy: which types to solve on the way to the one asked for, and from which starts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees
from hiprec_rational.methods.minimax.exchange.nodes import level_by_nodes
from hiprec_rational.methods.minimax.exchange.reference import (
    Trial,
    alternating,
    survey,
    zeros_between,
)
from hiprec_rational.methods.minimax.exchange.remez import remez
from hiprec_rational.methods.minimax.exchange.slacks import by_slacks
from hiprec_rational.methods.minimax.sign_classes import has_class_search
from hiprec_rational.methods.minimax.standard_form.features import feature_points
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts import first_trials as starts
from hiprec_rational.methods.minimax.starts.continuation import Rung, guess
from hiprec_rational.methods.minimax.starts.correction import corrected, with_doublet
from hiprec_rational.methods.minimax.starts.near_best import near_best
from hiprec_rational.methods.minimax.starts.sampling import sampling
from hiprec_rational.progress import report, stage

# The spreads at which a type on the way is left, the fast step hands over, and a type is solved.
_ROUGH, _CLOSE, _SOLVED = 0.1, 1e-3, 1e-6
# A peak counts as full if it is within this share of the highest, or this many spreads.
_FULL_HEIGHT, _FULL_SPREADS = 1e-3, 4
# A step of the climb that is no longer than this is not halved, but given other starts.
_SHORT_STEP = 2
# Polynomials up to this degree converge quickly from Chebyshev points, with no climb.
_SMALL_DEGREE = 12
# Trends are tried up to this degree. Each costs a polynomial fit, and higher ones are rare.
_TREND_DEGREE = 2
# The largest m + n for the near-best start and for differential correction, which cost O(n³).
_LARGEST_NEAR_BEST, _LARGEST_CORRECTION = 160, 100
# Up to this m + n the near-best start costs less than the balanced fit, or than shorter steps.
_CHEAP_NEAR_BEST = 60
# The density of samples for the near-best start: on the climb, and in each later attempt.
_DENSITY, _LATER_DENSITIES = 1.0, (1.2, 1.7)
# Degenerate solutions are looked for this far down the diagonal, and a climb may skip as many.
_LARGEST_DEFECT = 12
# The work that one search may spend on fallbacks: about half a minute, and then it reports failure.
# A step of differential correction counts m + n + 20, and a fresh start as four such steps.
_BUDGET, _STEP_OVERHEAD, _STEPS_PER_START = 4000, 20, 4
# Correction starts from the near-best start, unless that errs this many times more than another.
_WORTH_OF_POLES = 3
# If f spans more bits than this for each coefficient, its best relative error is near 1. Then the
# near-best start fails, since it is a first-order theory.
_STEEP_BITS = 4
# The last resort puts a pole beyond an end, at these shares of the distance to the next peak. It is
# tried up to this degree, above which its six exchanges would delay the report of a failure.
_DOUBLET_NEARNESS, _LARGEST_DOUBLET = (1e-8, 1e-14, 1e-4), 30


@dataclass
class Search:
    """`rungs` are the types solved so far. Each of `records` erred less than the one before.

    `was_refuted` says that the check on the whole domain has turned down a candidate, and
    `has_missed` that it found a feature high enough to make all these results stale. If the search
    among sign classes supplies a `seed`, that is the only candidate. `solved` has, for each type,
    the last trial whose error was nearly level.
    """

    form: StandardForm
    rungs: dict[Degrees, Rung] = field(default_factory=dict)
    failed: set[Degrees] = field(default_factory=set)
    near_bests: dict[Degrees, Trial] = field(default_factory=dict)
    records: list[Trial] = field(default_factory=list)
    lower_bound: mpfr = field(default_factory=lambda: mpfr(0))
    budget: int = _BUDGET
    was_refuted: bool = False
    has_missed: bool = False
    seed: Trial | None = None
    solved: dict[Degrees, Trial] = field(default_factory=dict)

    def candidates(self) -> Iterator[Trial]:
        """Trials that seem to be the best approximation, to a few digits."""
        m, n = self.form.degrees
        zero = self._noted(starts.zero_function(self.form))
        if self.seed is not None:
            if self._noted(self.seed).spread < _CLOSE:
                yield self.seed
            return
        if m < 0 or _alternations(zero) >= m + 2:
            yield zero
        if m < 0:
            return
        is_plain = self.form.variable.mobius is None
        if n and is_plain and (_turns(zero) >= max(m, n) + 2 or self.form.is_relative):
            # Where f oscillates more than r can follow, the best is often a constant.
            constant = Search(self.form)._from_rungs((0, 0), final=True, persist=True)
            if constant is not None and _alternations(self._noted(constant)) >= max(m, n) + 2:
                yield constant
            # If the oscillation rides on a trend, the best is the trend.
            for degree in range(1, min(m, _TREND_DEGREE) + 1):
                needed = max(m, n + degree) + 2
                if _turns(zero) >= needed:
                    trend = Search(self.form)._from_rungs((degree, 0), final=True, persist=True)
                    if trend is not None and _alternations(trend) >= needed:
                        yield self._noted(trend)
        # On a union, the search among sign classes takes the place of differential correction.
        fallbacks = () if has_class_search(self.form) else (self._by_correction,)
        for attempt in (self._by_continuation, *fallbacks):
            # A degenerate solution has the type (m − d, n − d), and d alternations to spare.
            for defect in range(min(m, n, _LARGEST_DEFECT) + 1):
                if defect and not fallbacks and not self._has_peaks(m + n + 2 - defect):
                    continue
                trial = attempt((m - defect, n - defect))
                if trial is None and self._is_steep((m, n)) and attempt == self._by_continuation:
                    break
                if trial is None:
                    continue
                if _alternations(trial) >= m + n + 2 - defect:
                    yield trial
                    if _alternations(trial) > m + n + 2 - defect:
                        continue  # The check refused it. A cancelling pole may hide a lower type.
                # Lower types can do no better, but one that does as well may have a larger defect.
                if attempt == self._by_continuation or trial.lower > self.records[-1].upper:
                    break
        if 0 < min(m, n) <= _LARGEST_DOUBLET and (trial := self._by_doublet((m, n))) is not None:
            yield trial

    def polished(self, trial: Trial, tolerance: mpfr) -> Trial:
        """The most level of the trials that the exchange leads to."""
        if trial.degrees[0] < 0:
            return trial
        # Near a solution, a lower level in another sign class would only lead away from it.
        with working(trial.bits):
            form = self.form.in_class_of(trial.iterate) if trial.spread < _CLOSE else self.form
        trials = map(self._noted, remez(form, trial, tolerance))
        return min(trials, key=lambda trial: trial.spread)

    def reconsidered(self, trial: Trial, extrema: Array) -> Trial:
        """`trial` surveyed again, given the x where an independent search found its extrema."""
        form = self.form
        with working(form.bits(trial.upper, trial.points, form.resolution)):
            form.mark(np.r_[extrema, feature_points(form.target, trial.upper)])
            found = survey(form, trial.iterate, trial.degrees, trial.points)
        if found.upper <= trial.upper * (1 + gmpy2.exp2(-form.resolution)):
            raise Breakdown
        self.has_missed |= found.upper > trial.upper * (1 + _ROUGH)
        return found

    def rungs_below(self, degrees: Degrees) -> list[Rung]:
        """The solved types with fewer coefficients than this one, in ascending order."""
        return [self.rungs[key] for key in sorted(self.rungs, key=sum) if sum(key) < sum(degrees)]

    @stage("continuation")
    def _by_continuation(self, degrees: Degrees) -> Trial | None:
        """Climb the diagonal of types, in long steps where they succeed and else in short ones."""
        m, n = (degree - min(degrees) for degree in degrees)
        if not self.rungs_below(degrees):
            for degree in _halvings(m, _SMALL_DEGREE)[:0:-1]:
                self._from_rungs((degree, 0), final=False, persist=True)
        heights = (r.degrees[1] - n for r in self.rungs_below(degrees) if r.degrees[0] >= m)
        reached = min(max(heights, default=-1), min(degrees) - 1)
        pending = _halvings(min(degrees), max(2 * reached, reached + 1))
        trial, failures = None, 0
        most_failures = 0 if has_class_search(self.form) else _LARGEST_DEFECT
        while pending and failures <= most_failures:
            k, final = pending[-1], len(pending) == 1
            persist = k - reached <= _SHORT_STEP or self._has_cheap_start((m + k, n + k))
            trial = self._from_rungs((m + k, n + k), final, persist)
            if trial is None and not persist:
                pending.append(k - (k - reached) // 2)
                continue
            failures = 0 if trial is not None else failures + 1
            reached = pending.pop()
        return None if pending else trial

    def _from_rungs(self, degrees: Degrees, final: bool, persist: bool) -> Trial | None:
        """Solve one type by the fast step, and if that fails and `persist`, from other starts.

        A type that is not `final` only guides the next, and is solved roughly.
        """
        if degrees in self.failed:
            return None
        report(f"type {degrees}")
        form, start = self.form, guess(self.form, self.rungs_below(degrees), degrees)
        beginnings: list[Callable[[], Trial]] = []
        is_fast = form.is_structured and degrees[1] > 0 and not form.gaps
        if is_fast:
            with suppress(Breakdown):
                trial, nodes = level_by_nodes(form, start, _CLOSE if final else _ROUGH)
                if trial.spread < _ROUGH and not final:
                    self._keep(trial, nodes)
                    return self._noted(trial)
                if trial.spread < _ROUGH:
                    beginnings.append(partial(starts.surveyed, form, trial))
        plain = [partial(f, form, start) for f in (starts.from_reference, starts.from_nodes)]
        near: list[Callable[[], Trial]] = []
        if self._has_near_best(degrees):
            near.append(partial(self._near_best, degrees, _DENSITY))
        if self._has_balanced(degrees) and (degrees == form.degrees or not self._is_cheap(degrees)):
            balanced = partial(self._balanced, degrees)
            near = [*near, balanced] if self._is_cheap(degrees) else [balanced, *near]
        if not is_fast:
            beginnings += [plain[0], *near, plain[1]]
        elif persist:
            beginnings += [*near, *(plain if final or not near else [])]
        solved = self._first(beginnings, _SOLVED if final else _ROUGH)
        if solved is None and persist and final:
            self.failed.add(degrees)
        return solved

    def _has_peaks(self, count: int) -> bool:
        """Whether the error of some record alternates this often, at whatever height."""
        return any(len(alternating(trial.errors)) >= count for trial in self.records)

    def _has_cheap_start(self, degrees: Degrees) -> bool:
        is_small = self._is_cheap(degrees) and self._has_near_best(degrees)
        return is_small or self._has_balanced(degrees)

    def _is_cheap(self, degrees: Degrees) -> bool:
        return sum(degrees) <= _CHEAP_NEAR_BEST

    def _has_balanced(self, degrees: Degrees) -> bool:
        m, n = degrees
        return n > 0 and abs(m - n) <= 1 and not self.form.target.is_weighted and self.budget > 0

    def _has_near_best(self, degrees: Degrees) -> bool:
        return degrees[1] > 0 and sum(degrees) <= _LARGEST_NEAR_BEST and not self._is_steep(degrees)

    def _is_steep(self, degrees: Degrees) -> bool:
        return self.form.range_bits > _STEEP_BITS * (sum(degrees) + 1)

    def _balanced(self, degrees: Degrees) -> Trial:
        self.budget -= _STEPS_PER_START * (sum(degrees) + _STEP_OVERHEAD)
        return starts.from_balanced(self.form, degrees)

    def _near_best(self, degrees: Degrees, density: float) -> Trial:
        """The near-best start. It is kept as a rung, whether or not the exchange improves it."""
        if self.budget <= 0:
            raise Breakdown
        self.budget -= round(_STEPS_PER_START * density**2 * (sum(degrees) + _STEP_OVERHEAD))
        rungs = self.rungs_below(degrees) + ([self.rungs[degrees]] if degrees in self.rungs else [])
        start = guess(self.form, rungs, degrees)
        samples = sampling(self.form, start, rungs[-1] if rungs else None, density)
        trial, level = near_best(self.form, samples)
        self._keep(self._noted(trial), level=level)
        if trial.upper <= self.near_bests.get(degrees, trial).upper:
            self.near_bests[degrees] = trial
        return trial

    def _by_correction(self, degrees: Degrees) -> Trial | None:
        """Solve one type from denser samples, or else by differential correction."""
        if self.budget <= 0:
            return None
        if self._has_near_best(degrees):
            denser = (partial(self._near_best, degrees, density) for density in _LATER_DENSITIES)
            if solved := self._first(denser, _SOLVED):
                return solved
        if sum(degrees) > _LARGEST_CORRECTION:
            return None
        # For a steep f, lower types have zeros all but on the domain, which the steps cannot move.
        limit = (0, 0) if self._is_steep(degrees) else degrees
        within = (t for t in reversed(self.records) if max(np.subtract(t.degrees, limit)) <= 0)
        lowest = next(within, None) or starts.zero_function(self.form)
        # The steps move poles slowly, so a start with all its poles is worth a larger error.
        start = self.near_bests.get(degrees, lowest)
        return self._corrected(
            degrees, start if start.upper < _WORTH_OF_POLES * lowest.upper else lowest
        )

    def _corrected(self, degrees: Degrees, start: Trial) -> Trial | None:
        with suppress(Breakdown):
            for trial, active in corrected(self.form, degrees, start, self.lower_bound):
                self._noted(trial)
                if active is not None:
                    exchanges = (
                        partial(replace, trial),
                        partial(by_slacks, self.form, trial, active),
                    )
                    if solved := self._first(exchanges, _SOLVED):
                        return solved
                self.budget -= sum(degrees) + _STEP_OVERHEAD
                if self.budget <= 0:
                    break
        return None

    def _by_doublet(self, degrees: Degrees) -> Trial | None:
        """Solve a nearly degenerate type from the one below, by a pole and a zero at an end.

        If that fails, differential correction starts from the type below. From other starts it can
        stall with the pole at the wrong end.
        """
        below = degrees[0] - 1, degrees[1] - 1
        lower = self.solved.get(below)
        if lower is None and below in self.rungs:
            lower = self._from_rungs(below, final=True, persist=True)
        if lower is None or self.form.gaps:
            return None
        ways = product(_DOUBLET_NEARNESS, (0, -1))
        doublets = (partial(with_doublet, self.form, lower, e, d) for d, e in ways)
        return self._first(doublets, _SOLVED) or self._corrected(degrees, lower)

    def _first(
        self, beginnings: Iterable[Callable[[], Trial]], spread: float | mpfr
    ) -> Trial | None:
        """The first trial within `spread` that the exchange reaches from one of the beginnings."""
        for begin in beginnings:
            with suppress(Breakdown):
                trial = self.polished(begin(), mpfr(spread))
                if trial.spread <= self.form.attainable(spread, trial.upper):
                    self._keep(trial)
                    return trial
        return None

    def _keep(self, trial: Trial, nodes: Array | None = None, level: mpfr | None = None) -> None:
        with working(trial.bits):
            nodes = zeros_between(self.form, trial) if nodes is None else nodes
        depth = self.form.depth(level or trial.upper)
        self.rungs[trial.degrees] = Rung(trial.degrees, nodes, depth, trial.iterate.guard)
        if trial.spread < _CLOSE:
            self.solved[trial.degrees] = trial

    def _noted(self, trial: Trial) -> Trial:
        if not self.records or trial.upper < self.records[-1].upper:
            self.records.append(trial)
        if trial.degrees == self.form.degrees:
            self.lower_bound = max(self.lower_bound, trial.lower)
        return trial


def _halvings(degree: int, least: int) -> list[int]:
    """`degree`, its half, and so on, down to the first that is at most `least`."""
    degrees = [degree]
    while degrees[-1] > least:
        degrees.append(min((degrees[-1] + 1) // 2, degrees[-1] - 1))
    return degrees


def _turns(zero: Trial) -> int:
    """At least the number of extrema of f, whose peaks away from 0 are those of `zero`."""
    return 2 * len(zero.points) + 1


def _alternations(trial: Trial) -> int:
    """How many times the error alternates at nearly its full height."""
    near = max(_FULL_HEIGHT, _FULL_SPREADS * trial.spread if trial.degrees[0] >= 0 else 0)
    with working(trial.bits):
        height = trial.upper - near * trial.room(trial.lower)
        return len(alternating(trial.errors[np.abs(trial.errors) >= height]))
