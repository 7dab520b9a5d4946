"""Choices among nearly equal values, made so that every precision makes the same one."""

import numpy as np

from hiprec_rational.arithmetic.arrays import Array

# Values within this relative distance count as equal. Symmetric data give exact ties, which
# rounding would break one way or the other, even on the float64 back end.
TIE = 1e-9


def first_largest(values: Array) -> int:
    """The first index at which the values reach their maximum, ties allowed for."""
    return int(np.argmax(values >= values.max() * (1 - TIE)))
