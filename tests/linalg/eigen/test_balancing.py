"""Diagonal scalings."""

import numpy as np
import pytest

from hiprec_rational.arithmetic.arrays import from_doubles
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.eigen.balancing import balanced


@pytest.mark.parametrize(("diagonal", "upper"), [(2, 0.1), (2, 0.9), (1000, 0.1)])
def test_a_convection_matrix_becomes_nearly_normal(diagonal, upper):
    a = diagonal * np.eye(128) - upper * np.eye(128, k=1) - (2 - upper) * np.eye(128, k=-1)
    with working(100):
        scaled = balanced(from_doubles(a)).astype(float)
    assert np.linalg.cond(np.linalg.eig(scaled)[1]) < 10
