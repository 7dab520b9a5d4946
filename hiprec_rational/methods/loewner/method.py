"""The Loewner method, step by step (Gosea and Antoulas, arXiv:2005.02736, section 2)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.loewner.choices import Choices, Request
from hiprec_rational.methods.loewner.matrices import loewner_matrices
from hiprec_rational.methods.loewner.orders import candidate_cuts
from hiprec_rational.methods.loewner.projection import project, transfer_function
from hiprec_rational.methods.loewner.sides import Interpolation, left_and_right
from hiprec_rational.methods.loewner.svd import LoewnerSVD, factorise
from hiprec_rational.problem.samples import Table
from hiprec_rational.rational.forms.realization import Realization
from hiprec_rational.rational.function import Rational

Value = TypeVar("Value")


@dataclass(frozen=True)
class Model:
    """A Loewner model at one precision, before its error is measured."""

    rational: Rational
    realization: Realization
    data: Interpolation
    vectors: int  # How many singular vectors it was projected on.
    singular_values: Array
    warnings: tuple[str, ...]
    order_reason: str | None
    is_exact: bool  # Whether it is the rational function behind the samples.


def loewner_model(table: Table, choices: Choices, request: Request, once: "Once") -> Model:
    """The model r(x) = C (xE − A)⁻¹ B of the samples, at the working precision.

    `once` keeps the steps that do not depend on the order, for the next call.
    """
    # 1. Partition the samples into left data (μ_i, v_i) and right data (λ_j, w_j).
    data = once(left_and_right, table, choices)

    # 2. Form L_ij = (v_i − w_j)/(μ_i − λ_j) and Ls_ij = (μ_i·v_i − λ_j·w_j)/(μ_i − λ_j).
    matrices = once(loewner_matrices, data)

    # 3. Take the SVD L = X·S·Yᴴ, in two halves if the samples are symmetric.
    svd = once(factorise, matrices, table, choices)

    # 4. Choose the order r. There is a second candidate only if the first one's model is refused,
    #    as for a pole on the interval.
    for cut in candidate_cuts(svd, request):
        # 5. Project on r singular vectors: E = −XᴴLY, A = −XᴴLsY, B = XᴴV, C = WY.
        realization = project(cut.svd, cut.order)

        # 6. The model is the transfer function of (E, A, B, C).
        rational = transfer_function(realization, data, choices.digits, cut.noise)
        if (verdict := cut.review(rational)) is not None:
            break

    assert rational is not None and verdict is not None  # The last candidate accepts or raises.
    return Model(
        rational,
        realization,
        data,
        cut.order,
        verdict.singular_values,
        verdict.warnings,
        cut.reason,
        verdict.is_exact,
    )


def loewner_svd(table: Table, choices: Choices, once: "Once") -> LoewnerSVD:
    """Steps 1 to 3 alone."""
    matrices = once(loewner_matrices, once(left_and_right, table, choices))
    return once(factorise, matrices, table, choices)


class Once:
    """Runs each step the first time that it is asked for, and then repeats its result."""

    def __init__(self) -> None:
        self._results: dict[Callable[..., Any], Any] = {}

    def __call__(self, step: Callable[..., Value], *arguments: Any) -> Value:
        if step not in self._results:
            self._results[step] = step(*arguments)
        return self._results[step]
