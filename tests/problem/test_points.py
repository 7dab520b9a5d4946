"""Points, samples and partitions."""

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.domain import as_domain
from hiprec_rational.problem.partition import divide

FORMULAS = {
    "linspace": lambda k, n, a: a + (k - 1) * (1 - a) / (n - 1),
    "logspace": lambda k, n, a: a ** (mpmath.mpf(n - k) / (n - 1)),
    "chebyshev": lambda k, n, a: (
        (a + 1) / 2 + (a - 1) / 2 * mpmath.cospi(mpmath.mpf(2 * k - 1) / (2 * n))
    ),
    "newman": lambda k, n, a: mpmath.exp(-k / mpmath.sqrt(n)),
    "zolotarev": lambda k, n, a: mpmath.ellipfun(
        "dn", (k - 0.5) * mpmath.ellipk(1 - a * a) / n, m=1 - a * a
    ),
}


@pytest.mark.parametrize("kind", FORMULAS)
def test_each_kind_follows_its_formula(kind):
    points = getattr(hr.points, kind)(14).evaluate(digits=50)
    with mpmath.workdps(70):
        positive = sorted(FORMULAS[kind](k, 7, mpmath.mpf(2) ** -10) for k in range(1, 8))
        assert points[7] == 0 and points == [-x for x in reversed(points)]
        assert all(abs(x / y - 1) < 1e-50 for x, y in zip(points[8:], positive, strict=True))


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize("interval", [(0, 1), (2, 500), (-3, 0), (-1, 2), ("0.1", "pi")])
def test_other_intervals_hold_all_the_points(kind, interval):
    recipe = getattr(hr.points, kind)(7, interval=interval, origin=False, endpoints=True)
    points = [float(x) for x in recipe.evaluate(digits=30)]
    ends = [np.pi if end == "pi" else float(end) for end in interval]
    assert 7 <= len(points) <= 9 and [points[0], points[-1]] == ends
    assert (np.diff(points) > 1e-9).all()


def test_points_that_the_precision_cannot_tell_apart_ask_for_digits():
    with pytest.raises(hr.PrecisionError, match="Try"):
        hr.points.chebyshev(4000).evaluate(digits=4)


@pytest.mark.parametrize(
    ("name", "left", "right"),
    [
        ("alternating", [-2, 2], [-3, -1, 0, 1, 3]),
        ("same", [-3, -1, 1, 3], [-3, -1, 0, 1, 3]),
        ("split", [-3, -2, -1], [0, 1, 2, 3]),
        ("hermite", range(-3, 4), range(-3, 4)),
    ],
)
def test_partitions_keep_mirror_pairs_together(name, left, right):
    x = np.array([2, -1, 0, 3, -3, 1, -2])
    sets = divide(array(x), name)
    assert (sorted(x[sets.left]), sorted(x[sets.right])) == (list(left), list(right))


def test_samples_drop_what_is_not_finite_by_name_and_refuse_contradictions():
    fit = hr.loewner(hr.sample("sin(x)/x", hr.points.linspace(20)), order=4, digits=30)
    assert fit.warnings == ("The sample at x = 0 is not finite and was dropped.",)
    assert hr.Samples([1, 2, 3], [4, "nan", 6]).evaluate(digits=9) == ([1, 3], [4, 6])
    with pytest.raises(hr.InputError, match=r"x = 0\.5 is repeated"):
        hr.Samples(["0.5", 0.5], [1, 2])


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2], [1], "2 points but 1 values"),
        ([], [], "no samples"),
        ([1, "inf"], [1, 2], "finite"),
        ([1, 2], [[1, 2], [3]], "of one size"),
        (3, [1], "sequence"),
    ],
)
def test_malformed_samples_are_refused(x, y, message):
    with pytest.raises(hr.InputError, match=message):
        hr.Samples(x, y)


@pytest.mark.parametrize("kind", ["linspace", "logspace", "chebyshev", "zolotarev"])
def test_a_mirrored_union_and_the_imaginary_axis_are_laid_like_an_interval(kind):
    make = getattr(hr.points, kind)
    plain = make(12, inner="1/64", origin=False).evaluate(digits=30)
    assert make(12, interval="[-1, -1/64] + [1/64, 1]").evaluate(digits=30) == plain
    turned = make(12, interval="segment(-i, i)", inner="1/64", origin=False).evaluate(digits=30)
    assert sorted(x.imag for x in turned) == plain and not any(x.real for x in turned)


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize(
    "domain",
    [
        "[0, 1] + [1.1, 2] + [5, 9]",
        "[-3, -2] + [-1, 1] + [2, 3]",
        "polygon(0, 1, 1+i, i)",
        "disc(-1, 0.5) + segment(1, 2+i) + [3, 4]",
        "curve(t + i*t^2, 0, 1)",
    ],
)
def test_every_kind_lays_all_its_points_on_any_domain(kind, domain):
    points = getattr(hr.points, kind)(26, interval=domain, origin=False).evaluate(digits=30)
    with working(100):
        assert len(as_domain(domain).poles_on(array(points))) == 26


def test_points_are_even_on_a_circle_and_crowd_toward_corners():
    points = hr.points.chebyshev(12, interval="circle(0, 1)").evaluate(digits=30)
    with mpmath.workdps(30):
        assert all(abs(x**12 - 1) < 1e-29 for x in points)
        assert {x.conjugate() for x in points} == set(points)
    square = hr.points.logspace(40, interval="polygon(0, 1, 1+i, i)", inner="1e-6", origin=False)
    distances = sorted(abs(x - (1 + 1j)) for x in square.evaluate(digits=30))
    assert distances[:2] == pytest.approx([1e-6, 1e-6], rel=1e-9, abs=0)
