"""Double against multiprecision."""

import pickle

import mpmath
import pytest

import hiprec_rational as hr


def test_the_papers_error_at_order_88_is_of_the_size_that_rounding_gives():
    both = hr.compare(hr.loewner, hr.sample("abs(x)", hr.points.newman(256)), order=88, digits=40)
    assert float(both.multi.max_error) == pytest.approx(3.6159730551e-7, rel=1e-9, abs=0)
    assert abs(both.double_error_true / both.multi.max_error - 1) > 1e-3
    assert 1e-7 < both.double_error_measured < 1e-5
    right = both.singular_values_agree
    assert 80 < right < 100
    assert abs(both.double.singular_values[right] / both.multi.singular_values[right] - 1) > 0.01
    assert pickle.loads(pickle.dumps(both)).to_dict() == both.to_dict()


@pytest.mark.parametrize(
    ("method", "arguments", "options"),
    [
        ("aaa", (hr.sample("abs(x)", hr.points.logspace(60)),), {"degree": 8}),
        (
            "aaa",
            (hr.sample(lambda s: [mpmath.sqrt(s), 1 / s], [k + 1j for k in range(30)]),),
            {"degree": 3},
        ),
        ("iterate", (hr.sample("abs(x)", hr.points.chebyshev(30)),), {"order": 10, "max_steps": 1}),
        ("loewner", (hr.Samples(range(12), [k**3 % 7 for k in range(12)]),), {"order": 3}),
        ("minimax", ("exp(x)", (0, 1), (2, 2)), {"relative": True}),
        ("newman", (9,), {}),
    ],
)
def test_on_an_easy_problem_doubles_get_a_fair_run(method, arguments, options):
    both = hr.compare(method, *arguments, digits=30, **options)
    for error in (both.double_error_measured, both.double_error_true):
        assert abs(error / both.multi.max_error - 1) < 1e-6


def test_a_failed_double_run_is_a_finding():
    samples = hr.Samples(range(6), [f"{k * k % 5}e400" for k in range(6)])
    both = hr.compare("loewner", samples, order=2, digits=30)
    assert both.double is None and "range of float64" in both.double_failure
    assert "double" not in both.to_dict()


def test_doubles_get_no_guard_digits_to_reach_a_tiny_best_error():
    both = hr.compare("minimax", "exp(x)", (0, 1), (10, 10))
    assert both.multi.max_error < 1e-37 and 1e-18 < both.double_error_true < 1e-14


@pytest.mark.parametrize(
    "domain",
    [
        "[-1, -0.1] + [0.2, 1]",
        "segment(-i, i)",
        "disc(0, 1)",
        "polygon(0, 1, i)",
        hr.curve(lambda t: mpmath.cos(t) + 0.5j * mpmath.sin(t), (0, "2*pi")),
    ],
    ids=str,
)
def test_both_runs_are_measured_on_any_domain(domain):
    samples = hr.sample("exp(x)", hr.points.linspace(16, interval=domain))
    for both in (
        hr.compare("loewner", samples, order=3, digits=20),
        hr.compare("aaa", "exp(x)", domain, degree=2, digits=20),
    ):
        assert float(both.double_error_measured / both.multi.max_error) == pytest.approx(
            1, rel=1e-5, abs=0
        )
