import gmpy2
import mpmath
import pytest

from hiprec_rational.arithmetic.arrays import array, to_list, vector, zeros
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.rational.forms.fractions import from_poles
from hiprec_rational.rational.function import core

DIGITS = 30


@pytest.fixture(autouse=True)
def precision():
    with working(bits_for(DIGITS)):
        yield


@pytest.mark.parametrize("centre", ["0", "0.3"])
def test_clustered_conjugate_poles_come_back_exactly(centre):
    upper = vector(array(centre) + gmpy2.exp10(-k / 2) * 1j for k in range(40, 0, -1))
    poles = vector([*(z.conjugate() for z in upper[::-1]), *upper])
    residues = vector(z.imag**2 + z.imag * 1j / 3 for z in poles)
    r = from_poles(poles, residues, array(["1/3", 2]), DIGITS)
    assert core(r).is_real
    found = dict(zip((z.imag for z in r.poles()), r.residues(), strict=True))
    for pole, residue in zip(to_list(poles), to_list(residues), strict=True):
        assert abs(found[pole.imag] / residue - 1) < 1e-30
    assert r.polynomial_part() == to_list(array(["1/3", 2]))


def test_wilkinson_poles():
    r = from_poles(array(range(-60, 0)), array([1] * 60), zeros(0), DIGITS)
    assert (r.poles(), r.residues()) == (list(range(-60, 0)), [1] * 60)


def test_repeated_poles_add_up_and_zero_residues_drop_out():
    r = from_poles(array([1, 1, 2j]), array([1, 2, 0]), zeros(0), DIGITS)
    assert (r.poles(), r.residues()) == ([1], [3])


def test_no_poles():
    assert from_poles(zeros(0), zeros(0), array([1, 2]), DIGITS)(3) == 7
    assert from_poles(zeros(0), zeros(0), zeros(0), DIGITS)(3) == 0


def test_matrix_residues():
    r = from_poles(array([-1, 2j]), array([[[1, 0]], [[0, 3]]]), array([[[5, 5]]]), DIGITS)
    assert r(1j) == mpmath.matrix([[5.5 - 0.5j, 5 + 3j]])


def test_known_poles_are_confirmed_and_not_searched_for(monkeypatch):
    monkeypatch.setattr("hiprec_rational.rational.roots.isolation._refine", None)
    for slant in (0, 0.125):
        upper = vector(gmpy2.exp10(-k / 3) * gmpy2.mpc(slant, 1) for k in range(40))
        poles = vector([*upper, *(z.conjugate() for z in upper)])
        r = from_poles(poles, poles**3, array([1]), DIGITS)
        assert r.poles() == sorted(to_list(poles), key=lambda z: (z.real, z.imag))


def test_a_faint_residue_beside_a_strong_one_keeps_its_digits():
    poles = array(["1/3", "1/3", "2/7"]) + array([0, "1e-25", 0])
    residues = array(["1e-40", "1e20", "1/7"])
    r = from_poles(poles, residues, array(["1e30"]), DIGITS)
    assert r.residues() == to_list(residues[[2, 0, 1]])
