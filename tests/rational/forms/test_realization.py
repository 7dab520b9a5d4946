import pickle
import random

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational import InputError, Rational
from hiprec_rational.arithmetic.arrays import array, identity, zeros
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.rational.forms.realization import (
    Realization,
    arrays_of,
    from_realization,
    realize,
)
from hiprec_rational.rational.function import core

DIGITS = 40


@pytest.fixture(autouse=True)
def precision():
    with working(bits_for(DIGITS)):
        yield


def system(*matrices):
    return Realization(*map(array, matrices))


def noise(rng, rows, columns, complex_entries=False):
    def entry():
        real = gmpy2.mpfr(rng.randint(-(10**30), 10**30)) / 10**30
        return real + 1j * rng.uniform(-1, 1) if complex_entries else real

    return array([[entry() for _ in range(columns)] for _ in range(rows)])


def scrambled(realization, seed=0):
    """An equivalent system, dense, and rounded to the working precision."""
    e, a, b, c, d = arrays_of(realization)
    rng = random.Random(seed)
    left, right = noise(rng, len(e), len(e)), noise(rng, len(e), len(e))
    return Realization(left @ e @ right, left @ a @ right, left @ b, c @ right, d)


def assert_matches_direct_solve(r, model, points, digits=DIGITS):
    for x in points:
        with mpmath.workdps(4 * DIGITS):
            expected = model.C * mpmath.inverse(x * model.E - model.A) * model.B + model.D
            found = r(x) if r.shape else mpmath.matrix([r(x)])
            assert mpmath.mnorm(found - expected, 1) <= mpmath.mnorm(expected, 1) * 10.0**-digits


def assert_close(found, expected, digits=DIGITS - 6):
    assert len(found) == len(expected)
    assert all(abs(a - b) < 10.0**-digits for a, b in zip(found, expected, strict=True))


@given(st.integers(1, 7), st.integers(1, 3), st.integers(1, 3), st.booleans(), st.integers(0, 999))
def test_random_systems_match_a_direct_solve(order, outputs, inputs, complex_entries, seed):
    rng = random.Random(seed)
    shapes = [(order, order), (order, order), (order, inputs), (outputs, order), (outputs, inputs)]
    model = Realization(*(noise(rng, *shape, complex_entries) for shape in shapes))
    r = from_realization(model, DIGITS)
    assert r.degrees == (order, order)
    assert core(r).is_real != complex_entries
    assert r.shape == (() if outputs == inputs == 1 else (outputs, inputs))
    assert_matches_direct_solve(r, model, [0.3, -2, 1 + 1j])


@pytest.mark.parametrize("centre", [0, "0.3"])
def test_clustered_poles_of_a_graded_pencil(centre):
    poles = array(centre) + array([gmpy2.exp10(-k) for k in range(16)])
    e, a, b, c, _ = arrays_of(
        scrambled(
            Realization(
                identity(16), np.diag(poles) + zeros(16, 16), zeros(16, 1) + 1, poles[None, :]
            )
        )
    )
    grading = array([[gmpy2.exp10(-5 * k)] for k in range(16)])
    model = Realization(grading * e, grading * a, grading * b, c)
    r = from_realization(model, DIGITS)
    assert r.order == 16
    assert_matches_direct_solve(r, model, [mpmath.mpf(centre) + 3 * 10.0**-k for k in (0, 9, 15)])


def test_a_checkerboard_gives_exact_symmetry():
    rng, size = random.Random(1), 10
    odd = np.add.outer(range(size), range(size)) % 2
    e, a = noise(rng, size, size) * (1 - odd), noise(rng, size, size) * odd
    model = Realization(e, a, noise(rng, size, 1) * odd[:, :1], noise(rng, 1, size) * (1 - odd[:1]))
    r = from_realization(model, DIGITS)
    assert r.degrees == (8, 10)
    assert not any(r.numerator[1::2] + r.denominator[1::2])
    assert_matches_direct_solve(r, model, [0.7, 2j])


@pytest.mark.parametrize("disguise", [lambda model: model, scrambled])
@pytest.mark.parametrize(
    ("p", "q", "degrees", "poles", "residues", "part"),
    [
        ([3, 2], [1, 1], (1, 1), [-1], [1], [2]),
        ([1, -2, 1], [-2, 1], (2, 1), [2], [1], [0, 1]),
        ([0, 0, 0, 1], [1], (3, 0), [], [], [0, 0, 0, 1]),
        ([5], [1], (0, 0), [], [], [5]),
        ([1], [2, 3, 1], (0, 2), [-2, -1], [-1, 1], [0]),
        ([1, 0, 1], [0, 1], (2, 1), [0], [1], [0, 1]),
        ([1, 1j], [-2j, 1], (1, 1), [2j], [-1], [1j]),
    ],
)
def test_noise_raises_no_degree(disguise, p, q, degrees, poles, residues, part):
    model = disguise(realize(Rational(p, q, digits=DIGITS)))
    r = from_realization(model, DIGITS, points=array([k / 7 + 0.05 for k in range(-10, 11)]))
    assert r.degrees == degrees
    assert_close(r.poles() + r.residues() + r.polynomial_part(), poles + residues + part)


@pytest.mark.parametrize(
    ("f", "degrees"),
    [
        (lambda x: x**8 + 1 / (x**2 + 4), (10, 2)),
        (lambda x: 2 + sum(1 / (x + k) for k in range(2, 9)), (7, 7)),
        (lambda x: x**12, (12, 0)),
    ],
)
def test_noise_that_an_ill_conditioned_loewner_pencil_amplifies(f, degrees):
    size = max(degrees) + 1
    x = array([gmpy2.cos(gmpy2.const_pi() * (k + 0.3) / (2 * size)) for k in range(2 * size)])
    left, right = x[::2, None], x[None, 1::2]
    e = (f(right) - f(left)) / (left - right)
    a = (right * f(right) - left * f(left)) / (left - right)
    points = np.r_[x, (x[1:] + x[:-1]) / 2]
    r = from_realization(Realization(e, a, f(left), f(right)), DIGITS, points=points)
    assert r.degrees == degrees
    assert max(abs(core(r).values(points) - f(points))) < 1e-36


def test_exactly_singular_dense_matrices():
    model = system([[1, 3], [3, 9]], [[7, 1], [21, 5]], [[1], [2]], [[1, 1]])
    r = from_realization(model, DIGITS)
    assert r.degrees == (1, 1)
    assert_matches_direct_solve(r, model, [0.5, 3j])
    model = system([[3, 1], [1, 5]], [[1, 3], [3, 9]], [[1], [2]], [[1, 1]])
    assert_matches_direct_solve(from_realization(model, DIGITS), model, [1e-9, 3j])


def test_a_true_distant_pole_is_kept():
    model = system([[1, 0], [0, 1]], [[-1, 0], [0, -1e12]], [[1], [1e12]], [[1, 1]])
    r = from_realization(model, DIGITS, points=array([1j, 2j, 3j]))
    assert_close(r.poles(), [-1e12, -1], 20)


@pytest.mark.parametrize(
    ("a", "b", "c", "poles"),
    [
        ([[-1, 0, 0], [0, -2, 0], [0, 0, -3]], [[1], [1], [0]], [[1, 1, 1]], [-2, -1]),
        ([[-1, 0, 0], [0, -2, 0], [0, 0, -3]], [[1], [1], [1]], [[0, 1, 1]], [-3, -2]),
        ([[-1, 0, 0], [0, -1, 0], [0, 0, -3]], [[3], [7], [1]], [[1, 1, 1]], [-3, -1]),
        ([[-1, 0, 0], [0, -2, 0], [0, 0, -3]], [[0, 1], [0, 1], [0, 0]], [[1, 1, 1]], [-2, -1]),
        ([[-1, 1, 0], [0, -1, 1], [0, 0, -1]], [[0], [0], [1]], [[1, 0, 0]], [-1, -1, -1]),
        ([[-1, 0, 0], [0, -2, 0], [0, 0, -3]], [[1, 0], [0, 1], [0, 1]], [[1, 1, 1]], [-3, -2, -1]),
    ],
)
def test_reducible_systems(a, b, c, poles):
    model = system(np.eye(3), a, b, c)
    r = from_realization(model, DIGITS)
    assert_close(r.poles(), poles)
    assert_matches_direct_solve(r, model, [1, 2j])


def test_systems_without_dynamics():
    empty = Realization(zeros(0, 0), zeros(0, 0), zeros(0, 1), zeros(1, 0), array([[3]]))
    assert from_realization(empty, DIGITS) == Rational([3], [1], digits=DIGITS)
    cancelling = system(np.eye(2), -np.eye(2), [[3], [1]], [[1, -3]])
    assert abs(from_realization(cancelling, DIGITS)(0)) < 1e-60


@pytest.mark.parametrize("power", [3000, -3000])
def test_scaling_the_variable_scales_the_poles(power):
    e, a, b, c, _ = arrays_of(scrambled(realize(Rational([1, 1], [6, 5, 1], digits=DIGITS))))
    r = from_realization(Realization(e, a * gmpy2.exp2(power), b, c), DIGITS)
    assert_close([mpmath.ldexp(pole, -power) for pole in r.poles()], [-3, -2])


def test_realize_matrix_values():
    r = Rational([[[1, 2]], [[0, 1]], [[3, 0]]], [5, 1j], digits=DIGITS)
    assert_matches_direct_solve(r, realize(r), [1, 2j])


def test_bad_realizations_are_refused():
    with pytest.raises(InputError, match="singular for every x"):
        from_realization(system([[1, 1], [1, 1]], [[2, 2], [2, 2]], [[1], [0]], [[1, 0]]), DIGITS)
    with pytest.raises(InputError, match="do not fit"):
        system([[1]], [[1]], [[1], [2]], [[1]])


def test_a_realization_is_frozen_and_pickles_every_bit():
    model = system([[1]], [["1/3"]], [[1]], [[1]])
    model.A[0, 0] = 7
    with pytest.raises(AttributeError):
        model.A = None
    with working(53):
        copy = pickle.loads(pickle.dumps(model))
        entry = copy.A[0, 0]
    assert copy == model
    assert abs(3 * entry - 1) < 1e-39


@pytest.mark.parametrize(("inputs", "complex_entries"), [(1, False), (2, False), (1, True)])
def test_a_system_that_links_only_across_two_halves(inputs, complex_entries):
    rng = random.Random(5)
    a, b = noise(rng, 8, 8, complex_entries), noise(rng, 8, inputs)
    a[::2, ::2] = a[1::2, 1::2] = b[::2] = gmpy2.mpfr(0)
    e = identity(8) * array([10.0**-k for k in range(8)])
    model = Realization(e, a, b, noise(rng, 2, 8))
    r = from_realization(model, DIGITS)
    assert r.order == 8 and not any(r.denominator[1::2])
    assert_matches_direct_solve(r, model, [0.7, 2j, 1e5])
