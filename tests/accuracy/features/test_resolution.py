"""Narrow features of f that lie between the samples of the error search."""

import runpy
from itertools import pairwise
from pathlib import Path

import gmpy2
import mpmath
import pytest
from gmpy2 import mpfr

import hiprec_rational as hr
from hiprec_rational.accuracy.features.resolution import resolving_panels
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.domain import as_domain
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target

ZERO = hr.Rational([0], [1], digits=20)


@pytest.mark.parametrize(
    ("function", "domain", "value"),
    [
        ("0.1*x+exp(1e5*(cos(x)-1))", (1, 9), 0.2 * mpmath.pi + 1 + 5e-8),
        ("exp(-1e20*(x^2-0.5)^2)", (0, 1), 1),
        ("1 + 1e-12*exp(-1e16*(x^2 - 0.6*x + 0.09))", (0, 1), 1 + 1e-12),
        ("1/(1 + 1e30*(exp(x) - 2)^2)", (0, 1), 1),
        ("tanh(1e9*(x^3 - 0.1)) - tanh(1e9*(x^3 - 0.1) - 2)", (0, 1), 2 * mpmath.tanh(1)),
        ("max(0, 1 - (1e4*(log(3 + x) - 1.12155991))^2)^2", (0, 1), 1),
        ("max(0, 1 - (1e30*(x^2 - 0.5))^6)", (0, 1), 1),
        ("(1 - (sin(x) - 0.3)^2)^1000000", (0, 1), 1),
        ("sqrt(x)*(1 + 1e15*exp(-(log(x) + 30*log(10))^2*1e20))", (0, 1), 1),
        ("1/(1 + x) + 2*sech(x - 1e6*pi)", (0, "inf"), 2 + 1 / (1 + 1e6 * mpmath.pi)),
        ("exp(-1e12*abs(x - exp(i))^2)", "circle(0, 1)", 1),
        ("x + 1e-20/(x - exp(i)*(1 + 1e-21))", "circle(0, 1)", None),
    ],
)
def test_hidden_features_of_an_expression_are_found(function, domain, value):
    found = hr.max_error(ZERO, function, domain)
    assert not found.warnings and not found.sampled
    assert found.value > 9 if value is None else abs(found.value - value) < 1e-13


def test_what_counts_as_a_feature_is_relative_to_the_error():
    line = hr.Rational([0, 1], [1], digits=20)
    found = hr.max_error(line, "x + 1e-200*x + 1e-190*exp(-1e14*(x^2 - 0.5)^2)", (0, 1))
    assert found.value == pytest.approx(1e-190, rel=1e-9, abs=0)


def test_an_exact_fit_is_told_from_one_that_is_exact_at_every_sample():
    line = hr.Rational([0, 1], [1], digits=20)
    assert hr.max_error(line, "(x^41 + x)/(x^40 + 1)").value == 0
    found = hr.max_error(line, "x + 1e-200*exp(-1e14*(x^2 - 0.5)^2)", (0, 1))
    assert found.value == pytest.approx(1e-200, rel=1e-15, abs=0)


def test_features_of_a_weight_and_of_a_relative_error():
    one = hr.Rational([1], [1], digits=20)
    bump = "exp(-1e14*(x^2 - 0.5)^2)"
    assert hr.max_error(one, "0", (0, 1), weight=f"1 + {bump}").value == 2
    assert abs(hr.max_error(one, f"1 - 0.75*{bump}", (0, 1), relative=True).value - 3) < 1e-18


def test_what_cannot_be_confirmed_draws_a_warning(monkeypatch):
    monkeypatch.setattr("hiprec_rational.accuracy.search.scan._SPLITS", (16, 32))
    with pytest.warns(hr.HiprecWarning, match="could not confirm"):
        hr.max_error(ZERO, "x + exp(-1e30*(x^2 - 0.5)^2)", (0, 1))


def test_a_callable_is_sampled_densely_and_says_so():
    found = hr.max_error(
        ZERO, lambda x: 1 / (1 + x) + 2 * mpmath.exp(-((x - 100) ** 2)), (0, "inf")
    )
    assert found.value == pytest.approx(2.0099009914, rel=1e-9, abs=0)
    assert found.sampled and not found.warnings


def test_the_panels_crowd_at_a_bump_but_not_at_a_plain_singularity():
    f = as_function("sqrt(x) + abs(x - 1/3) + exp(-1e12*(x^2 - 0.5)^2)")
    with working(100):
        (panels,) = resolving_panels(Target(f, as_domain((0, 1))), mpfr("1e-10"))
        assert panels.is_confirmed and panels.breakpoints == [mpfr(1) / 3]
        assert panels.edges[0] == 0 and panels.edges[1] > 0.01 and len(panels.edges) < 100
        (width,) = (b - a for a, b in pairwise(panels.edges) if a <= gmpy2.sqrt(0.5) < b)
        assert width < 3e-6


def test_a_sample_of_the_battery():
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "features_battery.py"))
    verdicts = [script["outcome"](case, seconds=0.2)[0] for case in script["battery"](6, seed=5)]
    assert verdicts == ["found"] * 6


@pytest.mark.parametrize(
    ("function", "domain"),
    [
        ("zeta(x)", (2, "inf")),
        ("airyai(x)", (0, "inf")),
        ("1/(x*csc(x))", (0, 10)),
        ("x^x", (0, 1)),
        ("1/log(x)", (0, 0.5)),
        ("log(sin(x)/x)", (-1, 1)),
        ("1/(2 + besselj(0, x))", (0, 30)),
    ],
)
def test_ordinary_functions_are_confirmed(function, domain):
    with working(100):
        target = Target(as_function(function), as_domain(domain))
        assert resolving_panels(target, mpfr("1e-20"), splits=200)[0].is_confirmed
