"""The lower bound that lets competitors have poles between the intervals."""

import pytest
from flint import arb
from gmpy2 import mpfr

import hiprec_rational as hr
from hiprec_rational.accuracy.proof import WeightedError
from hiprec_rational.accuracy.proof.across_gaps import is_below_every_error
from hiprec_rational.expressions import parse
from hiprec_rational.problem.domain import as_domain


def holds(function, points, n, level, relative=False):
    domain, r = as_domain("[-4, -1] + [1, 4]"), hr.Rational([0], [1], digits=20)
    error = WeightedError(r, parse(function), domain, None, relative)
    return is_below_every_error(error, list(map(arb, points)), n, mpfr(level))


@pytest.mark.parametrize("relative", [False, True])
def test_the_bound_is_sharp_for_the_sign_function(relative):
    # Both 2x/5 and 8/(5x) have the least error of type (1, 1), which is 3/5.
    assert holds("sign(x)", [-4, -1, 1, 4], 1, 0.6 - 1e-12, relative)
    assert not holds("sign(x)", [-4, -1, 1, 4], 1, 0.6 + 1e-12, relative)


def test_a_pole_in_the_gap_is_allowed_for():
    points = [-4, -3, -1, 1, 2, 4]
    assert not holds("1/x + x + 1e-9*cos(x)", points, 2, 1e-9)
    assert holds("1/x + x + 1e-9*cos(x)", points, 2, 1e-15)
