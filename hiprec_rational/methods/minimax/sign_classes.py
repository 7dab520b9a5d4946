"""The search among sign classes: the ways in which q can change sign across the gaps of a union.

Within one class the problem is quasiconvex, so a grid bounds its best error from below. Each round
drops the classes that cannot beat the best fit so far, and gives the exchange the grid's solution
in the most promising of the rest. If that fails, the grid learns its peaks and poles.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.methods.minimax.exchange.bases import spaced
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Iterate
from hiprec_rational.methods.minimax.exchange.levelling import level_by_eigenvalues
from hiprec_rational.methods.minimax.exchange.reference import Trial, alternating, survey
from hiprec_rational.methods.minimax.exchange.remez import remez
from hiprec_rational.methods.minimax.exchange.slacks import by_slacks
from hiprec_rational.methods.minimax.gaps import MOST_GAPS
from hiprec_rational.methods.minimax.standard_form.form import Flips, StandardForm
from hiprec_rational.methods.minimax.starts.correction import near_poles, program_bits, with_spikes
from hiprec_rational.methods.minimax.starts.discrete import Discrete, Solution
from hiprec_rational.methods.minimax.verdict import Verdict
from hiprec_rational.progress import report
from hiprec_rational.rational.function import core

# The work for all rounds, each of which counts (m + n + 60)²: about half a minute.
_BUDGET, _ROUND_OVERHEAD = 250_000, 60
# Once the grid has learnt more points than this, a round counts in proportion.
_CHEAP_POINTS = 500
# A round without its tests of single classes costs as much as this many of them.
_TESTS_PER_ROUND = 200
# The largest m + n, for which the budget still allows a round or two.
_LARGEST = 200
# A class is dropped at this multiple of the best error, so that its bound serves a later run too.
_CLEARANCE = 1 + 2.0**-20
# One table resolves levels down to this share of its own, and bisection finds them to 6 digits.
_DEEPEST, _BISECTIONS = 2.0**-12, 22
# The grid's solution is taken at the first multiple of its least level that doubles allow.
# If it has poles between the points, looser ones are tried up to this multiple.
_LOOSENESS, _LOOSEST_RETRY = (1.00001, 1.01, 1.5, 4, 16, 64, 256), 2
# A defect is looked for once the bounds of a class are this near. Peaks within this share of the
# highest make the reference, and a start that errs this many times more is of too low a type.
_NEAR, _SLACK, _ROUGH = 1e-3, 0.1, 2
# The next table is made for this multiple of the least level, since a finer grid raises that.
_HEADROOM = 8
# The spread at which a class counts as solved.
_SOLVED = 1e-6
# A fit that leaves this share of f says nothing of where the poles of the best lie.
_POOR = 0.99
# Points toward a gap lie this many to an octave of their distance from it, up to the second number.
_PER_OCTAVE, _MOST_GRADED = 2, 200


def has_class_search(form: StandardForm) -> bool:
    """Whether this is a union whose classes are few enough, and type low enough, for the search."""
    return (
        0 < len(form.gaps) <= MOST_GAPS
        and sum(form.degrees) <= _LARGEST
        and min(form.degrees) >= 0 < form.degrees[1]
    )


@dataclass
class SignClasses:
    """`bounds` has a lower bound for the error in each class, and `work` is spent of the budget."""

    bounds: dict[Flips, mpfr] = field(default_factory=dict)
    work: float = 0
    _learnt: list[Array] = field(default_factory=list)

    def challenger(
        self, form: StandardForm, best: Verdict, classes: list[Flips]
    ) -> tuple[Flips, Trial] | None:
        """The solution in the most promising of the classes, or else any trial that beats `best`.

        None if they are all shown to be worse, or if nothing better was found.
        """
        level = ceiling = best.upper
        record = None
        with working(form.bits(level, vector([]), form.resolution)):
            peaks, denominator = form.inner_points(best.extrema), _denominator(form, best)
            graded = _toward_gaps(form)
            if best.upper > _POOR * form.scale and len(graded) > 2 * form.degrees[1]:
                denominator = _with_poles_along(graded, form.degrees[1])
        while self.work < _BUDGET:
            classes = [flips for flips in classes if self.bounds.get(flips, 0) <= ceiling]
            if not classes:
                break
            report(f"type {form.degrees}, {len(classes)} patterns of poles in the gaps")
            size = max(1, sum(map(len, self._learnt)) / _CHEAP_POINTS)
            cost = size * (sum(form.degrees) + _ROUND_OVERHEAD) ** 2
            self.work += cost
            unit, level = level, ceiling
            with working(program_bits(form, form.degrees, unit, peaks)), suppress(Breakdown):
                t = vector(sorted({*form.grid(peaks), *graded, *chain(*self._learnt)}))
                problem = Discrete(form, t[form.covers(t)], denominator, unit)
                flips, least = self._most_promising(problem, classes, unit, cost)
                if flips is None:
                    continue
                found, trial = self._tried(form, problem, flips, least)
                if trial is not None and _is_solved(form, trial):
                    return flips, trial
                if trial is not None and trial.upper < ceiling:
                    record, ceiling = (flips, trial), trial.upper
                peaks, denominator = found.peaks, found.iterate.denominator
                level = min(_HEADROOM * found.level * unit, ceiling)
        return record

    def _most_promising(
        self, problem: Discrete, classes: list[Flips], unit: mpfr, cost: float
    ) -> tuple[Flips | None, float]:
        """The class of least error on the grid, if that is below `unit`, and the error in units."""

        def excludes(flips: Flips, level: float) -> bool:
            if self.bounds.get(flips, 0) < level * unit:
                self.work += cost / _TESTS_PER_ROUND
                if not problem.excludes(flips, level):
                    return False
                self.bounds[flips] = level * unit
            return True

        leader, least = None, _CLEARANCE
        for flips in sorted(classes, key=lambda flips: self.bounds.get(flips, 0)):
            if excludes(flips, _CLEARANCE) or (leader is not None and excludes(flips, least)):
                continue
            leader, low = flips, _DEEPEST
            for _ in range(_BISECTIONS):
                middle = (low * least) ** 0.5
                low, least = (middle, least) if excludes(flips, middle) else (low, middle)
            if low == _DEEPEST or self.work > _BUDGET:
                break
        return leader, least

    def _tried(
        self, form: StandardForm, problem: Discrete, flips: Flips, least: float
    ) -> tuple[Solution, Trial | None]:
        """The grid's solution in a class, and what the exchange makes of it if it has no pole."""
        levels = [*(each * least for each in _LOOSENESS if each * least < 1), _CLEARANCE]
        while levels:  # Each pass drops a level.
            found = problem.solution(flips, levels)
            levels = [each for each in levels if found.level < each < _LOOSEST_RETRY * least]
            with suppress(Breakdown):
                self._learnt.append(near_poles(form, found.iterate))
                start = with_spikes(form, found.iterate, form.degrees, found.peaks)
                self._learnt.append(start.points)
                trial = _exchanged(form, start)
                is_near = trial.upper < (1 + _NEAR) * self.bounds.get(flips, 0)
                if is_near and not _is_solved(form, trial):
                    trial = _if_degenerate(form, trial, found.active)
                return found, trial
        return found, None


def _is_solved(form: StandardForm, trial: Trial) -> bool:
    return trial.spread <= form.attainable(_SOLVED, trial.upper)


def _if_degenerate(form: StandardForm, trial: Trial, active: Array) -> Trial:
    """The solution near a trial that is almost the best in its class, yet has uneven peaks.

    A pole that all but touches the domain controls peaks that hardly affect the least error. The
    grid's active points include them.
    """
    with suppress(Breakdown):
        levelled = _exchanged(form, by_slacks(form.in_class_of(trial.iterate), trial, active))
        if _is_solved(form, levelled):
            return levelled
    return _without_defect(form, trial)


def _without_defect(form: StandardForm, trial: Trial) -> Trial:
    """A solution of the lowest type that is as good as `trial`, or else `trial`.

    If the best in a class has a defect, its spare poles cancel, and no exchange at full type works.
    """
    high = np.flatnonzero(np.abs(trial.errors) > (1 - _SLACK) * trial.upper)
    peaks, (m, n) = trial.peaks.at(high), trial.degrees
    count = len(alternating(peaks.errors))
    for defect in range(min(m, n), max(m + n + 1 - count, 0), -1):
        degrees = m - defect, n - defect
        t = peaks.points[alternating(peaks.errors, sum(degrees) + 2)]
        with suppress(Breakdown):
            iterate = level_by_eigenvalues(form, degrees, t, trial.iterate.guard)
            start = survey(form, iterate, degrees, peaks.points)
            if start.upper < _ROUGH * trial.upper:
                lower = _exchanged(form, start)
                if _is_solved(form, lower) and lower.lower <= trial.upper:
                    return lower
    return trial


def _exchanged(form: StandardForm, start: Trial) -> Trial:
    """The least error that the exchange reaches within the class of `start`."""
    trials = remez(form.in_class_of(start.iterate), start, mpfr(_SOLVED))
    return min(trials, key=lambda trial: (not _is_solved(form, trial), trial.upper))


def _toward_gaps(form: StandardForm) -> Array:
    """Points at geometric distances from each gap, since poles gather there on every scale."""
    points = []
    for k in form.gaps:
        a, b = form.anchors[k : k + 2]
        for end, far in ((a, form.anchors[0]), (b, form.anchors[-1])):
            ratio = 1 + abs(far - end) / (b - a)
            count = min(int(_PER_OCTAVE * gmpy2.log2(ratio)), _MOST_GRADED)
            step = gmpy2.copy_sign(b - a, far - end)
            points += [end + step * (ratio ** (j / count) - 1) for j in range(1, count)]
    t = vector(sorted(set(points)))
    return t[form.covers(t)]


def _with_poles_along(points: Array, degree: int) -> Callable[[Array], Array]:
    """The size of a denominator whose zeros are spread like these points, off the line."""
    at = spaced(degree, len(points) - 1)
    centres, offsets = points[at], np.diff(points)[at]
    return lambda t: np.prod(np.abs(t[:, None] - centres) + offsets, axis=1)


def _denominator(form: StandardForm, verdict: Verdict) -> Callable[[Array], Array]:
    """The denominator of a verdict's function, as a function of t."""
    variable = replace(form.variable, parity="even") if form.variable.parity else form.variable
    r = core(verdict.rational)
    degree = (len(r.q) - 1) // (2 if variable.parity else 1)

    def values(t: Array) -> Array:
        far = gmpy2.exp2(working_bits())
        x = np.clip(variable.to_x(t), -far, far)
        q = Iterate(r.q, r.q, r.q[0].precision).denominator(x)
        return q / variable.factor(x, degree)

    return values
