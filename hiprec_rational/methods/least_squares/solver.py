"""One least-squares problem from start to end: in doubles, and then in multiprecision if needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import MAX_ORDER
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.memory import number_bytes, require
from hiprec_rational.methods.least_squares.arithmetic import Doubles, Precise
from hiprec_rational.methods.least_squares.iteration import minimise, relocate
from hiprec_rational.methods.least_squares.poles import admitted
from hiprec_rational.methods.least_squares.problem import Model, Problem
from hiprec_rational.methods.least_squares.scaling import Frame, Weighting
from hiprec_rational.methods.least_squares.search import Choice, Search
from hiprec_rational.methods.least_squares.starts import evenly
from hiprec_rational.problem.constants import Constant, evaluate_constant
from hiprec_rational.problem.noise import noise_of
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

# The relative RMS error that doubles reach, and the default goal for exact samples.
DOUBLE_REACH = 1e-13
# Below this relative RMS error, rounding in doubles disturbs the minimum.
_DOUBLES_SUFFICE = 1e-9
_DOUBLE_DIGITS = 16
_NOISE_DOUBT = 2  # The factor to which the level of noise is known.
# Stable poles keep this many times the distance from the axis at which they would be in doubt.
_MARGIN_FACTOR = 8
# Starts are tried on at most this many samples, or on this many for each pole if that is more.
_SEARCH_SAMPLES, _SAMPLES_A_POLE = 2500, 20
# The chosen samples miss a feature if the mean cost on all is this many times theirs. The worst
# fitted samples then join them, for at most so many rounds.
_MISSED, _ADDED_SAMPLES, _ROUNDS = 1.5, 300, 4
# Work is counted as equations × order² for each step. These bound the final descent in doubles,
# the highest order that is tried unasked, and a step in multiprecision that is not essential.
_DESCENT_WORK, _ORDER_WORK, _PRECISE_WORK = 4e9, 2e8, 5e5
# A search for the order in multiprecision may take this much more: unasked, and for a tolerance.
_SEARCH_ALLOWANCE, _TOLERANCE_ALLOWANCE = 4, 40
_FEWEST_STEPS, _MOST_STEPS = 60, 1000
_FEWEST_PRECISE_STEPS, _MOST_PRECISE_STEPS, _PRECISE_DESCENT_WORK = 12, 60, 5e6
_CONFIRMING_STEPS = 6  # From a minimum at fewer digits, Newton's method needs two or three.
_PRECISE_RELOCATIONS = 8
_GUARD_BITS = 64
_LIVE_ARRAYS = 12  # The arrays as large as the basis that a step holds at once.


@dataclass(frozen=True)
class Solution:
    """A model with its problem, and how its order was chosen if it was not given."""

    frame: Frame
    problem: Problem
    model: Model
    choice: Choice | None


@dataclass
class Solver:
    """Keeps its work between precisions, so that a confirming run starts from the minimum."""

    target: Target
    weighting: Weighting
    order: int | None
    tolerance: Constant | None
    stable: bool
    linear: bool
    backend: Backend
    _latest: Solution | None = None
    _is_final: bool = True  # Whether more digits would leave the model as it is.

    def solve(self) -> Solution:
        """The minimum, as far as the data and the working precision can show it."""
        latest = self._latest
        # A pole on a sample, or an overflow, gives a model that is then rejected.
        with np.errstate(all="ignore"):
            if latest is None:
                latest = self._in_doubles()
                if self._needs_precision(latest):
                    precise = self._precisely(latest)
                    self._is_final = not precise.model.converged
                    # Where there is no minimum, as for a polynomial, more digits only chase it.
                    latest = latest if self._is_final and self._meets_goal(latest) else precise
            elif not self._is_final:
                again = self._precisely(latest)
                self._is_final = _is_flat(latest, again)
                latest = latest if self._is_final else again
        self._latest = latest
        return latest

    @cached_property
    def goal(self) -> tuple[Scalar, str]:
        """The relative RMS error at which the order stops rising, and where that comes from.

        Noise and rounding above the reach of doubles are left to the information criterion.
        """
        if self.tolerance is not None:
            return evaluate_constant(self.tolerance), "the tolerance"
        if self._noise_ratio is not None and self._noise_ratio < DOUBLE_REACH:
            return _NOISE_DOUBT * self._noise_ratio, "the level of the noise"
        if (digits := self.target.data_digits or 0) > _DOUBLE_DIGITS:
            return mpfr(10) ** (1 - digits), "the rounding of the data"
        return DOUBLE_REACH, "the default tolerance"

    @cached_property
    def _noise_ratio(self) -> float | None:
        noise = None if self.target.samples is None else noise_of(self.target.samples)
        return None if noise is None else noise.ratio

    @cached_property
    def _first_margin(self) -> Scalar:
        """That of the first precision, which later runs keep so as to confirm the same problem."""
        return _MARGIN_FACTOR * epsilon() ** 0.5

    @stage("doubles")
    def _in_doubles(self) -> Solution:
        table = self.target.table()
        weights = self.weighting.at(table)
        is_response = self.target.is_frequency_response
        frame = Frame.of(table, weights, is_response=is_response, stable=self.stable)
        margin = float(max(self._first_margin, _MARGIN_FACTOR * Doubles.roundoff**0.5))
        problem = frame.problem(
            table, weights, Doubles(), linear=self.linear, margin=margin if self.stable else None
        )
        self._check_order(problem)
        count = max(_SEARCH_SAMPLES, _SAMPLES_A_POLE * (self.order or 0))
        rows = np.argsort(problem.x, kind="stable")[evenly(len(problem.x), count)]
        for _ in range(_ROUNDS):
            part = problem if len(rows) == len(problem.x) else problem.subset(rows)
            found, choice = self._search(part)
            model = _projected(problem, found.poles)
            if model.cost / len(problem.x) <= _MISSED * found.cost / len(rows) + problem.floor:
                break
            errors = (abs(problem.unstack(model.residual)) ** 2).sum(axis=1)
            rows = np.union1d(rows, np.argsort(errors)[-_ADDED_SAMPLES:])
        steps = int(
            np.clip(_DESCENT_WORK / _work(problem, model.order), _FEWEST_STEPS, _MOST_STEPS)
        )
        return Solution(frame, problem, minimise(problem, model, steps), choice)

    def _search(self, problem: Problem) -> tuple[Model, Choice | None]:
        search = Search(problem)
        if self.order is not None and self.tolerance is None:
            return search.at_order(self.order), None
        goal = float(max(self.goal[0], DOUBLE_REACH)) ** 2 * problem.total
        choice = search.for_order(
            goal, self._limit(problem, _ORDER_WORK), insist=self.tolerance is not None
        )
        model = search.at_order(choice.model.order, choice.model)
        return model, choice

    def _limit(self, problem: Problem, work: float) -> int:
        """The highest order to try: that given, or else what the samples and the work allow."""
        if self.order is not None:
            return self.order
        affordable = int((work / problem.data.size) ** 0.5 / problem.width)
        return min(problem.highest_order, affordable, MAX_ORDER)

    def _check_order(self, problem: Problem) -> None:
        highest = problem.highest_order
        if highest < (self.order or 0):
            most = f"at most order {highest}" if highest >= 0 else "no model with a linear term"
            raise InputError(f"{len(problem.x)} samples determine {most}. Give more samples.")
        _require_memory(problem, self.order or 0, np.dtype(float).itemsize)

    def _meets_goal(self, found: Solution) -> bool:
        """Whether the order was to be chosen, and this model is accurate enough."""
        is_met = found.model.cost <= self.goal[0] ** 2 * found.problem.total
        return found.choice is not None and is_met

    def _needs_precision(self, found: Solution) -> bool:
        """Doubles suffice for data of few digits and for noisy data, unless the error is tiny."""
        problem, model = found.problem, found.model
        if self.backend.name == "float64" or not problem.total:
            return False
        is_cheap = _work(problem, model.order) < _PRECISE_WORK
        holds_more = (self.target.data_digits or np.inf) > _DOUBLE_DIGITS
        if holds_more and _is_near_rounding(found):
            return is_cheap or not self._meets_goal(found)
        if _is_held(found):
            return is_cheap or self.tolerance is not None
        is_stuck = _is_near_rounding(found) and not model.converged
        if is_stuck or model.cost < DOUBLE_REACH**2 * max(problem.total, model.term_size**2):
            return is_cheap
        if self.backend.name == "mpmath":
            return is_cheap
        return is_cheap and holds_more and self._noise_ratio is None

    @stage("multiprecision")
    def _precisely(self, found: Solution) -> Solution:
        """Go on from the poles that were found, at twice the working precision."""
        arithmetic_was_precise = found.problem.arithmetic.is_precise
        accuracy, margin = epsilon(), self._first_margin if self.stable else None
        with extra_bits(working_bits() + _GUARD_BITS):
            _require_memory(found.problem, found.model.order, number_bytes(working_bits(), False))
            table = self.target.table()
            arithmetic = Precise(self.backend, accuracy)
            problem = found.frame.problem(
                table, self.weighting.at(table), arithmetic, linear=self.linear, margin=margin
            )
            poles, choice = found.model.poles, found.choice
            if arithmetic_was_precise:
                model = _projected(problem, poles)
            else:
                model, choice = self._past_doubles(problem, found)
            model = replace(model, converged=found.model.converged)
            steps = _PRECISE_DESCENT_WORK / _work(problem, model.order)
            most = _CONFIRMING_STEPS if arithmetic_was_precise else _MOST_PRECISE_STEPS
            steps = min(max(steps, _FEWEST_PRECISE_STEPS), most)
            return Solution(found.frame, problem, minimise(problem, model, int(steps)), choice)

    def _past_doubles(self, problem: Problem, found: Solution) -> tuple[Model, Choice | None]:
        """Find the poles, and the further orders, that were below the rounding of doubles."""
        model, choice = (
            _projected(problem, problem.arithmetic.lift(found.model.poles)),
            found.choice,
        )
        if _is_near_rounding(found) or not found.model.converged:
            model = relocate(problem, model, _PRECISE_RELOCATIONS)
        goal = self.goal[0] ** 2 * problem.total
        if choice is not None and _is_near_rounding(found) and model.cost > goal:
            work = _PRECISE_WORK * (
                _SEARCH_ALLOWANCE if self.tolerance is None else _TOLERANCE_ALLOWANCE
            )
            limit = max(self._limit(problem, work), model.order)
            choice = Search(problem).for_order(
                goal, limit, model, insist=self.tolerance is not None
            )
            model = choice.model
        return model, choice


def _is_flat(earlier: Solution, later: Solution) -> bool:
    """Whether more digits moved the poles and gained nothing, as a pole with no residue can."""
    first, second, accuracy = earlier.model, later.model, earlier.problem.arithmetic.accuracy
    if first.cost <= earlier.problem.floor or first.cost - second.cost > accuracy * first.cost:
        return False
    moves = (min(abs(second.poles - pole)) / abs(pole) for pole in first.poles if pole != 0)
    return not second.converged or max(moves, default=0) > accuracy**0.5


def _is_near_rounding(found: Solution) -> bool:
    """Whether rounding in doubles, which grows where terms cancel, may have shaped the model."""
    level = max(_DOUBLES_SUFFICE * found.problem.total**0.5, DOUBLE_REACH * found.model.term_size)
    return found.model.cost < level**2 or _is_held(found)


def _is_held(found: Solution) -> bool:
    """Whether only the margin of stability, which more digits narrow, keeps the error up."""
    return found.choice is not None and found.choice.ending == "margin"


def _projected(problem: Problem, poles: Array) -> Model:
    model = problem.project(admitted(problem, poles, reflect=False))
    if model is None:
        raise PrecisionError("A pole fell on a sample. Try another order, or more digits.")
    return model


def _work(problem: Problem, order: int) -> float:
    return problem.data.size * (problem.width * order + 1) ** 2


def _require_memory(problem: Problem, order: int, item_bytes: int) -> None:
    rows, columns = len(problem.data), problem.width * (order + 2)
    needed = _LIVE_ARRAYS * rows * max(columns, problem.y.shape[1]) * item_bytes
    require(needed, f"A {rows}×{columns} basis", "Use fewer samples, or a lower order.")
