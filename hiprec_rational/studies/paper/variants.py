"""Other readings of the paper's set-up, which help to explain its printed values."""

from typing import Any

import numpy as np

from hiprec_rational.accuracy.maximum import max_error
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.methods.loewner import loewner
from hiprec_rational.problem.partition import divide
from hiprec_rational.problem.points import laid_points, make_points
from hiprec_rational.problem.samples import Samples, sample
from hiprec_rational.studies.paper.common import DIGITS
from hiprec_rational.studies.sweep import Run


def count_in_doubles(run: Run, tolerance: str) -> int:
    """How many σ_k/σ_1 exceed the tolerance when NumPy forms and factors the run's matrix."""
    with working(DOUBLE_BITS):
        points = laid_points(make_points(run["points"], run["count"]))
        sets = divide(points, run["partition"])
    left, right = points[sets.left].astype(float)[:, None], points[sets.right].astype(float)
    with np.errstate(invalid="ignore"), reproducible():
        matrix = np.where(left == right, np.sign(left), (abs(left) - abs(right)) / (left - right))
        values = np.linalg.svd(matrix, compute_uv=False)
    return int(np.count_nonzero(values > float(tolerance) * values[0]))


def error_with_origin_on_both_sides(run: Run) -> Any:
    """The error of a split fit in which the origin is a row too, with the slope 0 there."""
    points = make_points(run["points"], run["count"])
    x, y = sample("abs(x)", points).evaluate(digits=2 * DIGITS)
    samples, origin = Samples(x, y, derivatives=[0] * len(x)), len(x) // 2
    left, right = x[: origin + 1], x[origin:]
    fit = loewner(samples, order=run["order"], left=left, right=right, digits=DIGITS)
    return max_error(fit.rational, "abs(x)").value
