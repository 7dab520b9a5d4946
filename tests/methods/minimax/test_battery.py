"""The battery's independent check must pass best approximations, and only those."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import hiprec_rational as hr

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "minimax_battery.py"))


@pytest.mark.parametrize("problem", list(SCRIPT["battery"](24, seed=7))[::4], ids=str)
def test_a_sample_of_the_battery(problem):
    assert SCRIPT["outcome"](problem)[0] == "converged"


def test_false_claims_are_refuted():
    problem = SCRIPT["Case"](SCRIPT["FAMILIES"][0], "0.5", 2, (2, 2))
    fit = hr.minimax(problem.text, (-1, 1), (2, 2))
    narrower = hr.minimax(problem.text, (-1, "0.99"), (2, 2))
    assert "larger elsewhere" in SCRIPT["refutation"](problem, narrower)
    assert "only 6" in SCRIPT["refutation"](replace(problem, degrees=(3, 2)), fit)
    with_pole = replace(fit, rational=hr.Rational([1], [-1, 0, 4], digits=30))
    assert "pole" in SCRIPT["refutation"](problem, with_pole)


def test_an_error_just_above_a_trough_that_the_numerator_cannot_follow():
    # 1/q keeps its sign, so the error exceeds the first trough of J₀, here by 1.6e-8.
    problem = SCRIPT["Case"](SCRIPT["HARD_FAMILIES"][-1], "0.48", 3, (0, 8))
    fit = hr.minimax(problem.text, (0, 5), (0, 8))
    assert SCRIPT["refutation"](problem, fit) is None
    assert fit.max_error == pytest.approx(0.4027594117001, rel=1e-12, abs=0)


def test_waves_on_a_trend_are_best_approximated_by_the_trend():
    fit = hr.minimax("sin(8*x^2)+x/4", (0, 3), (5, 7), digits=20)
    assert fit.rational.degrees == (1, 0)
    assert abs(fit.max_error - 1) < 1e-18 and abs(fit(2) - 0.5) < 1e-18
