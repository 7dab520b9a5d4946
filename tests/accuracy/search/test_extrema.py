import gmpy2
import mpmath
import pytest
from flint import fmpz_poly
from gmpy2 import mpfr

import hiprec_rational as hr
from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.accuracy.search.peaks import Peak
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with working(bits_for(40)):
        yield


def curve(p, q, function, interval=(-1, 1), weight=None, relative=False):
    r, weight = hr.Rational(p, q, digits=40), weight and as_function(weight)
    return ErrorCurve(
        r, Target(as_function(function), as_interval(interval), None, weight, relative)
    )


def assert_extrema(found, expected):
    assert len(found) == len(expected)
    for extremum, (x, error) in zip(found, expected, strict=True):
        assert abs(extremum.x - x) <= 1e-39 * (abs(x) or 1)
        assert abs(extremum.error - error) <= 1e-39 * (abs(error) or 1)


@pytest.mark.parametrize("degree", [1, 4, 64, 101])
def test_all_extrema_of_a_chebyshev_polynomial(degree):
    p = [int(c) for c in fmpz_poly.chebyshev_t(degree).coeffs()]
    with working(200):
        angles = [gmpy2.const_pi() * (k - degree / 2) / degree for k in range(degree + 1)]
        expected = [(gmpy2.sin(t), (-1) ** (degree - k + 1)) for k, t in enumerate(angles)]
    assert_extrema(curve(p, [1], "0").extrema(), expected)


@pytest.mark.parametrize("function", ["abs(x - 1/2)", lambda x: abs(x - 0.5)])
def test_the_best_parabola_equioscillates_through_a_kink(function):
    found = curve(["9/25", "-17/25", "16/25"], [1], function).extrema()
    level = mpfr("0.18")
    expected = [(-1, -level), (-0.25, level), (0.5, -level), (1, level)]
    assert_extrema(found, expected)


def test_a_kink_that_is_no_extremum_is_listed():
    assert_extrema(curve([0, 2], [1], "abs(x)").extrema(), [(-1, 3), (0, 0), (1, -1)])


@pytest.mark.parametrize("centre", ["0", "0.3"])
def test_extrema_that_cluster_exponentially(centre):
    function = f"sin(log(x - {centre} + 1e-60))"
    found = curve([0], [1], function, (centre, f"{centre} + 1")).extrema()[1:-1]
    with working(400):
        places = [gmpy2.exp(gmpy2.const_pi() * (k + 0.5)) - mpfr("1e-60") for k in range(-44, 0)]
        expected = [(x + mpfr(centre), (-1) ** k) for k, x in enumerate(places)]
    assert_extrema(found, expected)


def test_extrema_far_below_the_largest_are_found():
    found = curve([0], [1], "exp(-x)*sin(x)", (0, 50)).extrema()[1:-1]
    with working(200):
        places = [gmpy2.const_pi() * (k + 0.25) for k in range(16)]
        expected = [(x, gmpy2.exp(-x) * gmpy2.sin(x)) for x in places]
    assert_extrema(found, expected)


@pytest.mark.parametrize("offset", [0, 1e-25, 1e-9, 0.3, 9])
def test_hints_never_change_the_result(offset):
    expected = curve([0], [1], "sin(9*x)*exp(x)").extrema()
    found = curve([0], [1], "sin(9*x)*exp(x)").extrema([e.x + offset for e in expected])
    assert_extrema(found, [(e.x, e.error) for e in expected])


def test_a_hint_beside_a_kink_is_not_taken_for_a_smooth_top():
    found = curve([0], [1], lambda x: 2 - abs(3 * x - 1)).extrema([mpfr(1) / 3 + 1e-38])
    assert_extrema(found[1:2], [(mpfr(1) / 3, 2)])


@pytest.mark.parametrize("digits", [5, 25, 50, 55, 60, 110, 400])
def test_smooth_peaks_need_no_golden_sections(digits, monkeypatch):
    monkeypatch.delattr(Peak, "_golden_section")
    with working(bits_for(digits)):
        found = curve([0], [1], "sin(30*x)").extrema()[1:-1]
    assert [abs(extremum.error) for extremum in found] == [1] * 20


def test_a_weight():
    top = curve([1], [1], "0", (0, 4), weight="x*exp(-x)").maximum()
    assert_extrema([top], [(1, -gmpy2.exp(-1))])


def test_the_relative_error_has_the_sign_of_the_difference():
    top = curve([0, -1], [1], "-exp(x)", (0, 3), relative=True).extrema()[1]
    assert_extrema([top], [(1, gmpy2.exp(-1) - 1)])


def test_the_relative_error_at_a_zero_of_f():
    middle = curve([0, 2], [1], "sin(x)", (0, 1), relative=True).extrema()[0]
    assert_extrema([middle], [(0, -1)])
    with pytest.raises(hr.InputError, match="vanishes"):
        curve([1], [1], "sin(x - 0.3)", relative=True).maximum()


def test_the_maximum_of_a_part():
    whole, pi = curve([0], [1], "exp(-x)*sin(x)", (0, 200)), gmpy2.const_pi()
    for lower, upper, x in [(0, 9, pi / 4), (3, 9, 5 * pi / 4), (1, 2, 1), (7, 7, 7)]:
        expected = x, gmpy2.exp(-x) * gmpy2.sin(x)
        assert_extrema([whole.maximum(mpfr(lower), mpfr(upper))], [expected])
    assert abs(whole.maximum(50 * pi).x / pi - 50.25) < 1e-37


def test_the_maximum_of_a_part_without_the_pole():
    broken = curve([1], [-1, 2], "0")
    assert broken.poles == [0.5]
    assert broken.maximum().error == gmpy2.inf()
    assert_extrema([broken.maximum(upper=mpfr(0.25))], [(0.25, 2)])


def test_the_kinks_of_an_opaque_callable_are_discovered():
    found = curve([0], [1], lambda x: abs(mpmath.sin(x)), (1, 7)).extrema()[1:-1]
    with working(200):
        expected = [(gmpy2.const_pi() * k / 2, k % 2) for k in range(1, 5)]
    assert_extrema(found, expected)
