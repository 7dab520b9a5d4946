"""Conversion and text, with mpmath left at 53 bits."""

import copy
import pickle
from dataclasses import dataclass
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from gmpy2 import mpfr, mpq
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic import convert
from hiprec_rational.arithmetic.exact import ComplexRational, exact, parse_number
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import decimal, show, to_json
from hiprec_rational.errors import InputError

AWKWARD = ["0", "-1/3", "1e5000", "-7e-5000", "1/3-1e-400i", "2i"]


@dataclass(frozen=True, repr=False)
class Holder(Result):
    digits: int
    number: object
    nested: object


@pytest.mark.parametrize("text", AWKWARD)
def test_every_bit_survives_mpmath_flint_and_a_pickle(text):
    with working(300):
        value = convert.rounded(text)
    number = convert.to_mpmath(value)
    assert convert.from_mpmath(number) == value == convert.midpoint(convert.to_ball(value))
    holder = Holder(80, number, [(mpmath.matrix([[number]]),)])
    for twin in (pickle.loads(pickle.dumps(holder)), copy.deepcopy(holder), copy.copy(holder)):
        assert twin.number == number == twin.nested[0][0][0, 0]
    assert show(value, 80) in repr(holder)


def test_infinities_and_nan_pass_through():
    for value in (gmpy2.inf(), -gmpy2.inf()):
        assert convert.from_mpmath(convert.to_mpmath(value)) == value
    assert mpmath.isnan(convert.to_mpmath(gmpy2.nan()))
    assert to_json([mpmath.inf, 3, mpmath.mpc(1, -0.5)], 5) == ["inf", 3, ["1", "-0.5"]]


@pytest.mark.parametrize(
    ("given_value", "expected"),
    [
        ("0.1", mpq(1, 10)),
        ("1D-3", mpq(1, 1000)),
        ("\N{MINUS SIGN}.5", mpq(-1, 2)),
        ("010", mpq(10)),
        ("(1e-1 - 2e+1j)", ComplexRational(mpq(1, 10), mpq(-20))),
        ("-i", ComplexRational(mpq(0), mpq(-1))),
        (0.1, mpq(3602879701896397, 2**55)),
        (Fraction(1, 3), mpq(1, 3)),
        (np.float32(0.25), mpq(1, 4)),
        (2 + 0j, mpq(2)),
    ],
)
def test_input_is_exact(given_value, expected):
    assert exact(given_value) == expected


@pytest.mark.parametrize(
    "bad",
    ["", ".", "1e", "1/0", "1 2", "0x10", "1+2", "1e999999999999", None, mpmath.mpf(2) ** 10**9],
)
def test_what_is_not_a_number_is_refused(bad):
    with pytest.raises(InputError):
        exact(bad)


@given(st.fractions(), st.integers(-400, 400), st.integers(2, 60))
def test_directed_text_encloses_the_number(fraction, power, digits):
    with working(bits_for(70)):
        value = convert.rounded(fraction) * mpfr(10) ** power
    down, near, up = (parse_number(decimal(value, digits, mode)) for mode in "DNU")
    assert down <= mpq(value) <= up and near in (down, up)
    assert up - down <= abs(mpq(value)) * mpq(10) ** (1 - digits)


def test_a_scope_restores_the_settings_after_an_error():
    with mpmath.workdps(7), pytest.raises(KeyError):
        try:
            with working(500):
                raise KeyError
        finally:
            assert mpmath.mp.dps == 7
