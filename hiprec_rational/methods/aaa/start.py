"""AAA and then Lawson's iteration: a start for methods that seek the best approximation."""

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.greedy import greedy_steps
from hiprec_rational.methods.lawson import Outcome, lawson
from hiprec_rational.problem.samples import Table


def near_best(
    x: Array, f: Array, degree: int, steps: int = 20, weight: Array | None = None
) -> Outcome:
    """A quotient of type (degree, degree), or lower if that matches f but for rounding."""
    data = Data.of(Table(x, f, None, ()), get_backend("fast"))
    for fit in greedy_steps(data, degree):
        if fit.at_rounding:
            steps = 0
            break
    return lawson(data.x, data.f, fit.quotient, steps, data.backend, weight)
