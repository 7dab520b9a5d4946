"""Products on digit planes and in FLINT, against exact rational arithmetic."""

import random

import numpy as np
import pytest
from gmpy2 import mpc, mpfr, mpq
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.arrays import elementwise, largest, powers_of_two, zeros
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import PrecisionError
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.planes import Planes


def random_matrix(rng, rows, columns, bits, complex_entries=False):
    def entry():
        return mpfr(mpq(rng.getrandbits(bits + 1) - 2**bits, 2**bits))

    make = (lambda: mpc(entry(), entry())) if complex_entries else entry
    return np.array([[make() for _ in range(columns)] for _ in range(rows)], dtype=object)


@given(st.integers(0, 999), st.sampled_from([30, 53, 203, 700, 1700]), st.booleans(), st.booleans())
def test_matmul_is_right_relative_to_rows_and_columns(seed, bits, left_complex, right_complex):
    rng = random.Random(seed)
    with working(bits):
        scales = np.array([mpfr(2) ** rng.randint(-9000, 9000) for _ in range(30)])[:, None]
        a = random_matrix(rng, 30, 33, bits, left_complex) * scales
        b = random_matrix(rng, 33, 31, bits, right_complex)
        b[:, 4] = mpfr(0)
        product = matmul(a, b)
    with working(3 * bits):
        assert largest((product - a @ b) / scales) < 16 * mpfr(2) ** -bits
    assert (product[:, 4] == 0).all()


@pytest.mark.parametrize("columns", [1, 6])
def test_long_sums_of_the_largest_digits_stay_exact(columns):
    worst = sum(mpq(2**19 - 1, 2 ** (20 * k)) for k in range(1, 6))
    with working(400):
        a = Planes.from_array(np.full((columns, 40_000), mpc(worst, worst), dtype=object), -100)
        expected = 80_000 * mpfr(worst) ** 2
        assert a.times(a.adjoint(), -300).to_array()[0, 0] == expected
        assert a.adjoint().gram(-300).to_array()[0, 0] == expected


@given(st.integers(0, 999), st.booleans())
def test_sums_and_entrywise_products_are_exact(seed, complex_entries):
    rng = random.Random(seed)
    with working(400):
        a, b = (random_matrix(rng, 3, 4, 90, complex_entries) for _ in range(2))
        b = b * mpfr(2) ** -70
        x, y = Planes.from_array(a, -200), Planes.from_array(b, -200)
        assert ((x - y).to_array() == a - b).all()
        assert (x.entrywise(y[:1], -400).to_array() == a * b[:1]).all()
        assert ((x - x).times(y.adjoint(), -400).to_array() == zeros(3, 3)).all()


def test_doubles_pass_through_with_an_exponent_of_their_own():
    values = np.array([[0.75, -(2.0**-30)], [1 / 3, 0.0]])
    planes = Planes.from_doubles(values, planes=4, exponent=-5000)
    with working(100):
        assert (planes.to_array(5000) == elementwise(mpfr, values.astype(object))).all()
    doubles, exponent = planes.to_doubles()
    assert (np.ldexp(doubles, exponent + 5000) == values).all()


def extreme_planes(rng, depth, shape, is_complex, alike):
    """Digits of the largest size, which come nearest to the bounds that keep the sums exact."""

    def part():
        signs = 1 if alike else rng.choice([-1, 1], (depth, *shape))
        return signs * (2.0**19 - rng.integers(0, 3, (depth, *shape)))

    return Planes(part() + 1j * part() if is_complex else part(), -1)


@pytest.mark.parametrize("inner", [1, 512, 513, 8192])
@pytest.mark.parametrize("kinds", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("alike", [False, True])
def test_residues_give_the_product_that_planes_give(inner, kinds, alike, monkeypatch):
    rng = np.random.default_rng(inner)
    a = extreme_planes(rng, 9, (3, inner), kinds[0], alike)
    b = extreme_planes(rng, 14, (inner, 5), kinds[1], alike)
    found = {}
    for cost in (np.inf, -np.inf):
        monkeypatch.setattr("hiprec_rational.linalg.products.planes._RESIDUE_CALL_COST", cost)
        with working(900):
            found[cost] = [
                product.to_array()
                for floor in (-600, -200)
                for product in (a.times(b, floor), b.compact().gram(floor))
            ]
    with working(900):
        for k, (planes, residues) in enumerate(zip(*found.values(), strict=True)):
            assert largest(planes - residues) <= (0 if k < 2 else 16 * inner * mpfr(2) ** -200)


@pytest.mark.parametrize("shape", [(200, 70, 3), (3, 200, 70), (70, 3, 200)])
def test_a_large_product_goes_by_blocks_to_the_same_result(shape, monkeypatch):
    rng = np.random.default_rng(0)
    a, b = (extreme_planes(rng, 3, shape[k : k + 2], True, False) for k in (0, 1))
    with working(300):
        whole = a.times(b, -200).to_array()
        monkeypatch.setattr("hiprec_rational.linalg.products.planes._BLOCK_ENTRIES", 10)
        assert (a.times(b, -200).to_array() == whole).all()


@given(st.integers(0, 999))
def test_each_entry_takes_its_own_power_of_two(seed):
    shifts = np.random.default_rng(seed).integers(-250, 1, (3, 4))
    with working(400):
        a = random_matrix(random.Random(seed), 3, 4, 90, complex_entries=seed % 2)
        found = Planes.from_array(a, -100).scaled(shifts, -200).to_array()
        assert largest(found - a * powers_of_two(shifts)) <= mpfr(2) ** -200


@pytest.mark.parametrize("bad", ["nan", "inf"])
def test_an_entry_that_is_not_finite_gives_no_product(bad):
    with working(200):
        a = random_matrix(random.Random(0), 40, 40, 200)
        a[3, 5] = mpfr(bad)
        with pytest.raises(PrecisionError, match="not finite"):
            matmul(a, a)
