"""The strategy: which types and which starts to try, the cheapest first."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax import starts
from hiprec_rational.methods.minimax.continuation import Rung, guess
from hiprec_rational.methods.minimax.correction import corrected
from hiprec_rational.methods.minimax.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.nodes import level_by_nodes
from hiprec_rational.methods.minimax.peaks import Trial, alternating, survey, zeros_between
from hiprec_rational.methods.minimax.problem import Problem
from hiprec_rational.methods.minimax.remez import exchange
from hiprec_rational.progress import report

# A type counts as solved at this spread. Only the type asked for is then levelled in full.
_ROUGH = 0.02
_SOLVED = 1e-6
_GROWTH = 2
_LARGEST_DEFECT = 12


@dataclass
class Search:
    """`rungs` are the solved types on the way up. `best` has the least error seen so far."""

    problem: Problem
    rungs: list[Rung] = field(default_factory=list)
    failed: set[Degrees] = field(default_factory=set)
    best: Trial | None = None
    lower_bound: mpfr = field(default_factory=lambda: mpfr(0))

    def candidates(self) -> Iterator[Trial]:
        """Trials that seem to be the best approximation, to a few digits."""
        m, n = self.problem.degrees
        zero = self._zero()
        if m < 0 or _alternations(zero) >= m + 2:
            yield zero
        if m < 0:
            return
        for attempt in (self._by_continuation, self._from_cold_starts):
            # A degenerate solution has the type (m − d, n − d), and d alternations to spare.
            for defect in range(min(m, n, _LARGEST_DEFECT) + 1):
                trial = attempt((m - defect, n - defect))
                if trial is not None:
                    if _alternations(trial) >= m + n + 2 - defect:
                        yield trial
                    break

    def polished(self, trial: Trial, tolerance: mpfr) -> Trial:
        """The most level of the trials that the exchange leads to."""
        if trial.degrees[0] < 0:
            return trial
        return min(map(self._noted, exchange(self.problem, trial, tolerance)), key=_spread)

    def reconsidered(self, trial: Trial, extrema: Array) -> Trial:
        """`trial` surveyed again, given the x where an independent search found its extrema."""
        problem = self.problem
        with working(problem.bits(trial.upper, trial.points, problem.resolution)):
            t = problem.variable.to_t(extrema)
            # An anchor that went to x and back has been rounded, and is no new point.
            problem.missed = t[problem.clearance(t) > np.abs(t) * gmpy2.exp2(-problem.resolution)]
            found = survey(problem, trial.iterate, trial.degrees, trial.points)
        if found.upper <= trial.upper * (1 + gmpy2.exp2(-problem.resolution)):
            raise Breakdown
        return found

    def _zero(self) -> Trial:
        zero = Iterate(vector([mpfr(0)]), vector([mpfr(1)]))
        with working(2 * self.problem.resolution + 64):
            return self._noted(survey(self.problem, zero, (-1, 0), vector([])))

    def _by_continuation(self, degrees: Degrees) -> Trial | None:
        """Climb the diagonal of types, in long steps where they succeed and else in short ones."""
        excess = [degree - min(degrees) for degree in degrees]
        self.rungs = [rung for rung in self.rungs if rung.degrees < degrees]
        reached = min(self.rungs[-1].degrees) if self.rungs else -1
        pending = [min(degrees)]
        while pending[-1] > max(_GROWTH * reached, reached + 1):
            pending.append(-(-pending[-1] // _GROWTH) if pending[-1] > 1 else 0)
        trial, failures = None, 0
        while pending:
            k = pending[-1]
            step = (k + excess[0], k + excess[1])
            short = k - reached <= 2
            trial = self._from_rungs(step, final=len(pending) == 1, persist=short)
            if trial is None and not short:
                pending.append(k - (k - reached) // 2)
                continue
            failures = 0 if trial is not None else failures + 1
            if failures > _LARGEST_DEFECT:
                return None
            reached = pending.pop()
        return trial

    def _from_rungs(self, degrees: Degrees, final: bool, persist: bool) -> Trial | None:
        if degrees in self.failed:
            return None
        report(f"type {degrees}")
        problem, start = self.problem, guess(self.problem, self.rungs, degrees)
        fast = problem.backend.structured and degrees[1] > 0
        if fast:
            with suppress(Breakdown):
                trial, nodes = level_by_nodes(problem, start, _ROUGH)
                if not final:
                    self.rungs.append(_rung(problem, trial, nodes))
                    return trial
                solved = self._solved(partial(starts.surveyed, problem, trial))
                if solved is not None:
                    return solved
        if fast and not persist:
            return None
        tried = (starts.from_reference, starts.from_nodes)
        solved = self._first(partial(begin, problem, start) for begin in tried)
        if solved is None and persist:
            self.failed.add(degrees)
        return solved

    def _from_cold_starts(self, degrees: Degrees) -> Trial | None:
        problem = self.problem
        solved = self._solved(partial(starts.from_lawson, problem, degrees))
        if solved is not None:
            return solved
        start = self.best if max(np.subtract(self.best.degrees, degrees)) <= 0 else self._zero()
        with suppress(Breakdown):
            for trial in corrected(problem, degrees, start.iterate):
                solved = self._solved(lambda trial=trial: trial)
                if solved is not None:
                    return solved
        return None

    def _first(self, beginnings: Iterator[Callable[[], Trial]]) -> Trial | None:
        return next(filter(None, map(self._solved, beginnings)), None)

    def _solved(self, begin: Callable[[], Trial]) -> Trial | None:
        try:
            trial = self.polished(begin(), mpfr(_SOLVED))
        except Breakdown:
            return None
        if trial.spread > self.problem.attainable(_SOLVED, trial.upper):
            return None
        with working(self.problem.bits(trial.lower, trial.points, 0)):
            self.rungs.append(_rung(self.problem, trial, zeros_between(self.problem, trial)))
        return trial

    def _noted(self, trial: Trial) -> Trial:
        if self.best is None or trial.upper < self.best.upper:
            self.best = trial
        if trial.degrees == self.problem.degrees:
            self.lower_bound = max(self.lower_bound, trial.lower)
        return trial


def _rung(problem: Problem, trial: Trial, nodes: Array) -> Rung:
    return Rung(trial.degrees, nodes, problem.depth(trial.upper), trial.iterate.guard)


def _spread(trial: Trial) -> mpfr:
    return trial.spread


def _alternations(trial: Trial) -> int:
    """How many times the error alternates at nearly its full height."""
    near = max(1000 * _SOLVED, 4 * trial.spread if trial.degrees[0] >= 0 else 0)
    return len(alternating(trial.errors[np.abs(trial.errors) >= (1 - near) * trial.upper]))
