"""The results of the iterative Loewner method."""

from dataclasses import dataclass
from typing import Any

from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.methods.fit import Fit
from hiprec_rational.rational.forms.realization import Realization
from hiprec_rational.rational.function import Rational


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Step(Result):
    """One step of the iterative Loewner method.

    Attributes:
        step: Its number, from 0.
        added: The points that it added.
        singular_values: The first `order` + 1, of the weighted matrix under the weighted rule.
        max_error: On the whole interval.
        error_left, error_right: The highest peak strictly inside each half.
        error_origin: The error at 0, or None if that is outside the interval.
        rational: The step's function, which the JSON leaves out.
    """

    step: int
    added: list[Real]
    singular_values: list[Real]
    max_error: Real
    error_left: Real
    error_right: Real
    error_origin: Real | None  # None if the origin is outside the interval.
    rational: Rational


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IterateFit(Fit):
    """The `Fit` of the iteration's best step.

    Attributes:
        singular_values, realization: As in a `LoewnerFit`.
        history: A `Step` for each step.
        best_step: The number of the step that this fit is.
        stopped: Why the iteration ended: "target", "step cap", "stagnation" or "failure". A failure
            is a new point that was refused, and a warning says why.
    """

    singular_values: list[Real]
    realization: Realization
    history: tuple[Step, ...]
    best_step: int
    stopped: str

    def _details(self) -> dict[str, Any]:
        return {
            "best_step": self.best_step,
            "stopped": self.stopped,
            "singular_values": self.singular_values,
            "history": [
                {name: value for name, value in vars(step).items() if name != "rational"}
                for step in self.history
            ],
        }

    def _summary(self) -> list[tuple[str, str]]:
        return [
            *super()._summary(),
            ("first error", self._brief(self.history[0].max_error)),
            (
                "best step",
                f"{self.best_step} of {len(self.history) - 1}, stopped by {self.stopped}",
            ),
        ]
