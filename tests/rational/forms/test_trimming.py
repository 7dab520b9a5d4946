import gmpy2
import mpmath
import pytest

from hiprec_rational import Rational
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.rational.forms.trimming import trim_noise

NEAR = [k / 10 for k in range(-5, 6)]


def trim(p, q, points=NEAR, noise=None):
    with working(100):
        return trim_noise(Rational(p, q, digits=30), array(points), noise)


@pytest.mark.parametrize(("leading", "order"), [("1e-31", 1), ("1e-24", 2)])
def test_only_rounding_level_is_noise(leading, order):
    assert trim([1], [1, 1, leading]).order == order


def test_a_stated_noise_level():
    assert trim([1], [1, 1, "1e-16"], noise=gmpy2.mpfr(1e-14)).degrees == (0, 1)


def test_a_far_pole_and_zero_go_together():
    # (2x + 3)/(x + 1), with both terms times nearly the same 1 + 1e-20 x.
    r = trim(
        [3, f"{2 * 10**20 + 3}e-20", "2.00000000000001e-20"], [1, f"{10**20 + 1}e-20", "1e-20"]
    )
    assert (r.degrees, r.poles()) == ((1, 1), [-1])
    assert abs(r.residues()[0] - 1) < 1e-29


def test_a_term_that_matters_only_where_values_are_tiny_is_kept():
    p, q = [1, "1e-32"], [1, 3, 3, 1]
    assert trim(p, q).degrees == (0, 3)
    assert trim(p, q, [10**k for k in range(35)]).degrees == (1, 3)


def test_matrix_values_and_a_pole_among_the_points():
    r = trim([[[1, 2]], [[3, 0]]], [0, 1, "1e-33"])
    assert r.degrees == (1, 1)
    assert mpmath.mnorm(r(1) - mpmath.matrix([[4, 2]]), 1) < 1e-29
