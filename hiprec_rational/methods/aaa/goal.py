"""When the iteration stops, and what is said if that is not where the user asked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.precision import digits_for, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import PrecisionError
from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.greedy import Approximant

# Smooth functions gain a few digits a step. Only rational data gain this many bits at once.
_ABRUPT_BITS = 20
# A suggested precision has these digits beyond what the goal seems to need.
_SPARE_DIGITS = 12
# The digits that a degree needs are extrapolated by no more than this factor.
_MAX_EXTRAPOLATION = 8
# AAA's error does not fall at every step. A rise by this factor is more than its usual scatter.
_FAR_WORSE = 10
_STRANDED = (
    "AAA breaks down at degree {}: the samples are a rational function's, except at x = {} and "
    "perhaps a few others. Past a kink, sample more densely."
)


@dataclass(frozen=True)
class Goal:
    """At least one of `degree` and `tolerance` is set."""

    degree: int | None
    tolerance: mpfr | None  # Positive, and relative to max|f|.
    cleanup: bool
    force: bool

    @property
    def max_degree(self) -> int:
        """The degree at which the steps end, whatever the error."""
        return MAX_ORDER if self.degree is None else self.degree

    def is_met(self, error: mpfr, scale: mpfr) -> bool:
        """Whether the error is within the tolerance, for values of size `scale`."""
        return self.tolerance is not None and error <= self.tolerance * scale


@dataclass
class Record:
    """The steps of a run, and its caveats."""

    steps: list[Approximant] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seems_exact: bool = False  # Whether the steps ended early because one matched the samples.


def pursue(goal: Goal, steps: Iterable[Approximant], scale: mpfr, record: Record) -> Approximant:
    """Take steps until the goal is met, and return the step to keep."""
    pressing_on = False
    for step in steps:
        if step.stranded is not None:
            record.warnings.append(_STRANDED.format(step.degree, show(step.stranded)))
            break
        record.steps.append(step)
        if goal.is_met(step.error, scale):
            return step
        if step.at_rounding and not pressing_on:
            if not goes_past_rounding(goal, scale, record):
                return step
            pressing_on = True
    if goal.tolerance is None and step.stranded is None:
        return step
    best = min(record.steps, key=lambda step: step.error)
    if goal.tolerance is not None:
        record.warnings.append(not_met(goal, step.degree, best.degree, best.error / scale))
    return best


def passed_a_better(record: Record, error: mpfr, data: Data) -> list[str]:
    """A warning if a step on the way was far better than the result, which has this error."""
    best = min(record.steps, key=lambda step: step.error)
    if error <= _FAR_WORSE * max(best.error, data.rounding_level):
        return []
    return [
        f"The error on the samples is {show(error, 3)}, but the step of degree {best.degree} had "
        f"only {show(best.error, 3)}. Ask for that degree, with no clean-up."
    ]


def goes_past_rounding(goal: Goal, scale: mpfr, record: Record) -> bool:
    """Report that the last step's error is rounding, and say whether to go on regardless."""
    step = record.steps[-1]
    if goal.tolerance is None and step.degree >= goal.max_degree:
        return False
    if goal.tolerance is None and (step.error == 0 or is_abrupt(record.steps)):
        if goal.cleanup:
            record.seems_exact = True
            record.warnings.append(
                f"Degree {step.degree} matches the samples to the working precision, "
                f"so degree {goal.degree} would add only spurious poles."
            )
        return not goal.cleanup
    digits = digits_for(working_bits())
    if goal.tolerance is not None:
        wanted = f"the tolerance {show(goal.tolerance, 3)}"
        needed = digits + math.ceil(gmpy2.log10(max(step.error / scale / goal.tolerance, 1)))
    else:
        wanted = f"degree {goal.max_degree}"
        needed = math.ceil(
            digits * min((goal.max_degree + 1) / (step.degree + 1), _MAX_EXTRAPOLATION)
        )
    needed = min(needed + _SPARE_DIGITS, MAX_DIGITS)
    message = (
        f"At {digits} digits the error is all rounding by degree {step.degree}, "
        f"short of {wanted}. Try {needed} digits."
    )
    if not goal.force:
        raise PrecisionError(message, needed)
    record.warnings.append(message)
    return goal.tolerance is None


def is_abrupt(steps: list[Approximant]) -> bool:
    """Whether the last step cut the error as only an exact recovery does."""
    bits = max(_ABRUPT_BITS, working_bits() // 4)
    return len(steps) == 1 or steps[-2].error >= steps[-1].error * gmpy2.exp2(bits)


def not_met(goal: Goal, last_degree: int, best_degree: int, relative_error: mpfr) -> str:
    """The warning for a tolerance that no step reached."""
    return (
        f"The tolerance {show(goal.tolerance, 3)} was not met by degree {last_degree}. The best "
        f"step has degree {best_degree} and the relative error {show(relative_error, 3)}."
    )
