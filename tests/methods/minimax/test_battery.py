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
