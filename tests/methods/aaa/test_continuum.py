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
