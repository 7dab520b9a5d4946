"""AAA with samples of its own, checked on points that it has not seen."""

import math

import mpmath
import pytest

import hiprec_rational as hr


@pytest.mark.parametrize(
    ("text", "truth", "interval", "singularity", "tol"),
    [
        ("abs(x)", abs, (-1, 1), 0, 1e-8),
        ("max(x, 0)", lambda x: max(x, 0), (-1, 1), 0, 1e-8),
        (None, lambda x: abs(x - mpmath.mpf(0.3)) / 1.3, (-1, 1), 0.3, 1e-6),
        ("sqrt(x)", mpmath.sqrt, (0, 1), 0, 1e-8),
        ("sin(20*x)", lambda x: mpmath.sin(20 * x), (-1, 1), 0, 1e-15),
        ("exp(-x)", lambda x: mpmath.exp(-x), (0, mpmath.inf), 0, 1e-12),
        (None, lambda x: mpmath.expj(5 * x), (-1, 1), 0, 1e-15),
    ],
)
def test_the_tolerance_holds_on_the_interval(text, truth, interval, singularity, tol):
    fit = hr.aaa(text or truth, interval, tol=tol, digits=30)
    assert fit.max_error <= tol and not fit.warnings
    lower, upper = interval
    assert not any(p.imag == 0 and lower <= p.real <= upper for p in fit.rational.poles())
    with mpmath.workdps(40):
        near = [
            singularity + sign * mpmath.mpf(0.7) ** k for k in range(-20, 120) for sign in (1, -1)
        ]
        points = [x for x in near + mpmath.linspace(-1, 1, 300) if lower <= x <= upper]
        seen = max(abs(truth(x) - value) for x, value in zip(points, fit(points), strict=True))
    assert fit.max_error / 10 < seen <= fit.max_error * (1 + 1e-9)


def test_the_back_ends_agree():
    errors = [
        hr.aaa("abs(x)", degree=4, digits=20, backend=backend).max_error
        for backend in ("fast", "mpmath", "float64")
    ]
    assert max(errors) / min(errors) < 1 + 1e-9


def test_automatic_precision_is_confirmed():
    assert hr.aaa("abs(x)", tol="1e-4").verified_digits >= 15


def test_a_degree_alone_gives_no_pole():
    fit = hr.aaa("abs(x)", degree=21, digits=25)
    assert fit.order <= 21 and fit.max_error < 3e-4


def test_a_missed_tolerance_is_reported():
    fit = hr.aaa("abs(x)", degree=6, tol="1e-8", digits=25)
    assert fit.max_error < 0.1 and "not met" in fit.warnings[0]
    with pytest.raises(hr.PrecisionError):
        hr.aaa("exp(x)", tol="1e-30", digits=20)


def test_lawson_on_the_interval():
    assert 1.5506e-7 < hr.aaa("exp(x)", degree=3, lawson=20, digits=25).max_error < 1.01 * 1.5507e-7


@pytest.mark.parametrize(
    ("function", "interval", "cause"),
    [
        ("sign(x)", (-1, 1), "jumps.* near x = 0,"),
        ("tan(x)", (0, 2), "unbounded near x = 1.57"),
        ("log(x)", (0, 1), "no finite value at x = 0"),
        ("atan(x)", ("-inf", "inf"), "different limits"),
        (math.exp, (-1, 1), "16 digits"),
        ([1, 2], (-1, 1), "Expected samples"),
    ],
)
def test_hopeless_problems_are_refused(function, interval, cause):
    with pytest.raises(hr.InputError, match=cause):
        hr.aaa(function, interval, tol="1e-20")


@pytest.mark.parametrize(
    ("function", "interval", "place", "value"),
    [
        ("exp(x)+exp(-1e6*(x^2-0.5)^2)", (0, 1), 0.5**0.5, math.exp(0.5**0.5) + 1),
        ("0.1*x+exp(1e5*(cos(x)-1))", (1, 9), 2 * math.pi, 0.2 * math.pi + 1),
        (lambda x: 1 / (1 + x) + 2 * mpmath.exp(-((x - 100) ** 2)), (0, "inf"), 100, 2 + 1 / 101),
    ],
)
@pytest.mark.parametrize("goal", [{"tol": "1e-6"}, {"degree": 16}])
def test_a_narrow_feature_is_fitted(function, interval, place, value, goal):
    fit = hr.aaa(function, interval, digits=20, **goal)
    assert abs(fit(place) - value) <= fit.max_error < 1e-5


def on_unit_circle():
    angles = [sign * 0.7**k for k in range(60) for sign in (1, -1)] + [k / 40 for k in range(80)]
    return [mpmath.expjpi(angle) for angle in angles]


def on_unit_square():
    steps = [mpmath.mpf(0.7) ** k for k in range(80)] + mpmath.linspace(0, 1, 30)
    return [z for t in steps for z in (t, 1j * t, 1 + 1j * t, 1j + t)]


def off_the_gap():
    return [sign * mpmath.mpf(1000) ** (-k / 150) for k in range(151) for sign in (1, -1)]


@pytest.mark.parametrize(
    ("text", "truth", "domain", "points"),
    [
        ("sign(x)", mpmath.sign, "[-1, -0.001] + [0.001, 1]", off_the_gap),
        ("sqrt(1-x)", lambda z: mpmath.sqrt(1 - z), "disc(0, 1)", on_unit_circle),
        ("tan(3*x)", lambda z: mpmath.tan(3 * z), "circle(0, 1)", on_unit_circle),
        ("sqrt(x)", mpmath.sqrt, "polygon(0, 1, 1+i, i)", on_unit_square),
    ],
)
def test_the_tolerance_holds_on_other_domains(text, truth, domain, points):
    fit = hr.aaa(text, domain, tol="1e-4", digits=20)
    with mpmath.workdps(30):
        x = points()
        seen = max(abs(truth(z) - value) for z, value in zip(x, fit(x), strict=True))
        assert fit.max_error <= 1e-4 * max(abs(truth(z)) for z in x)
    assert fit.max_error / 2 < seen <= fit.max_error * (1 + 1e-9) and not fit.warnings
    if domain.startswith("disc"):
        assert min(map(abs, fit.rational.poles())) > 1


def test_a_pole_may_lie_in_a_gap_but_not_inside_a_region():
    fit = hr.aaa("exp(x)/x", "[-2, -1] + [1, 2]", digits=20)
    assert min(map(abs, fit.rational.poles())) < 1e-10 and fit.max_error < 1e-14
    for goal in ({}, {"degree": 6}):
        with pytest.raises(hr.InputError, match="not analytic inside"):
            hr.aaa("exp(x)/x", "disc(0, 1)", digits=20, **goal)


def test_lawson_on_two_discs_reaches_zolotarevs_error():
    fit = hr.aaa("sign(re(x))", "disc(-1, 0.5) + disc(1, 0.5)", degree=12, lawson=15, digits=20)
    assert 1 <= fit.max_error / 2.739425065903718523e-7 < 1.01


def test_samples_that_rounding_merges_call_for_more_digits():
    with pytest.raises(hr.PrecisionError, match="too close"):
        hr.aaa("atan(atan(-x))", ("1e20", "inf"), degree=2, digits=12)


def test_a_nearly_constant_function_is_not_taken_for_a_constant():
    best = mpmath.mpf("2.972347485937355e-179")
    fit = hr.aaa("erf(x)", (20, 21), degree=3)
    assert fit.order == 3 and best < fit.max_error < 10 * best and not fit.warnings
    samples = hr.sample("1 + 1e-200*exp(x)", hr.points.chebyshev(32))
    assert 1.55e-207 < hr.aaa(samples, degree=3).max_error < 1.55e-206


def test_a_function_that_is_rational_only_on_the_curve():
    with pytest.warns(hr.HiprecWarning, match="not shown to be rational"):
        fit = hr.aaa("conj(x)", "circle(0, 1)")
    assert fit.max_error == 0 and fit.rational(2) == 0.5
