import mpmath as mp
import pytest

import hiprec_rational as hr


def powers(n):
    return [mp.exp(-k / mp.sqrt(n)) for k in range(1, n)]


def formula(n, x):
    plus, minus = (mp.fprod(sign * x + a for a in powers(n)) for sign in (1, -1))
    return x * (plus - minus) / (plus + minus)


@pytest.mark.parametrize(
    ("n", "degrees"), [(2, (2, 0)), (9, (8, 8)), (10, (10, 8)), (41, (40, 40))]
)
@mp.workdps(60)
def test_formula_type_and_error(n, degrees):
    fit = hr.newman(n, digits=40)
    assert fit.rational.degrees == degrees
    for x in map(mp.mpf, ("-0.7", "1e-5", "1")):
        assert abs(fit(x) / formula(n, x) - 1) < 1e-39
    at = fit.max_error_at
    assert abs(abs(abs(at) - formula(n, at)) / fit.max_error - 1) < 1e-38
    grid = (mp.exp(-mp.mpf(k) / 20) for k in range(300))
    assert (
        0.99 * fit.max_error < max(abs(x - formula(n, x)) for x in grid) < fit.max_error * 1.000001
    )


@pytest.mark.parametrize("n", [4, 5, 30, 200])
def test_between_the_bounds(n):
    assert hr.bulanov_bound(n) < hr.newman(n).max_error < hr.newman_bounds(n)[1]


def test_first_is_zero():
    assert hr.newman(1).max_error == 1


@pytest.mark.parametrize("n", [5, 9, 15])
@mp.workdps(80)
def test_loewner_reproduces_it_from_its_interpolation_points(n):
    """r/x² is strictly proper, of order n − 1, and interpolates 1/|x| at the 2n − 2 points ±aᵏ."""
    x = sorted(sign * a for a in powers(n) for sign in (1, -1))
    fit = hr.loewner(hr.Samples(x, [1 / abs(point) for point in x]), order=n - 1, digits=70)
    newman = hr.newman(n, digits=70)
    for point in map(mp.mpf, ("0.003", "-0.37", "1", "5")):
        assert abs(point**2 * fit(point) / newman(point) - 1) < 1e-45


@pytest.mark.parametrize("n", [0, 2.5, "3", 10**9])
def test_refusals(n):
    with pytest.raises(hr.InputError):
        hr.newman(n)
