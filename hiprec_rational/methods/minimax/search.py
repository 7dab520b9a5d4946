"""The strategy: which types and which starts to try, the cheapest first."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.exchange.nodes import level_by_nodes
from hiprec_rational.methods.minimax.exchange.reference import (
    Trial,
    alternating,
    survey,
    zeros_between,
)
from hiprec_rational.methods.minimax.exchange.remez import remez
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts import first_trials as starts
from hiprec_rational.methods.minimax.starts.continuation import Rung, guess
from hiprec_rational.methods.minimax.starts.correction import corrected
from hiprec_rational.progress import report, stage

# The spreads at which a type on the way is left, the fast step hands over, and a type is solved.
_ROUGH = 0.1
_CLOSE = 1e-3
_SOLVED = 1e-6
_SMALL_DEGREE = 12
_LARGEST_COLD_START = 64
_LARGEST_DEFECT = 12
_COLD_STARTS = 8


@dataclass
class Search:
    """`rungs` are the solved types on the way up. Each of `records` erred less than the last."""

    form: StandardForm
    rungs: list[Rung] = field(default_factory=list)
    failed: set[Degrees] = field(default_factory=set)
    cold_starts_left: int = _COLD_STARTS
    records: list[Trial] = field(default_factory=list)
    lower_bound: mpfr = field(default_factory=lambda: mpfr(0))

    def candidates(self) -> Iterator[Trial]:
        """Trials that seem to be the best approximation, to a few digits."""
        m, n = self.form.degrees
        zero = self._zero()
        if m < 0 or _alternations(zero) >= m + 2:
            yield zero
        if m < 0:
            return
        if n and self.form.variable.mobius is None and len(zero.points) >= max(m, n) + 2:
            # Where f oscillates more than r can follow, the best is often a constant.
            constant = Search(self.form)._from_rungs((0, 0), final=True, persist=True)
            if constant is not None and _alternations(constant) >= max(m, n) + 2:
                yield self._noted(constant)
        for attempt in (self._by_continuation, self._from_cold_starts):
            # A degenerate solution has the type (m − d, n − d), and d alternations to spare.
            for defect in range(min(m, n, _LARGEST_DEFECT) + 1):
                trial = attempt((m - defect, n - defect))
                if trial is None:
                    continue
                if _alternations(trial) >= m + n + 2 - defect:
                    yield trial
                # Lower types can do no better, but one that does as well may have a larger defect.
                if attempt == self._by_continuation or trial.lower > self.records[-1].upper:
                    break

    def polished(self, trial: Trial, tolerance: mpfr) -> Trial:
        """The most level of the trials that the exchange leads to."""
        if trial.degrees[0] < 0:
            return trial
        return min(map(self._noted, remez(self.form, trial, tolerance)), key=_spread)

    def reconsidered(self, trial: Trial, extrema: Array) -> Trial:
        """`trial` surveyed again, given the x where an independent search found its extrema."""
        form = self.form
        with working(form.bits(trial.upper, trial.points, form.resolution)):
            t = form.variable.to_t(extrema)
            # An anchor that went to x and back has been rounded, and is no new point.
            form.missed = t[form.clearance(t) > np.abs(t) * gmpy2.exp2(-form.resolution)]
            found = survey(form, trial.iterate, trial.degrees, trial.points)
        if found.upper <= trial.upper * (1 + gmpy2.exp2(-form.resolution)):
            raise Breakdown
        return found

    def _zero(self) -> Trial:
        zero = Iterate(vector([mpfr(0)]), vector([mpfr(1)]))
        with working(2 * self.form.resolution + 64):
            return self._noted(survey(self.form, zero, (-1, 0), vector([])))

    @stage("continuation")
    def _by_continuation(self, degrees: Degrees) -> Trial | None:
        """Climb the diagonal of types, in long steps where they succeed and else in short ones."""
        m, n = (degree - min(degrees) for degree in degrees)
        self.rungs = [rung for rung in self.rungs if rung.degrees < degrees]
        if not self.rungs:
            for degree in _halvings(m, _SMALL_DEGREE)[:0:-1]:
                self._from_rungs((degree, 0), final=False, persist=True)
        reached = max(
            (rung.degrees[1] - n for rung in self.rungs if rung.degrees[0] >= m), default=-1
        )
        pending = _halvings(min(degrees), max(2 * reached, reached + 1))
        trial, failures = None, 0
        while pending and failures <= _LARGEST_DEFECT:
            k, final = pending[-1], len(pending) == 1
            short = k - reached <= 2
            trial = self._from_rungs((m + k, n + k), final, persist=short)
            if trial is None and not short:
                pending.append(k - (k - reached) // 2)
                continue
            if trial is None and failures % 4 == 3 and pending[0] > k + _SMALL_DEGREE:
                trial = self._from_cold_starts((m + k, n + k))
            failures = 0 if trial is not None else failures + 1
            reached = pending.pop()
        return None if pending else trial

    def _from_rungs(self, degrees: Degrees, final: bool, persist: bool) -> Trial | None:
        """Solve one type by the fast step, and by the exchange if that fails and `persist`."""
        if degrees in self.failed:
            return None
        report(f"type {degrees}")
        form, start = self.form, guess(self.form, self.rungs, degrees)
        beginnings = []
        fast = form.is_structured and degrees[1] > 0
        if fast:
            with suppress(Breakdown):
                trial, nodes = level_by_nodes(form, start, _CLOSE if final else _ROUGH)
                if trial.spread < _ROUGH and not final:
                    self.rungs.append(_rung(form, trial, nodes))
                    return self._noted(trial)
                if trial.spread < _ROUGH or persist:
                    beginnings.append(partial(starts.surveyed, form, trial))
        if persist or not fast:
            beginnings += [
                partial(f, form, start) for f in (starts.from_reference, starts.from_nodes)
            ]
        solved = self._first(beginnings)
        if solved is None and persist:
            self.failed.add(degrees)
        return solved

    def _from_cold_starts(self, degrees: Degrees) -> Trial | None:
        """Solve one type with no help from the lower ones."""
        if sum(degrees) > _LARGEST_COLD_START or not self.cold_starts_left:
            return None
        self.cold_starts_left -= 1
        solved = self._solved(partial(starts.from_lawson, self.form, degrees))
        if solved is not None:
            return solved
        start = next(t for t in reversed(self.records) if max(np.subtract(t.degrees, degrees)) <= 0)
        with suppress(Breakdown):
            trials = corrected(self.form, degrees, start)
            return self._first(partial(replace, trial) for trial in trials)
        return None

    def _first(self, beginnings: Iterable[Callable[[], Trial]]) -> Trial | None:
        return next(filter(None, map(self._solved, beginnings)), None)

    def _solved(self, begin: Callable[[], Trial]) -> Trial | None:
        try:
            trial = self.polished(begin(), mpfr(_SOLVED))
        except Breakdown:
            return None
        if trial.spread > self.form.attainable(_SOLVED, trial.upper):
            return None
        if trial.degrees != self.form.degrees:
            with working(trial.bits):
                self.rungs.append(_rung(self.form, trial, zeros_between(self.form, trial)))
        return trial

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


def _rung(form: StandardForm, trial: Trial, nodes: Array) -> Rung:
    return Rung(trial.degrees, nodes, form.depth(trial.upper), trial.iterate.guard)


def _spread(trial: Trial) -> mpfr:
    return trial.spread


def _alternations(trial: Trial) -> int:
    """How many times the error alternates at nearly its full height."""
    near = max(1000 * _SOLVED, 4 * trial.spread if trial.degrees[0] >= 0 else 0)
    return len(alternating(trial.errors[np.abs(trial.errors) >= (1 - near) * trial.upper]))
