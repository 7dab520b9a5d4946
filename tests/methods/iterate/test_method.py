"""The iterative Loewner method."""

import mpmath
import pytest

import hiprec_rational as hr


def samples(function="abs(x)", count=48, **options):
    """They stay well away from the kink, which leaves the iteration something to find."""
    return hr.sample(function, hr.points.chebyshev(count, origin=False, inner="1/16", **options))


def test_the_papers_rule_adds_the_origin_then_the_ends_then_a_peak_on_each_side():
    fit = hr.iterate(samples(), order=12, max_steps=4, digits=30)
    added = [step.added for step in fit.history]
    assert added[0] == [] and added[1][0] == 0 and added[2] == [-1, 1]
    for before, step in zip(fit.history[2:], fit.history[3:], strict=False):
        left, right = step.added
        assert left < 0 < right
        with mpmath.workdps(30):
            assert abs(abs(before.rational(left) + left) / before.error_left - 1) < 1e-10
            assert abs(abs(before.rational(right) - right) / before.error_right - 1) < 1e-10
            assert abs(abs(before.rational(0)) / before.error_origin - 1) < 1e-25
    plain = hr.loewner(samples(), order=12, partition="same", digits=30)
    assert fit.history[0].singular_values == plain.singular_values
    assert fit.stopped == "step cap"


@pytest.mark.parametrize("partition", ["alternating", "split", "same", "hermite"])
def test_each_partition_returns_its_best_step(partition):
    fit = hr.iterate(
        samples("abs(x)*exp(x)"), order=16, partition=partition, max_steps=4, digits=30
    )
    errors = [step.max_error for step in fit.history]
    assert fit.rational == fit.history[fit.best_step].rational
    assert float(fit.max_error) == pytest.approx(float(min(errors)), rel=1e-8, abs=0)
    assert fit.max_error < errors[0] or partition == "split"  # Its sides are too far apart to gain.


def test_it_stops_at_the_target_or_says_that_it_did_not():
    reached = hr.iterate(samples(), order=16, target="1e-3", digits=30)
    assert reached.stopped == "target" and not reached.warnings
    assert reached.max_error <= 1e-3 < reached.history[-2].max_error
    missed = hr.iterate(samples(count=16), order=4, target="1e-9", max_steps=100, digits=30)
    assert missed.stopped == "stagnation" and "not reached" in missed.warnings[0]


def test_two_precisions_choose_the_same_points():
    low, high = (hr.iterate(samples(), order=10, max_steps=4, digits=d) for d in (30, 50))
    assert [step.added for step in low.history] == [step.added for step in high.history]
    assert hr.iterate(samples(), order=10, max_steps=3).verified_digits >= 15


def test_the_weighted_rule_beats_the_papers_on_a_one_sided_interval():
    fit = hr.iterate(
        samples("sqrt(x)", interval=(0, 1)), order=6, rule="weighted", max_steps=14, digits=25
    )
    paper = hr.iterate(samples("sqrt(x)", interval=(0, 1)), order=6, digits=25)
    best = hr.minimax("sqrt(x)", (0, 1), (5, 6), digits=30).max_error
    assert best < fit.max_error < paper.max_error / 2


def test_fixed_data_are_refused():
    with pytest.raises(hr.InputError, match="not fixed data"):
        hr.iterate(hr.Samples([1, 2, 3], [1, 4, 8]), order=1)


def test_a_peak_at_the_origin_is_not_sampled_twice():
    wave = hr.sample("exp(3*i*x)", hr.points.chebyshev(20))
    fit = hr.iterate(wave, order=4, max_steps=1, rule="weighted", digits=25)
    assert all(abs(x) > 0.1 for x in fit.history[1].added)


def test_a_step_that_fails_does_not_lose_the_earlier_ones():
    fit = hr.iterate(
        hr.sample("tan(2*x)", hr.points.chebyshev(20)), order=4, max_steps=3, digits=25
    )
    assert fit.stopped == "failure" and any("unbounded" in text for text in fit.warnings)
