import random

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational import InputError, Rational
from hiprec_rational.arithmetic.arrays import array, to_list, vector
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.rational.forms.barycentric import from_barycentric, to_barycentric
from hiprec_rational.rational.function import core

DIGITS = 30


@pytest.fixture(autouse=True)
def precision():
    with working(bits_for(DIGITS)):
        yield


def assert_matches_the_sums(r, nodes, above, below, points):
    nodes, above, below = map(to_list, (nodes, above, below))
    for x in to_list(points):
        with mpmath.workdps(3 * DIGITS):
            terms = [1 / (x - z) for z in nodes]
            assert abs(r(x) * mpmath.fdot(below, terms) / mpmath.fdot(above, terms) - 1) < 1e-30


def noisy_form(r, nodes):
    """The barycentric weights of r, each rounded to the working precision."""
    form = to_barycentric(r, nodes)
    weights = array(form.weights)
    return nodes, weights * array(form.values), weights


@given(st.integers(1, 12), st.booleans(), st.integers(0, 999))
def test_random_forms(count, complex_entries, seed):
    rng = random.Random(seed)
    unit = 1j if complex_entries else 1
    nodes, above, below = (
        array([rng.gauss(0, 1) + unit * rng.gauss(0, 1) for _ in range(count)]) for _ in range(3)
    )
    r = from_barycentric(nodes, above, below, DIGITS)
    assert r.degrees == (count - 1, count - 1)
    assert_matches_the_sums(r, nodes, above, below, array(["0.1", "-7", "1+2i"]))


@pytest.mark.parametrize("centre", ["0", "0.3", "1000"])
def test_clustered_nodes_get_their_guard_bits(centre):
    offsets = vector(sign * gmpy2.exp10(-k / 2) for k in range(30) for sign in (1, -1))
    nodes = vector(sorted(offsets + array(centre)))
    below = array([(-1) ** k * (k + 9) for k in range(len(nodes))])
    above = below * abs(nodes - array(centre))
    r = from_barycentric(nodes, above, below, DIGITS)
    assert_matches_the_sums(r, nodes, above, below, offsets[::7] * 1.5 + array(centre))
    assert max(abs(core(r).values(nodes) * below / above - 1)) < 1e-30


def test_symmetry_is_exact():
    nodes, below = array(["-1", "-1/3", "0", "1/3", "1"]), array([1, "-1/7", "1/9", "-1/7", 1])
    r = from_barycentric(nodes, below * abs(nodes), below, DIGITS)
    assert r.degrees == (4, 4)
    assert not any(r.numerator[1::2] + r.denominator[1::2])
    assert r(0) == 0


@pytest.mark.parametrize("start", [-1, 1000])
@pytest.mark.parametrize(
    ("p", "q"),
    [([1], [2, 1]), ([0, 0, 1], [1]), ([1] * 9, [1]), ([1], [1, 0, 25]), ([1, 0, 0, 1], [3j, 1])],
)
def test_noise_raises_no_degree(p, q, start):
    exact = Rational(p, q, digits=DIGITS)
    count = max(exact.degrees) + 1
    nodes = array([start + 1 + gmpy2.cos(gmpy2.mpfr(3 * k + 1) / count) for k in range(count)])
    r = from_barycentric(*noisy_form(exact, nodes), DIGITS)
    assert (r.order, max(r.degrees)) == (exact.order, max(exact.degrees))
    assert start > 0 or r.degrees == exact.degrees  # Far from the poles, the fit hides the rest.
    assert abs(r(start + 0.5) / exact(start + 0.5) - 1) < 1e-26


@pytest.mark.parametrize("power", [3000, -3000])
def test_scaled_data(power):
    scale = gmpy2.exp2(power)
    nodes, above, below = noisy_form(Rational([1], [2, 1], digits=DIGITS), array(["-1/3", "0.7"]))
    r = from_barycentric(nodes * scale, above * scale, below, DIGITS)
    assert r.degrees == (0, 1)
    assert abs(core(r).poles()[0] / scale + 2) < 1e-28
    assert abs(core(r).residues[0] / scale**2 - 1) < 1e-28


def test_zero_weights():
    nodes = array([1, 2, 3])
    r = from_barycentric(nodes, array([1, 0, 2]), array([1, 0, 1]), DIGITS)
    assert (r.degrees, r(1), r(3)) == ((1, 1), 1, 2)
    assert 2 in from_barycentric(nodes, array([1, 1, 2]), array([1, 0, 3]), DIGITS).poles()
    assert from_barycentric(nodes, array([0, 0, 0]), array([1, 2, 1]), DIGITS).degrees == (0, 0)
    with pytest.raises(InputError, match="Every weight"):
        from_barycentric(nodes, array([1, 1, 1]), array([0, 0, 0]), DIGITS)


def test_matrix_values():
    values = array(np.arange(12).reshape(3, 2, 2) ** 2)
    r = from_barycentric(array([0, 1, 5]), values, array([1, 1, 1]), DIGITS)
    assert r(5) == mpmath.matrix([[64, 81], [100, 121]])
    assert to_barycentric(r, array([0, 1, 5])).values[2] == r(5)


def test_unfit_nodes_are_refused():
    r = Rational([1], [2, 1], digits=DIGITS)
    for nodes, message in [([1], "2 or more"), ([1, 1], "distinct"), ([1, -2], "pole")]:
        with pytest.raises(InputError, match=message):
            to_barycentric(r, array(nodes))
