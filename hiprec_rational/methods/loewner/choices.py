"""The choices that shape the Loewner matrices, and the request for one model from them."""

from collections.abc import Callable
from dataclasses import dataclass

from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.problem.partition import Partition
from hiprec_rational.problem.target import Target

PROJECTIONS = ("auto", "loewner", "stacked")
DIRECTIONS = ("block", "tangential")


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Everything but the samples that the SVD depends on."""

    target: Target
    backend: Backend
    digits: int
    partition: Callable[[Array], Partition]  # Of the sample points.
    # Whether a point in both sets must have a derivative. If not, it is only a column without one.
    needs_derivatives: bool = False
    weights: Array | None = None  # A factor on each sample's row and column.
    projection: str = "auto"
    directions: str = "block"
    reserve: int = 0  # Orders up to this get the same bits, whichever were asked for before.
    deep: bool = False  # Count singular values below 1e-13·σ_1 correctly, even in noisy data.


@dataclass(frozen=True)
class Request:
    """An order, a tolerance on σ_k/σ_1 or a level of noise. With none, the order is automatic."""

    order: int | None = None
    tolerance: mpfr | None = None
    force: bool = False
    noise_ceiling: mpfr | None = None
    is_trial: bool = False  # The order is above the automatic one, and its error will judge it.
