"""Arguments at which FLINT, left to itself, aborts the process or never returns."""

import pytest

import hiprec_rational as hr


def test_a_value_far_below_the_range_of_floats_does_not_abort():
    fit = hr.minimax("log(1+exp(-x))", (0, "inf"), (4, 4), digits=20)
    assert float(fit.max_error) == pytest.approx(7.706764002347793e-5, rel=1e-15, abs=0)
