"""The steps of the proof, with so few terms that a remainder too small would show."""

import pytest
from flint import acb, arb, arb_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from hiprec_rational.accuracy.proof.polynomial_bound import largest_modulus
from hiprec_rational.accuracy.proof.taylor import polynomial, quotient_model, series_model
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import Evaluator, parse

GRID = [k / 16 for k in range(-16, 17)]
TERMS = st.lists(st.integers(-64, 64).map(lambda k: k / 64), min_size=1, max_size=8)


def assert_holds(model, truth):
    assert model.remainder.is_finite()
    for t in map(arb, GRID):
        assert not abs(truth(t) - model.polynomial(t)) > model.remainder


@settings(max_examples=60)
@given(TERMS, TERMS, st.integers(1, 6), st.sampled_from([arb(1), acb(0.5, 0.5)]))
def test_quotient_models_hold(above, below, length, turn):
    with working(100):
        p = polynomial([*map(arb, above)])
        q = polynomial([arb(1), *(turn * c / 3 ** (k + 1) for k, c in enumerate(below))])
        assert_holds(quotient_model(p, q, length), lambda t: p(t) / q(t))


@pytest.mark.parametrize("length", [1, 5, 50])
@pytest.mark.parametrize("q", [[1, 1], [1, -1.0001], [1, -4, 4], [0, 1]])
def test_no_quotient_model_across_a_pole(q, length):
    with working(100):
        assert quotient_model(arb_poly([1]), arb_poly(q), length) is None


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("text", ["exp(3*x)", "sqrt(x)", "exp(5i*x)/x", "sinc(x)", "asin(x)"])
def test_series_models_and_their_products_hold(text, length):
    f = Evaluator(parse(text))
    with working(100):
        model = series_model(f, arb(0.5), arb(0.25), length)
        assert_holds(model, lambda t: f.ball(0.5 + t / 4))
        assert_holds(model * model, lambda t: f.ball(0.5 + t / 4) ** 2)


@given(TERMS, st.sampled_from([arb(1), acb(0, 1)]))
def test_peaks_are_bounded_sharply(terms, turn):
    with working(200):
        p = polynomial([c * turn**k for k, c in enumerate(terms)])
        peak = largest_modulus(p, arb(0), arb(1e-20))
        assert not any(abs(p(arb(t))) > peak.upper for t in GRID)
        assert abs(peak.at) <= 1 and peak.upper - abs(p(peak.at)) < 1e-19
