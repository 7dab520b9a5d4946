"""Loewner fits of |x|. The values were computed independently, at 200 to 256 bits."""

import functools

import mpmath
import pytest

import hiprec_rational as hr


@functools.cache
def highest_fit(partition, origin=True):
    samples = hr.sample("abs(x)", hr.points.newman(256, origin=origin))
    return hr.loewner(samples, order=88, partition=partition, digits=60)


@pytest.mark.parametrize(
    ("partition", "origin", "order", "error", "at"),
    [
        ("alternating", True, 54, 1.6486235095e-6, 1),
        ("alternating", True, 64, 4.8243893859e-7, 1.105e-6),
        ("alternating", True, 76, 4.1005346884e-7, 9.400e-7),
        ("alternating", True, 88, 3.6159730551e-7, 8.292e-7),
        ("same", True, 54, 5.2023251054e-6, 1),
        ("same", True, 64, 5.4573792243e-7, 1),
        ("same", True, 76, 3.9128801465e-7, 8.970e-7),
        ("same", True, 88, 3.4515222215e-7, 7.915e-7),
        ("split", False, 28, 1.3215769996e-3, 1),
        ("split", False, 46, 7.0739938577e-6, 1),
    ],
)
def test_errors_on_256_newman_points(partition, origin, order, error, at):
    fit = highest_fit(partition, origin).with_order(order)
    assert (fit.order, fit.warnings) == (order, ())
    assert float(fit.max_error) == pytest.approx(error, rel=1e-9, abs=0)
    assert float(abs(fit.max_error_at)) == pytest.approx(at, rel=1e-3, abs=0)


def test_a_real_pole_makes_the_error_infinite():
    fit = highest_fit("split").with_order(34)
    assert fit.max_error == mpmath.inf
    assert float(fit.max_error_at) == pytest.approx(1.04e-5, rel=5e-3, abs=0)


@pytest.mark.parametrize(
    ("k", "value"),
    [
        (1, "80.822307940264151115490787305717717"),
        (54, "6.4883719522388035618967477391717628e-8"),
        (88, "5.3612155002206188760228894649327156e-14"),
    ],
)
def test_singular_values_match_eigen_on_mpfr(k, value):
    with mpmath.workdps(60):
        assert (
            abs(highest_fit("alternating").singular_values[k - 1] / mpmath.mpf(value) - 1) < 1e-33
        )


@pytest.mark.parametrize(("tol", "order"), [("1e-9", 54), ("1e-15", 88)])
def test_a_tolerance_rounds_the_count_up_to_a_pair(tol, order):
    samples = hr.sample("abs(x)", hr.points.newman(256))
    assert hr.loewner(samples, tol=tol, digits=40).order == order


@pytest.mark.parametrize(
    ("kind", "partition", "origin", "printed"),
    [
        ("linspace", "alternating", True, 9.8725e-5),
        ("chebyshev", "same", True, 6.1489e-5),
        ("zolotarev", "alternating", True, 5.5814e-5),
        ("logspace", "same", False, 1.9018e-4),
    ],
)
def test_the_papers_table_at_order_28(kind, partition, origin, printed):
    samples = hr.sample("abs(x)", getattr(hr.points, kind)(2048, origin=origin))
    fit = hr.loewner(samples, order=28, partition=partition, digits=22)
    assert float(fit.max_error) == pytest.approx(printed, rel=6e-5, abs=0)


@pytest.mark.parametrize("digits", [5, 10, 14, 16, 18, 20, 22, 24, 26, 30])
@pytest.mark.parametrize(("order", "error"), [(54, 1.6486235095e-6), (88, 3.6159730551e-7)])
def test_too_few_digits_are_never_silent(digits, order, error):
    samples = hr.sample("abs(x)", hr.points.newman(256))
    try:
        fit = hr.loewner(samples, order=order, digits=digits)
    except hr.PrecisionError as failure:
        assert digits < 18 < failure.suggested_digits
        assert f"Try {failure.suggested_digits} digits" in str(failure)
        return
    if fit.warnings:
        assert digits < 26 and "Try" in fit.warnings[0]
    else:
        assert float(fit.max_error) == pytest.approx(error, rel=1e-6, abs=0)


def test_force_gives_a_model_below_the_rounding_level_with_a_warning():
    samples = hr.sample("abs(x)", hr.points.newman(256))
    with pytest.warns(hr.HiprecWarning, match="numerical rank"):
        fit = hr.loewner(samples, order=88, digits=8, force=True)
    assert fit.realization.E.rows == 88
