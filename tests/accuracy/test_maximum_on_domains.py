"""The maximum error on unions, curves and regions, under a weight, and off the poles."""

import mpmath
import pytest
from mpmath import mpf

import hiprec_rational as hr

ZERO = hr.Rational([0], [1], digits=25)


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with mpmath.workdps(50):
        yield


def assert_close(value, expected, digits=24):
    assert abs(value - expected) <= (abs(expected) or 1) * mpf(10) ** -digits


@pytest.mark.parametrize(
    ("function", "domain", "value", "at"),
    [
        ("1/x", "[-1, -0.25] + [0.5, 1]", lambda: 4, lambda: -0.25),
        ("x*exp(1-x)", "[0, 0.5] + [0.75, inf]", lambda: 1, lambda: 1),
        ("sin(x)", "segment(-i, 2i)", lambda: mpmath.sinh(2), lambda: 2j),
        ("exp(x*exp(-i))", "circle(0, 1)", lambda: mpmath.e, lambda: mpmath.expj(1)),
        ("1/x", "circle(0.5, 1)", lambda: 2, lambda: -0.5),
        ("2 - abs(x - exp(i))^0.1", "circle(0, 1)", lambda: 2, lambda: mpmath.expj(1)),
        ("log(x)", "circle(0, 1)", lambda: mpmath.pi, lambda: -1),
        ("sqrt(1-x)", "disc(0, 1)", lambda: mpmath.sqrt(2), lambda: -1),
        ("sin(x)/x", "disc(0, 1)", lambda: mpmath.sinh(1), lambda: 1j),
        ("sign(re(x))*x", "disc(-1, 0.5) + disc(1, 0.25)", lambda: 1.5, lambda: -1.5),
        ("sqrt(x)", "polygon(0, 1, 1+i, i)", lambda: mpmath.root(2, 4), lambda: 1 + 1j),
        ("1/(x-0.3+0.1i)", "polygon(0, 1, i)", lambda: 10, lambda: mpf("0.3")),
        ("x", "curve(2*cos(t) + 3i*sin(t), 0, 2*pi)", lambda: 3, lambda: 3j),
        (lambda x: 1 / (x - 3), "disc(0, 1) + [5.5, 6]", lambda: 0.5, lambda: 1),
    ],
)
def test_planted_maxima(function, domain, value, at):
    found = hr.max_error(ZERO, function, domain)
    assert_close(found.value, value())
    assert_close(found.at, at())
    assert not found.warnings and found.sampled == (callable(function) or None)


def test_a_callable_curve():
    found = hr.max_error(ZERO, "1/(x - 2i)", hr.curve(mpmath.expj, (0, 3)))
    assert_close(found.value, 1)
    assert found.sampled


def test_a_fit_to_points_on_a_circle_shows_its_error_between_them():
    points = hr.points.linspace(40, interval="circle(0, 1)")
    fit = hr.loewner(hr.sample("sqrt(1-x)", points), order=8, digits=25)
    angles = [s * mpf(10) ** (-k / 50) for k in range(-24, 200) for s in (1, -1)]
    dense = max(abs(mpmath.sqrt(1 - x) - fit(x)) for x in map(mpmath.expj, angles))
    assert 1e-3 < dense <= fit.max_error < 1.001 * dense


@pytest.mark.parametrize(
    ("q", "domain", "pole"),
    [
        ([0, 1], "[-2, -1] + [1, 2]", None),
        ([-3, 2], "[-2, -1] + [1, 2]", lambda: 1.5),
        ([0, 1], "circle(0, 1)", None),
        ([0, 1], "disc(0, 1)", lambda: 0),
        ([1, 1, 1], "circle(0, 1)", lambda: mpmath.expjpi(mpf(2) / 3)),
        ([1, 0, 9], "segment(0, i)", lambda: 1j / mpf(3)),
        ([2, -2, 1], "polygon(0, 3, 3i)", lambda: 1 + 1j),
        ([2, -2, 1], "curve(t + i*t^2, 0, 3)", lambda: 1 + 1j),
    ],
)
def test_poles_count_on_curves_and_inside_regions(q, domain, pole):
    found = hr.max_error(hr.Rational([1], q, digits=25), "0", domain)
    if pole is None:
        assert found.value == 1 and found.pole is None
    else:
        assert found.value == mpmath.inf
        assert_close(found.pole, pole())


@pytest.mark.parametrize("domain", ["circle(0, 1)", "curve(exp(i*t), -1, 2)"])
def test_a_spike_from_a_pole_that_all_but_touches_a_curve(domain):
    pole = mpmath.expj(1) * (1 + mpf("1e-18"))
    r = hr.Rational([mpf("1e-20")], [-pole, 1], digits=45)
    assert_close(hr.max_error(r, "0", domain, digits=20).value, mpf("0.01"), 19)


@pytest.mark.parametrize("function", ["1e-9/(x - 0.3i) + x", lambda x: 1 / (x - 0.3j)])
def test_a_pole_of_f_inside_a_region_is_refused(function):
    with pytest.raises(hr.InputError, match="no bound near"):
        hr.max_error(ZERO, function, "disc(0, 1)")


@pytest.mark.parametrize(
    ("function", "value"), [("1 - abs(x - 0.3i)^2", 1), ("(1 - x^2)*sqrt(x - 0.5)", None)]
)
def test_the_inside_is_searched_where_the_maximum_principle_fails(function, value):
    with pytest.warns(hr.HiprecWarning, match="not holomorphic"):
        found = hr.max_error(ZERO, function, "disc(0, 1)")
    assert value is None or abs(found.value - value) < 1e-20


def test_relative_and_weighted_errors():
    line = hr.Rational([0, 1], [1], digits=25)
    assert_close(hr.max_error(line, "sin(x)", relative=True).value, 1 / mpmath.sin(1) - 1)
    assert_close(hr.max_error(line, "0", (0, "inf"), weight="exp(-x)").value, 1 / mpmath.e)
    shared = hr.max_error(hr.Rational([-3, 10], [5], digits=25), "sinh(x - 0.3)", relative=True)
    assert_close(shared.value, 1)
    assert_close(shared.at, mpf("0.3"))
    with pytest.raises(hr.InputError, match="vanishes"):
        hr.max_error(line, "sin(x - 1e-9)", relative=True)


def test_a_zero_that_is_shared_only_to_the_digits_of_r():
    r = hr.Rational([+mpmath.pi, -2], [1], digits=25)
    with pytest.warns(hr.HiprecWarning, match="taken to be shared"):
        found = hr.max_error(r, "cos(x)", (1, 2), relative=True)
    assert_close(found.value, (mpmath.pi - 2) / mpmath.cos(1) - 1)


@pytest.mark.filterwarnings("ignore:.*taken to be shared")
@pytest.mark.parametrize("held", [60, 135, 140, 145, 200])
def test_an_irrational_zero_that_is_shared_to_any_number_of_digits(held):
    with mpmath.workdps(held):
        r = hr.Rational([+mpmath.pi, -1], [1], digits=25)
    found = hr.max_error(r, "sin(x)", (3, 4), relative=True)
    assert_close(found.value, (mpmath.pi - 4) / mpmath.sin(4) - 1)


def test_the_largest_peak_off_the_poles():
    spurious = hr.Rational(["1e-60"], [-3, 10], digits=25)
    assert_close(hr.max_error(spurious, "sin(3*x)").off_poles, 1)
    assert_close(hr.max_error(spurious, "x^2 - x").off_poles, 2)
    genuine = hr.Rational([1], [0, 1], digits=25)
    assert_close(hr.max_error(genuine, "0", (0, 2)).off_poles, 0.5)
    assert hr.max_error(hr.Rational([1], [0, 1, -1], digits=25), "0", (0, 1)).off_poles is None


def test_the_pencil_route_on_a_union():
    r, domain = hr.newman(6, digits=25), "[-0.9, -0.5] + [0.2, 0.7]"
    fast, pencil = (hr.max_error(r, "abs(x)", domain, route=way) for way in ("fast", "pencil"))
    assert_close(pencil.value, fast.value)
    with pytest.raises(hr.InputError, match="real line"):
        hr.max_error(r, "x", "circle(0, 1)", route="pencil")
