"""The search for a good minimum at one order, and for the order itself."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.methods.least_squares.iteration import minimise, relocate
from hiprec_rational.methods.least_squares.poles import admitted, on_the_edge
from hiprec_rational.methods.least_squares.problem import Model, Problem
from hiprec_rational.methods.least_squares.starts import LoewnerPoles, resized, spread_poles

# The steps of vector fitting and of Newton's method that a start gets: in a full trial, in a
# glance at one of many orders, and in multiprecision, where the data are exact and steps are dear.
_TRIAL_STEPS, _GLANCE_STEPS, _PRECISE_STEPS = (15, 20), (5, 5), (4, 0)
# The weakest poles are exchanged for new ones, in these numbers, while that lowers the cost.
_EXCHANGES, _EXCHANGE_ROUNDS, _WORTHWHILE = (1, 2, 4), 3, 0.99
# Exchanges stop at this much work, counted as equations × order² for each start.
_EXCHANGE_WORK = 1e8
# A model with a pole among real samples must have this much less cost to be preferred.
_POLE_PENALTY = 4
# Orders rise one by one at first, and later by this share: in doubles, and in multiprecision.
_GROWTH, _PRECISE_GROWTH = 0.2, 0.3
# The search goes on to this multiple of the best order so far, and some orders more.
_LOOK_AHEAD, _PATIENCE = 1.2, 4
# Each of many resonances gains little. So while over this share of the cost is left, it goes on to
# the order given here, and beyond if a parameter removes more equations' worth than noise allows.
_POOR_FIT, _LONG_PATIENCE, _CHANCE_GAIN = 0.05, 16, 1.5
_PRUNINGS = 10  # The most fits that are spent on lowering the chosen order.
# Systematic errors make any gain significant, so a pole must also lower the cost by this share,
# and by more at a high order, where any error can be worn down slowly.
_LEAST_FALL, _FALL_AN_ORDER = 0.04, 0.004
# Schwarz's criterion charges ln(equations) for a parameter. A pole can also choose its place
# among the noise's peaks, which gains about as much again.
_PARAMETER_PRICE = 2


@dataclass(frozen=True)
class Choice:
    """A model, and why the search for an order ended: at "goal", "criterion" or "limit", or at
    "margin" if only the distance that stable poles keep from the axis holds it from the goal."""

    model: Model
    ending: str
    highest_tried: int


class Search:
    """Starts and iterations on one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def at_order(self, order: int, known: Model | None = None) -> Model:
        """The best of several starts, improved by exchanging its weakest poles."""
        problem = self.problem
        starts = [self._loewner(order), spread_poles(problem, order)]
        best = self._best_of(starts if known is None else [known.poles, *starts], _TRIAL_STEPS)
        trials = int(_EXCHANGE_WORK / (problem.data.size * (problem.width * order + 1) ** 2))
        failures = 0
        for count in (_EXCHANGES * _EXCHANGE_ROUNDS)[:trials]:
            if failures == len(_EXCHANGES) or best.cost <= problem.floor:
                break
            poles = resized(problem, best, order, exchange=count)
            trial = self._best_of([poles], _TRIAL_STEPS, best)
            failures = 0 if self._merit(trial) < _WORTHWHILE * self._merit(best) else failures + 1
            best = trial
        return best

    def for_order(
        self, goal: Scalar, limit: int, start: Model | None = None, *, insist: bool
    ) -> Choice:
        """The lowest order whose cost meets `goal`, or else the best by Schwarz's criterion.

        `insist` looks further past orders that gain nothing, since the user has set the goal.
        """
        problem, patience = self.problem, _LONG_PATIENCE if insist else _PATIENCE
        growth = _PRECISE_GROWTH if problem.arithmetic.is_precise else _GROWTH
        best = last = start or self._best_of([problem.x[:0]], _GLANCE_STEPS)
        tried, hope = [last.order], last.order
        # A tolerance must be met in the end, even if that takes further poles.
        is_strict = insist and problem.arithmetic.is_precise

        def suffices(model: Model) -> bool:
            return model.cost <= goal or (not is_strict and self._is_held_from(goal, model))

        while not suffices(last) and last.order < min(limit, _LOOK_AHEAD * hope + patience):
            last = self.near(last, min(last.order + max(1, round(growth * last.order)), limit))
            tried.append(last.order)
            if suffices(last) or self._is_worth_more(last, best):
                best, hope = last, last.order
            elif best.cost > _POOR_FIT * problem.total and last.order < self._reach(last, best):
                hope = last.order
        below = max((order for order in tried if order < best.order), default=tried[0])
        best = self._pruned(best, suffices, below)
        if suffices(best):
            return Choice(best, "goal" if best.cost <= goal else "margin", tried[-1])
        return Choice(best, "limit" if best.order == limit else "criterion", tried[-1])

    def _is_held_from(self, goal: Scalar, model: Model) -> bool:
        """Whether the model would meet the goal if its undamped poles could reach the axis.

        Further poles would then only make up for the margin, as with a capacitor in series.
        """
        problem = self.problem
        if problem.margin is None or model.cost > problem.margin * problem.total:
            return False
        if not on_the_edge(problem, model.poles)[0].any():
            return False
        return relocate(replace(problem, margin=None), model, _PRECISE_STEPS[0]).cost <= goal

    def _reach(self, last: Model, best: Model) -> float:
        """How far to go on from a poor fit: without end while more is gained than noise gives."""
        problem = self.problem
        added = problem.parameters(last.order) - problem.parameters(best.order)
        gain = (1 - last.cost / best.cost) * problem.data.size
        return math.inf if gain > _CHANCE_GAIN * added else _LONG_PATIENCE

    def near(self, model: Model, order: int) -> Model:
        """A quick fit of another order, from this model's poles."""
        poles = resized(self.problem, model, order)
        if self.problem.arithmetic.is_precise:
            return self._best_of([poles], _PRECISE_STEPS)
        return self._best_of([poles, self._loewner(order)], _GLANCE_STEPS)

    def _pruned(self, best: Model, suffices: Callable[[Model], bool], below: int) -> Model:
        """Lower the order while the choice stays as good: by halves of the gap to the order
        `below`, and then by a conjugate pair or by one."""
        step = max((best.order - below) // 2, 2)
        for _ in range(_PRUNINGS):
            smaller = self.near(best, best.order - step) if step <= best.order else None
            if smaller is not None and (
                suffices(smaller) or (not suffices(best) and not self._is_worth_more(best, smaller))
            ):
                best, step = smaller, max(step, 2)
            elif step == 1:
                break
            else:
                step = (step + 1) // 2
        return best

    def _is_worth_more(self, larger: Model, smaller: Model) -> bool:
        """Whether the fall in cost pays for the further parameters, as in Schwarz's criterion.

        Where a few samples hold most of the residual, as under relative noise, only they count.
        """
        problem = self.problem
        if not larger.cost:
            return True
        equations, parameters = problem.data.size, problem.parameters(larger.order)
        shares = problem.arithmetic.lower(larger.residual**2 / larger.cost).sum(axis=1)
        # Gaussian noise has the kurtosis 3.
        effective = min(3 * problem.y.shape[1] / (shares**2).sum(), equations)
        fall = math.log(min(smaller.cost / larger.cost, 1e300) or 1)
        added = parameters - problem.parameters(smaller.order)
        price = _PARAMETER_PRICE * added * math.log(equations)
        least = max(_LEAST_FALL, _FALL_AN_ORDER * smaller.order)
        is_felt = fall > least * (larger.order - smaller.order)
        return is_felt and fall * effective * (1 - parameters / equations) > price

    def _best_of(
        self, starts: Iterable[Array | None], steps: tuple[int, int], best: Model | None = None
    ) -> Model:
        """Vector fitting and then Newton's method from each start, and the best that is reached."""
        problem = self.problem
        for poles in starts:
            if poles is None or (best is not None and best.cost <= problem.floor):
                continue
            if model := problem.project(admitted(problem, poles, reflect=True)):
                moved = relocate(problem, model, steps[0])
                # Vector fitting may have put a pole among real samples, which descent would not.
                for begun in [moved, model] if self._merit(moved) > moved.cost else [moved]:
                    ended = minimise(problem, begun, steps[1], is_trial=True)
                    best = min(best or ended, ended, key=self._merit)
        if best is None:
            raise ConvergenceError("Every starting pole fell on a sample. Try another order.")
        return best

    def _merit(self, model: Model) -> Scalar:
        """The cost, raised if a pole lies among real samples."""
        return model.cost * (_POLE_PENALTY if self.problem.has_pole_among(model.poles) else 1)

    @cached_property
    def _loewner_poles(self) -> LoewnerPoles:
        return LoewnerPoles(self.problem)

    def _loewner(self, order: int) -> Array | None:
        return self._loewner_poles(order) if order else None
