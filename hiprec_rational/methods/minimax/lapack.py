"""What a failure of LAPACK becomes: the end of one step, or else a `ConvergenceError`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown


def least_squares(matrix: Array, sides: Array) -> Array:
    """The solution in doubles. Entries are checked first, since LAPACK prints if one is NaN."""
    if not (np.isfinite(matrix).all() and np.isfinite(sides).all()):
        raise Breakdown
    try:
        return np.linalg.lstsq(matrix, sides)[0]
    except np.linalg.LinAlgError as error:
        raise Breakdown from error


@contextmanager
def failures_reported() -> Iterator[None]:
    """Report a failed factorisation that no other start made up for as the package's own error."""
    try:
        yield
    except (np.linalg.LinAlgError, Breakdown) as error:
        raise ConvergenceError(
            "A step of minimax broke down in its linear algebra. Try a neighbouring type."
        ) from error
