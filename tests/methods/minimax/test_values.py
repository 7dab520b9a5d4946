"""Best errors that are known from elsewhere."""

import mpmath as mp
import pytest

import hiprec_rational as hr

# From the closed form of the interpolant of √x, which shares nothing with the general algorithm.
ABS_ERRORS = {
    2: "4.368901269207636157085597e-2",
    4: "8.501484704073829490297411e-3",
    10: "2.689570600851835099617876e-4",
    20: "4.875957512631913243588304e-6",
    28: "3.867557714725902029101082e-7",
    30: "2.173987820169794320532050e-7",
    40: "1.561328856994866816394441e-8",
    48: "2.381499690721783089227969e-9",
    76: "8.916358294918686087120194e-12",
    80: "4.392048409181786189839104e-12",
    210: "1.247737118670533696400592e-19",
}


@mp.workdps(60)
def distance(value, expected):
    return abs(value / mp.mpf(expected) - 1)


@pytest.mark.parametrize("n", ABS_ERRORS)
def test_abs(n):
    fit = hr.minimax("abs(x)", (-1, 1), (n, n))
    assert distance(fit.max_error, ABS_ERRORS[n]) < 1e-24
    assert distance(fit.lower_bound, ABS_ERRORS[n]) < 1e-24
    assert len(fit.alternation_points) == 2 * n + 3
    assert fit.verified_digits >= 20
    assert fit.converged and not fit.warnings


@pytest.mark.parametrize("n", [2, 10, 48, 80])
def test_sqrt_at_half_the_degree(n):
    fit = hr.minimax("sqrt(x)", (0, 1), (n // 2, n // 2), digits=25)
    assert distance(fit.max_error, ABS_ERRORS[n]) < 1e-24


@pytest.mark.parametrize(
    ("n", "expected"),  # From the coefficients of Carpenter, Ruttan and Varga.
    [
        (8, "1.172265211633490718e-8"),
        (16, "2.124853710495223749e-16"),
        (30, "5.980722882849695437e-30"),
    ],
)
def test_exponential_on_the_half_line(n, expected):
    fit = hr.minimax("exp(-x)", (0, "inf"), (n, n))
    assert distance(fit.max_error, expected) < 1e-18
    assert fit.alternation_points[-1] == mp.inf


def test_exponential_at_degree_64_follows_its_asymptote():
    fit = hr.minimax("exp(-x)", (0, "inf"), (64, 64))
    asymptote = 2 * mp.mpf("9.28902549192081891875") ** -64.5 * mp.exp(-1 / (12 * 64.5))
    assert distance(fit.max_error, asymptote) < 1e-9
    assert len(fit.alternation_points) == 130


@pytest.mark.parametrize(
    ("function", "degrees", "expected", "tolerance"),
    [
        # Trefethen, Approximation Theory and Approximation Practice, chapter 25.
        ("4*abs(x)", (4, 0), "0.27048360", 2e-8),
        ("16*abs(x)", (16, 0), "0.27948884", 2e-8),
        ("64*abs(x)", (64, 0), "0.28012659", 2e-8),
        # Pachón and Trefethen (2009), table 1, in double precision. An x that misses the cusp by
        # a rounding error changes the square root by 4e-9, so that row has only 8 digits.
        ("sin(exp(x))", (10, 0), "1.78623400e-6", 3e-9),
        ("sqrt(abs(x-0.1))", (10, 0), "0.11467954016268", 2e-8),
        ("min(sech(3*sin(10*x)), sin(9*x))", (10, 0), "0.33561414233366", 2e-14),
        # Chebfun's tests.
        ("exp(x)", (3, 3), "1.5506691e-7", 4e-8),
    ],
)
def test_published(function, degrees, expected, tolerance):
    fit = hr.minimax(function, (-1, 1), degrees, digits=20)
    assert distance(fit.max_error, expected) < tolerance


@pytest.mark.parametrize("alpha", ["0.1", "0.25", "0.75", "1.5"])
def test_powers_approach_stahls_limit(alpha):
    fit = hr.minimax(f"x^{alpha}", (0, 1), (40, 40), digits=25)
    assert len(fit.alternation_points) == 82
    assert distance(fit.lower_bound, fit.max_error) < 1e-24
    assert 0.1 < fit.max_error / hr.stahl_limit(40, alpha=alpha) < 1


def test_chebyshev_polynomial():
    fit = hr.minimax("x^7", (-1, 1), (6, 0), digits=50)
    assert distance(fit.max_error, 2**-6) < 1e-50


def test_pole_approximated_by_polynomials():
    fit = hr.minimax("1/(x-2)", (-1, 1), (30, 0), digits=50)
    with mp.workdps(60):
        assert distance(fit.max_error, (2 - mp.sqrt(3)) ** 30 / 3) < 1e-50


def test_zolotarev_relative_error():
    """c√x/(x + 1/10) is level at 1/100, 1/10 and 1."""
    fit = hr.minimax("1/sqrt(x)", ("1/100", 1), (0, 1), relative=True, digits=40)
    with mp.workdps(60):
        ratio = 2 * mp.sqrt(mp.mpf(1) / 10) / (1 + mp.mpf(1) / 10)
        assert distance(fit.max_error, (1 - ratio) / (1 + ratio)) < 1e-39


def test_against_baryrat():
    baryrat = pytest.importorskip("baryrat")
    _, info = baryrat.brasil(lambda x: (x + 0.1) ** 0.3, (0, 2), 3, tol=1e-7, info=True)
    fit = hr.minimax("(x+0.1)^0.3", (0, 2), (3, 3), digits=20)
    assert distance(fit.max_error, info.error) < 1e-6


def test_a_nearly_even_function_at_an_odd_degree_needs_a_pole_beside_an_end():
    """The value is from differential correction in multiprecision. The pole is 2e-13 from 1."""
    fit = hr.minimax("sqrt(x*(1-x))*exp(0.181*x)", (0, 1), (7, 7), digits=30)
    assert len(fit.alternation_points) == 16 and abs(fit.max_error - 1.2523681600571e-3) < 1e-15


@pytest.mark.parametrize("kink", ["0.01", "1/3", "1/7", "0.013"])
@pytest.mark.parametrize("power", ["1", "1/2"])
def test_a_kink_with_a_flat_side_is_no_jump(kink, power):
    fit = hr.minimax(f"max(0, 1 - x/({kink}))^({power})", (0, 1), (0, 0))
    assert fit.converged and fit.max_error == pytest.approx(0.5, rel=1e-14, abs=0)


@pytest.mark.parametrize(("f", "interval"), [("exp(-x)", (0, "1e30")), ("exp(x)", ("-1e30", 0))])
def test_values_that_underflow_show_no_symmetry(f, interval):
    on_the_half_line = hr.minimax("exp(-x)", (0, "inf"), (3, 3)).max_error
    fit = hr.minimax(f, interval, (3, 3))
    assert fit.max_error == pytest.approx(on_the_half_line, rel=1e-14, abs=0)


def test_a_start_whose_points_coincide_is_passed_over():
    fit = hr.minimax("max(0,0.01-x)^0.1", (0, 1), (2, 2), digits=15, force=True)
    assert fit.lower_bound == pytest.approx(fit.max_error, rel=1e-12, abs=0)


def test_a_nearly_degenerate_fit_whose_last_pole_is_beside_the_far_end():
    fit = hr.minimax("cos(11*x)/(1.75+x)", (-1, 1), (5, 5), digits=20)
    assert fit.max_error == pytest.approx(0.480262360421403, rel=1e-14, abs=0)
    assert len(fit.alternation_points) == 12
