"""One problem, solved at one precision after another, and the rule for claiming convergence."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, product

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import to_list, vector
from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import (
    BITS_PER_DIGIT,
    bits_for,
    epsilon,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, InputError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS
from hiprec_rational.methods.minimax.exact import exact_match
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees
from hiprec_rational.methods.minimax.exchange.reference import Trial
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.gaps import global_lower_bound, pattern_bounds
from hiprec_rational.methods.minimax.search import Search
from hiprec_rational.methods.minimax.sign_classes import SignClasses, has_class_search
from hiprec_rational.methods.minimax.standard_form.conversion import to_rational
from hiprec_rational.methods.minimax.standard_form.form import (
    MARGIN_BITS,
    Flips,
    StandardForm,
    Unresolved,
    hull,
)
from hiprec_rational.methods.minimax.standard_form.reduction import (
    TypeTooLow,
    fixed_error_at_infinity,
    standard_form,
)
from hiprec_rational.methods.minimax.standard_form.variable import Parity
from hiprec_rational.methods.minimax.standard_form.zeros import Deflated, without_zeros
from hiprec_rational.methods.minimax.starts.continuation import Rung, guess_depth
from hiprec_rational.methods.minimax.verdict import Verdict, alternations_needed, judge, judge_again
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import core, from_coefficients

# A rational f up to this degree is looked for at once, and a higher one when its error vanishes.
_SMALL_DEGREE = 24
# An error has vanished if it is unresolved where the trend foresaw under this share of the bits.
_SUDDEN = 0.8
# Each check that fails adds the peaks that it found, so a second one nearly always passes.
_CHECKS = 4
# A feature that the check turns up late may change the problem, and the search then begins anew.
_RESTARTS = 2
# A peak this much higher than the search can find lies in the half that symmetry left out.
_UNSEEN = 1.001
# Each forced run follows the last one's estimate of the digits, which is rarely short twice.
_FORCED_RUNS = 4
# The exchange aims below the last digit, and the check allows for its own rounding above it.
_AIM, _ALLOWANCE = 1 / 16, 4
# A level error that is this many roundings uneven shows the limits of doubles.
_UNEVEN_ROUNDINGS = 1000
# The digits suggested exceed those foreseen by this factor, and by this number.
_SAFETY_FACTOR, _SPARE_DIGITS = 1.05, 5
# A failure quotes its two bounds to this many digits beyond those that they share.
_SHOWN_DIGITS = 6


@dataclass(frozen=True)
class _Restriction:
    """The functions that one search is among: symmetric ones if f is, or those with `flips`."""

    use_symmetry: bool = True
    flips: Flips | None = None


@dataclass
class _Attempt:
    """A search, with the solution that it led to or else the least error that it reached."""

    search: Search
    solution: tuple[Trial, Verdict] | None = None
    failure: Verdict | None = None


@dataclass
class Solver:
    """Each run takes up where the last left off: from its lower types, solution or failure."""

    target: Target
    degrees: Degrees
    backend: str
    force: bool
    automatic: bool
    _attempts: dict[_Restriction, _Attempt] = field(default_factory=dict)
    _classes: dict[Parity, SignClasses] = field(default_factory=lambda: defaultdict(SignClasses))
    _deflations: dict[int, tuple[Target, Deflated | None]] = field(default_factory=dict)

    def for_type(self, degrees: Degrees) -> "Solver":
        """A solver for another type, which starts from the types that this one has solved."""
        if degrees == self.degrees:
            return self
        attempts = {
            key: _Attempt(old.search) for key, old in self._attempts.items() if key.flips is None
        }
        return replace(self, degrees=degrees, _attempts=attempts, _classes=defaultdict(SignClasses))

    def run(self, digits: int) -> MinimaxFit:
        """The fit at the working precision. `force` makes up a shortfall with guard digits."""
        try:
            return self._fit(digits, working_bits())
        except PrecisionError as error:
            if not self.force or self.automatic:
                raise
            shortfall = latest = error
        for _ in range(_FORCED_RUNS):
            if latest.suggested_digits is None or latest.suggested_digits > MAX_DIGITS:
                break
            try:
                fit = self._fit(digits, bits_for(latest.suggested_digits))
            except PrecisionError as error:
                latest = error
            else:
                return replace(fit, warnings=(*fit.warnings, str(shortfall)))
        raise latest

    def rough_error(self, digits: int) -> mpfr:
        """A lower bound on the best error, within a few digits of it. 0 if it is unresolved."""
        resolution = working_bits()
        target, g = self._deflated(resolution)
        if g is not None and g.degree > self.degrees[0]:
            return mpfr(1)
        try:
            search = self._resumed(_Restriction(), resolution).search
            if fixed := fixed_error_at_infinity(search.form):
                raise InputError(
                    f"No function of a type (n, n) follows {target.continuum()[0].text} at "
                    f"infinity, where the error stays {show(fixed)}. Give a type in place of tol, "
                    "or a finite end."
                )
            if len(target.continuum()[1].intervals) == 1:
                trial = next(search.candidates(), None) if search.form.scale else None
                if trial is not None:
                    return trial.lower or trial.upper
            return from_mpmath(self._fit(digits, resolution).lower_bound)
        except TypeTooLow:
            return gmpy2.inf()
        except (Unresolved, PrecisionError):
            return mpfr(0)

    def _fit(self, digits: int, resolution: int) -> MinimaxFit:
        """Search among ever more functions, until one is shown to be the best of all."""
        verdicts: list[Verdict] = []
        attempt = first = self._resumed(_Restriction(), resolution)
        form = first.search.form
        try:
            is_new = not (first.solution or first.failure)
            if is_new and (exact := self._exact(form, _SMALL_DEGREE, digits)):
                return exact
            for attempt in chain([first], self._further_attempts(first, verdicts, resolution)):
                verdicts.append(_best(attempt, digits))
                if _is_settled(form, best := self._standing(form, verdicts)):
                    break
            else:
                best = self._standing(form, verdicts)
        except Unresolved as reached:
            form = attempt.search.form
            is_sudden = _foreseen(attempt.search, reached.degrees) < _SUDDEN * resolution
            if is_sudden and (exact := self._exact(form, 2 * max(reached.degrees) + 1, digits)):
                return exact
            raise self._too_few_digits(attempt.search, digits, reached) from None
        if not _is_settled(form, best):
            return self._failed(best, form, digits)
        if resolution > working_bits() and self.backend == "float64":
            return self._in_doubles(best, form, digits)
        return self._result(best, form, digits, _rounding_warnings(best))

    def _standing(self, form: StandardForm, verdicts: list[Verdict]) -> Verdict:
        """The least error so far, with a lower bound that holds for every rival."""
        best = min(verdicts, key=lambda verdict: verdict.upper)
        found = self._classes[None].bounds
        known = {flips[:: form.variable.direction]: bound for flips, bound in found.items()}
        lower = global_lower_bound(form.target, form.bounded_type, verdicts, known)
        return replace(best, lower=min(lower, best.upper))

    def _further_attempts(
        self, first: _Attempt, verdicts: list[Verdict], resolution: int
    ) -> Iterator[_Attempt]:
        """The searches to make after the first, each chosen in the light of the `verdicts`."""
        form = first.search.form
        for restriction in [key for key in self._attempts if key.flips is not None]:
            yield self._resumed(restriction, resolution)
        yield from self._challengers(form, verdicts, resolution)
        if not (form.variable.parity and any(map(gmpy2.is_finite, hull(form.target)))):
            return
        # Symmetry was only seen at some points. On a union the best may not share it.
        if first.search.was_refuted or len(form.target.continuum()[1].intervals) > 1:
            unfolded = self._resumed(_Restriction(use_symmetry=False), resolution)
            if first.search.was_refuted or not has_class_search(unfolded.search.form):
                yield unfolded
            yield from self._challengers(unfolded.search.form, verdicts, resolution)

    def _challengers(
        self, form: StandardForm, verdicts: list[Verdict], resolution: int
    ) -> Iterator[_Attempt]:
        """The solution in each sign class that may still hold a better function than the best."""
        use_symmetry = form.variable.parity is not None
        while has_class_search(form):  # Each pass uses up one of the classes.
            best = min(verdicts, key=lambda verdict: verdict.upper)
            level = best.upper * (1 - _tolerance(form, best.upper))
            bounds = pattern_bounds(form.target, form.bounded_type, verdicts)
            classes = [
                flips
                for flips in product((False, True), repeat=len(form.gaps))
                if sum(flips) <= form.degrees[1]
                and bounds.get(_unfolded(form, flips), 0) < level
                and _Restriction(use_symmetry, flips) not in self._attempts
            ]
            found = self._classes[form.variable.parity].challenger(form, best, classes)
            if found is None:
                return
            attempt = self._resumed(_Restriction(use_symmetry, found[0]), resolution)
            attempt.search.seed = found[1]
            yield attempt

    def _deflated(self, resolution: int) -> tuple[Target, Deflated | None]:
        if resolution not in self._deflations:
            self._deflations[resolution] = without_zeros(self.target, resolution)
        return self._deflations[resolution]

    def _resumed(self, restriction: _Restriction, resolution: int) -> _Attempt:
        """A search at this resolution that keeps what the last one found."""
        (target, g), (m, n) = self._deflated(resolution), self.degrees
        if g is not None and g.degree > m:
            times = "once" if g.degree == 1 else f"{g.degree} times"
            raise InputError(
                f"{g.text} vanishes {times} on the domain, and for a relative error below "
                f"1 so must the numerator. Give it a degree of at least {g.degree}."
            )
        degrees = m if g is None else m - g.degree, n
        form = standard_form(target, degrees, self.backend, resolution, restriction.use_symmetry)
        old, new = self._attempts.get(restriction), _Attempt(Search(form))
        if old is not None and form.resembles(old.search.form):
            new.search.rungs, new.search.was_refuted = old.search.rungs, old.search.was_refuted
            new.failure, form.marks = old.failure, old.search.form.marks
            if old.solution is not None:
                trial, verdict = old.solution
                moved = dict(zip(old.search.form.anchors, form.anchors, strict=True))
                peaks = trial.peaks._replace(points=vector(moved.get(t, t) for t in trial.points))
                new.solution = replace(trial, peaks=peaks), verdict
        self._attempts[restriction] = new
        return new

    def _exact(self, form: StandardForm, largest_degree: int, digits: int) -> MinimaxFit | None:
        """f itself, if it is rational."""
        m, n = (min(degree, largest_degree) for degree in form.bounded_type)
        match = exact_match(form, (m, n), digits)
        if match is None:
            return None
        verdict = replace(match.verdict, lower=mpfr(0), alternation_points=vector([]))
        return self._result(verdict, form, digits, match.warnings)

    def _in_doubles(self, verdict: Verdict, form: StandardForm, digits: int) -> MinimaxFit:
        """The fit with rounded coefficients, so that guard digits do not flatter doubles."""
        parts = core(verdict.rational)
        rounded = judge(form.target, from_coefficients(+parts.p, +parts.q, digits), self.degrees)
        fit = self._result(replace(rounded, lower=verdict.lower), form, digits)
        return replace(fit, converged=False)

    def _failed(self, verdict: Verdict, form: StandardForm, digits: int) -> MinimaxFit:
        gap = 1 - verdict.lower / verdict.upper
        shared = min(-int(gmpy2.log10(gap)), digits) if gap > 0 else 0
        lower, upper = (show(h, _SHOWN_DIGITS + shared) for h in (verdict.lower, verdict.upper))
        message = (
            f"No approximation of type {self.degrees} was shown to be the best. The best "
            f"possible error lies between {lower} and {upper}."
        )
        fit = replace(self._result(verdict, form, digits, (message,)), converged=False)
        if self.force:
            return fit
        raise ConvergenceError(message, fit)

    def _result(
        self, verdict: Verdict, form: StandardForm, digits: int, warnings: tuple[str, ...] = ()
    ) -> MinimaxFit:
        caveats = [sentence for f in self.target.functions for sentence in f.warnings]
        r, g = verdict.rational, self._deflated(form.resolution)[1]
        caveats += [] if g is None else g.caveats
        return MinimaxFit(
            method="minimax",
            backend=self.backend,
            digits=digits,
            rational=r if g is None else g.restored(r),
            max_error=to_mpmath(+verdict.upper),
            max_error_at=to_mpmath(+verdict.at),
            warnings=(*caveats, *verdict.warnings, *warnings),
            degrees=self.degrees,
            lower_bound=to_mpmath(+verdict.lower),
            alternation_points=to_list(+verdict.alternation_points),
            converged=True,
            _target=self.target,
        )

    def _too_few_digits(self, search: Search, digits: int, reached: Unresolved) -> PrecisionError:
        form, subject = search.form, f"The best error of type {self.degrees} is too small"
        if (self.target.accuracy_bits or math.inf) <= form.resolution:
            return PrecisionError(
                f"{subject} for a callable that computes in floats. "
                "Give an expression or an mpmath function."
            )
        last = Rung(reached.degrees, vector([]), reached.depth, 0)
        depth = guess_depth([*search.rungs_below(last.degrees), last], form.degrees)
        suggested = math.ceil((_SAFETY_FACTOR * depth + MARGIN_BITS) / BITS_PER_DIGIT)
        suggested += _SPARE_DIGITS
        return PrecisionError(f"{subject} for {digits} digits. Try {suggested} digits.", suggested)


def _foreseen(search: Search, degrees: Degrees) -> float:
    return guess_depth(search.rungs_below(degrees), degrees)


def _tolerance(form: StandardForm, level: mpfr) -> mpfr:
    """The relative gap between the two bounds that counts as none."""
    return _ALLOWANCE * form.attainable(epsilon(), level)


def _is_settled(form: StandardForm, best: Verdict) -> bool:
    """Whether the bounds agree. The one for a union gives away a few roundings more."""
    return best.is_level(2 * _tolerance(form, best.upper))


def _unfolded(form: StandardForm, flips: Flips) -> Flips:
    """A class in t as a pattern over all gaps in x. An even q keeps its sign across the centre."""
    if form.variable.parity is None:
        return flips[:: form.variable.direction]
    at_centre = len(form.target.continuum()[1].intervals) - 1 - 2 * len(flips)
    return flips[::-1] + (False,) * at_centre + flips


def _best(attempt: _Attempt, digits: int) -> Verdict:
    """The verdict on the first candidate that passes the check, or else on the least error."""
    form = attempt.search.form
    if attempt.failure is not None:
        parts = core(attempt.failure.rational)
        again = judge(form.target, from_coefficients(parts.p, parts.q, digits), form.bounded_type)
        return replace(again, lower=max(again.lower, attempt.failure.lower))
    for _ in range(_RESTARTS + 1):
        search = attempt.search
        for trial in _candidates(attempt):
            verdict = _confirmed(attempt, trial, digits)
            if verdict is not None:
                return verdict
            search.was_refuted = True
            if search.has_missed:
                break
        if not search.has_missed:
            break
        attempt.search = Search(form, budget=search.budget, was_refuted=True)
    # The first record is the function 0, so one of them has no pole.
    verdicts = (
        judge(form.target, to_rational(form, trial, digits), form.bounded_type)
        for trial in reversed(search.records)
    )
    verdict = next(verdict for verdict in verdicts if gmpy2.is_finite(verdict.upper))
    if not (form.gaps or search.was_refuted):
        verdict = replace(verdict, lower=max(verdict.lower, search.lower_bound))
    attempt.failure = verdict
    return verdict


def _candidates(attempt: _Attempt) -> Iterator[Trial]:
    if attempt.solution is not None:
        yield attempt.solution[0]
    yield from attempt.search.candidates()


def _confirmed(attempt: _Attempt, trial: Trial, digits: int) -> Verdict | None:
    """Level the error in full and check it, going back for any peak that the check turns up."""
    search = attempt.search
    for _ in range(_CHECKS):
        with stage("levelling"):
            trial = search.polished(trial, _AIM * epsilon())
        for verdict in _verdicts(attempt, trial, digits):
            if verdict.is_level(_tolerance(search.form, trial.upper)):
                attempt.solution = trial, verdict
                return verdict
        attempt.solution = None
        try:
            trial = search.reconsidered(trial, verdict.extrema)
        except Breakdown:
            if search.form.variable.parity and verdict.upper > _UNSEEN * trial.upper:
                search.budget = 0  # The symmetry is false, so more work under it is wasted.
            break
    return None


def _verdicts(attempt: _Attempt, trial: Trial, digits: int) -> Iterator[Verdict]:
    """The quick verdict at the peaks of the last run, if there is one, and then a full search."""
    form = attempt.search.form
    r = to_rational(form, trial, digits)
    if attempt.solution is not None and form.target.accuracy_bits is None:
        earlier = attempt.solution[1]
        # On a union, peaks beyond those needed for alternation bound the other sign classes. The
        # last run placed them too coarsely for this one, so only a full search will do.
        if not form.gaps or len(earlier.extrema) <= alternations_needed(r, form.bounded_type):
            yield judge_again(form.target, r, form.bounded_type, earlier)
    with working(trial.bits):
        hints = form.variable.all_x(trial.points[form.clearance(trial.points) > 0])
    yield judge(form.target, r, form.bounded_type, hints)


def _rounding_warnings(verdict: Verdict) -> tuple[str, ...]:
    if verdict.is_level(_UNEVEN_ROUNDINGS * epsilon()):
        return ()
    level = -int(gmpy2.log10(1 - verdict.lower / verdict.upper))
    return (f"Rounding in doubles leaves the error level to about {level} digits only.",)
