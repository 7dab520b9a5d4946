"""The text form of domains, and what lies on them."""

import pickle
from fractions import Fraction

import mpmath
import pytest
from gmpy2 import mpc, mpfr
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.domain import Interval, as_domain, as_interval, curve


@pytest.mark.parametrize(
    ("given", "meaning"),
    [
        ("[-1,-0.001]+[0.001,1]", "[-1, -1.0e-3] + [1.0e-3, 1]"),
        ("[0, inf)", "[0, inf]"),
        ("[2,3] + [0,pi/4] + [1/2,1e+0]", "[0, 1] + [2, 3]"),
        ("[0, pi] + [pi, 4]", "[0, 4]"),
        ([(3, 4), (0, "1/3")], "[0, 1/3] + [3, 4]"),
        (["disk(0, 1)", (2, 3)], "[2, 3] + disc(0, 1)"),
        ("segment(1, -1)", "[-1, 1]"),
        ("Segment(-i, 1/3+2/3*i)", "segment(-i, 1/3+2/3*i)"),
        ("disc(-1, 0.5) + disc(1, .5) + disc(1, 1/2)", "disc(-1, 0.5) + disc(1, 0.5)"),
        ("polygon(0, 1, 1+i, exp(i*pi/2), 0)", "polygon(0, 1, 1+i, exp(i*pi/2))"),
        ("curve(t + i*max(t, 0), -1, 1)", "curve(x + i*max(x, 0), -1, 1)"),
    ],
)
def test_domains_get_their_plain_meaning_and_read_back(given, meaning):
    domain = as_domain(given)
    assert str(domain) == meaning
    assert as_domain(str(domain)) == domain == pickle.loads(pickle.dumps(domain))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.fractions() | st.floats(-1e300, 1e300), min_size=4, max_size=4, unique=True))
def test_the_exact_text_loses_no_bit(ends):
    a, b, c, d = sorted(ends, key=Fraction)
    domain = as_domain([(a, b), (c, d)])
    assert as_domain(domain.text) == domain


def test_one_interval_is_an_interval_and_other_domains_are_not_taken_for_one():
    assert as_domain("[0, 1]") == as_domain((0, 1)) == Interval(0, 1)
    assert str(as_domain((0.1, 1))) == "[0.1, 1]"
    with pytest.raises(hr.InputError, match="single real interval"):
        as_interval("[0, 1] + [2, 3]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("[1, 0]", "lower end first"),
        ("[0, 1] + [2, 2]", "is empty"),
        ("[0, 1] +", "stray"),
        ("[0, 1] [2, 3]", "not a domain"),
        ("[0, 1", "brackets"),
        ("[0, 1, 2]", "pair of ends"),
        ("[0, i]", "real number"),
        ("[0, x]", "depends on x"),
        ("cirle(0, 1)", "Did you mean circle"),
        ("circle(0)", "centre and a radius"),
        ("disc(0, -1)", "positive"),
        ("disc(inf, 1)", "finite"),
        ("segment(i, i)", "single point"),
        ("polygon(0, 1, 0)", "three or more"),
        ("polygon(0, 1, 2)", "cross or overlap"),
        ("polygon(0, 1, i, 1+i)", "cross or overlap"),
        ("curve(i, 0, 1)", "single point"),
        ("curve(i/t, 0, 1)", "no finite point"),
        ("+".join(["[0, 1]"] * 201), "limit"),
    ],
)
def test_malformed_domains_are_refused_with_the_cause(text, message):
    with pytest.raises(hr.InputError, match=message):
        as_domain(text)


@pytest.mark.parametrize(
    ("domain", "on", "off"),
    [
        ("[-2, -1] + [1, inf]", ["-1", "7"], ["0", "2+1e-30i"]),
        ("circle(0, 1)", ["0.6+0.8i", "1"], ["0", "0.5", "1.000000000000000000001"]),
        ("disc(0, 1)", ["0", "0.6+0.8i"], ["1+1e-9i"]),
        ("segment(-i, i)", ["0", "0.3i"], ["1e-20", "2i"]),
        ("polygon(0, 2, 2+2i, 1+i, 2i)", ["0.5+i", "1", "1+i"], ["1+1.5i", "-1+i", "3"]),
        ("curve(t+i*t^2, -1, 1)", ["0.3+0.09i", "1+i"], ["0.3+0.0900000001i", "2+4i", "1e9"]),
    ],
)
def test_regions_include_their_inside_and_curves_do_not(domain, on, off):
    with working(120):
        assert as_domain(domain).poles_on(array(off + on)) == list(array(on))


@pytest.mark.parametrize(
    ("domain", "symmetric", "self_conjugate"),
    [
        ("[-inf, -pi] + [pi, inf]", True, True),
        ("[-2, -1] + [1, 3]", False, True),
        ("disc(-1, 0.5) + disc(1, 0.5)", True, True),
        ("circle(i, 1)", False, False),
        ("segment(-1-i, 1+i)", True, False),
    ],
)
def test_symmetries(domain, symmetric, self_conjugate):
    domain = as_domain(domain)
    assert (domain.is_symmetric, domain.is_self_conjugate) == (symmetric, self_conjugate)


def test_a_callable_curve_finds_the_parameter_of_a_point():
    spiral = curve(lambda t: t * mpmath.expj(t), (1, 20))
    with working(200):
        (arc,) = spiral.arcs()
        (x,) = arc.points(vector([mpfr(100) / 7]))
        assert isinstance(x, mpc) and abs(arc.parameter(x) - mpfr(100) / 7) < 1e-55
    assert spiral.text is None and not arc.is_closed
