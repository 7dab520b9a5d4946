"""AAA on given samples: against SciPy, exact rational data and the published errors."""

import pickle
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import AAA

import hiprec_rational as hr

BACKENDS = ["fast", "mpmath", "float64"]


def equispaced(count):
    return [Fraction(2 * k, count - 1) - 1 for k in range(count)]


def assert_poles(fit, expected, tolerance):
    """`expected` maps each pole to its residue."""
    found = list(zip(fit.rational.poles(), fit.rational.residues(), strict=True))
    assert len(found) == len(expected)
    with mpmath.workdps(80):
        for pole, residue in expected.items():
            pole, residue = mpmath.mpmathify(pole), mpmath.mpmathify(residue)
            assert min(abs(p - pole) + abs(r - residue) for p, r in found) < tolerance


def said(fit, words):
    return any(words in sentence for sentence in fit.warnings)


@pytest.mark.parametrize("backend", ["fast", "float64"])
@pytest.mark.parametrize("case", ["smooth", "kink", "complex"])
def test_the_support_points_are_scipys(backend, case):
    x = np.sort(np.random.default_rng(1).uniform(-1, 1, 200))
    if case == "complex":
        x = x + 0.5j * np.cos(7 * x)
    y = {"smooth": np.exp(x) * np.sin(9 * x), "kink": abs(x - 0.2), "complex": np.tan(2 * x)}[case]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        peer = AAA(x, y, rtol=1e-10, clean_up=False)
    fit = hr.aaa(hr.Samples(x, y), tol="1e-10", digits=25, backend=backend)
    assert [complex(z) for z in fit.barycentric.nodes] == list(peer.support_points)
    history = [float(step.max_error) for step in fit.history]
    np.testing.assert_allclose(history, peer.errors, rtol=1e-3, atol=1e-12)


# Gosea and Antoulas's table of errors at order 28.
@pytest.mark.parametrize(
    ("kind", "printed"),
    [
        ("linspace", 1.0909e-4),
        ("chebyshev", 7.4823e-5),
        ("logspace", 1.5441e-4),
        ("zolotarev", 1.7575e-4),
    ],
)
def test_the_published_errors(kind, printed):
    fit = hr.aaa(hr.sample("abs(x)", getattr(hr.points, kind)(2048)), degree=28, digits=25)
    assert fit.order == 28 and fit.max_error_samples < fit.max_error < 1.01 * printed


@pytest.mark.parametrize("function", ["abs(x)*exp(x)", lambda x: mpmath.sqrt(x + 0.1j)])
def test_the_fast_back_end_agrees_with_the_textbook(function):
    samples = hr.sample(function, hr.points.chebyshev(30))
    fast, slow = (hr.aaa(samples, degree=7, digits=40, backend=b) for b in BACKENDS[:2])
    assert fast.barycentric.nodes == slow.barycentric.nodes
    with mpmath.workdps(40):
        for ours, theirs in zip(fast.history, slow.history, strict=True):
            assert abs(ours.max_error / theirs.max_error - 1) < 1e-28
        assert abs(fast.max_error_samples / fast.history[-1].max_error - 1) < 1e-28


def test_ties_break_alike_at_every_precision():
    samples = hr.sample("abs(x)", hr.points.newman(128))
    low, high = (hr.aaa(samples, degree=30, digits=digits) for digits in (25, 70))
    assert list(map(float, low.barycentric.nodes)) == list(map(float, high.barycentric.nodes))
    assert hr.aaa(samples, degree=30).verified_digits >= 15


@settings(max_examples=10)
@given(st.dictionaries(st.integers(2, 9), st.integers(1, 9), min_size=1, max_size=5))
def test_rational_data_are_recovered(residues):
    x = equispaced(25)
    y = [sum(c / (t - pole) for pole, c in residues.items()) for t in x]
    assert_poles(hr.aaa(hr.Samples(x, y), digits=60), residues, 1e-30)


@pytest.mark.parametrize("lawson", [0, 3])
def test_every_form_is_the_same_function(lawson):
    fit = hr.aaa(hr.sample("abs(x-1/3)", equispaced(40)), degree=6, lawson=lawson, digits=40)
    fit = pickle.loads(pickle.dumps(fit))
    form, system = fit.barycentric, fit.realization
    assert system.E.rows == 8
    with mpmath.workdps(60):
        for x in (mpmath.mpf("0.123"), mpmath.mpc(2, 1)):
            terms = [w / (x - z) for w, z in zip(form.weights, form.nodes, strict=True)]
            assert abs(mpmath.fdot(terms, form.values) / sum(terms) - fit(x)) < 1e-35
            state = mpmath.lu_solve(x * system.E - system.A, system.B)
            assert abs((system.C * state)[0] - fit(x)) < 1e-35
    keys = fit.to_dict()
    assert [step["degree"] for step in keys["history"]] == list(range(7))
    assert float(keys["max_error_samples"]) == pytest.approx(
        float(fit.max_error_samples), rel=1e-14, abs=0
    )


@pytest.mark.parametrize("backend", BACKENDS)
class TestHardInputs:
    @pytest.mark.parametrize("degree", [1, 2, 3, None])
    def test_a_zero_weight_is_noticed(self, backend, degree):
        x, y = [1, 2, 3, 4, 5], [1, 1, 1, 1, 2]
        fit = hr.aaa(hr.Samples(x, y), degree=degree, digits=20, backend=backend)
        true_error = max(abs(fit(t) - value) for t, value in zip(x, y, strict=True))
        for reported in (fit.max_error, fit.history[-1].max_error):
            assert abs(reported - true_error) < 1e-13
        assert true_error == pytest.approx(0 if degree is None else 1, abs=1e-12)

    @pytest.mark.parametrize("goal", [{"tol": "1e-8"}, {"degree": 20}])
    def test_few_samples_past_a_kink_are_not_taken_for_rounding(self, backend, goal):
        fit = hr.aaa(hr.sample("abs(x - 0.3)", hr.points.newman(64)), backend=backend, **goal)
        assert said(fit, "Past a kink") and not said(fit, "digits. Try")
        # SciPy's AAA has the same error at degree 6.
        assert float(fit.max_error_samples) == pytest.approx(1.75360953e-2, rel=1e-6, abs=0)

    def test_repeated_points(self, backend):
        x = [*equispaced(11), Fraction(-1), Fraction(1)]
        fit = hr.aaa(hr.Samples(x, [1 / (t + 2) for t in x]), backend=backend)
        assert_poles(fit, {-2: 1}, 1e-12)

    def test_a_nan_is_dropped_by_name(self, backend):
        fit = hr.aaa(hr.sample("sin(x)/x", equispaced(21)), digits=18, backend=backend)
        assert said(fit, "x = 0 ") and abs(fit(0) - 1) < 1e-12

    def test_a_complex_pole_from_real_points(self, backend):
        fit = hr.aaa(hr.sample(lambda z: 1 / (z - 2j), range(10)), digits=20, backend=backend)
        assert_poles(fit, {2j: 1}, 1e-12)

    @pytest.mark.parametrize("exact", [True, False])
    def test_a_forced_degree_leaves_only_true_poles(self, backend, exact):
        x = equispaced(50) if exact else list(np.linspace(-1, 1, 50))
        samples = hr.Samples(x, [1 / (1 + 25 * t * t) for t in x])
        fit = hr.aaa(samples, degree=10, digits=25, backend=backend)
        assert_poles(fit, {0.2j: -0.1j, -0.2j: 0.1j}, 1e-12)
        assert said(fit, "spurious")

    @pytest.mark.parametrize(("across", "up"), [(0, 3000), (0, -3000), (3000, 0), (-3000, 3000)])
    def test_scaling(self, backend, across, up):
        def fit(a, b):
            x = equispaced(16)
            samples = hr.Samples([a * t for t in x], [b * abs(t - Fraction(1, 7)) for t in x])
            return hr.aaa(samples, degree=4, lawson=2, digits=20, backend=backend)

        plain, scaled = fit(1, 1), fit(Fraction(2) ** across, Fraction(2) ** up)
        value = mpmath.ldexp(scaled(mpmath.ldexp(0.3, across)), -up)
        assert abs(value - plain(0.3)) < 1e-13

    @pytest.mark.parametrize(
        ("y", "at_seven"), [([0] * 5, 0), ([3] * 5, 3), ([3], 3), ([3, 5], 17)]
    )
    def test_trivial_data(self, backend, y, at_seven):
        fit = hr.aaa(hr.Samples(range(len(y)), y), degree=3, lawson=2, digits=20, backend=backend)
        assert max(fit.rational.degrees) <= 1 and abs(fit(7) - at_seven) < 1e-12


def test_clean_up_can_be_switched_off():
    x = np.linspace(-1, 1, 50)
    samples = hr.Samples(x, 1 / (1 + 25 * x**2))
    assert hr.aaa(samples, degree=10, cleanup=False, digits=30).order == 10


def test_noise_of_unknown_size_is_cleaned_up():
    x = equispaced(50)
    y = [1 / (1 + 25 * t * t) + Fraction(k**3 % 17, 10**30) for k, t in enumerate(x)]
    fit = hr.aaa(hr.Samples(x, y), degree=10, digits=60)
    assert_poles(fit, {"0.2j": "-0.1j", "-0.2j": "0.1j"}, 1e-25)


@pytest.mark.parametrize(("stride", "degree"), [(1, 60), (3, None)])
def test_clean_up_spares_poles_that_cluster_at_a_singularity(stride, degree):
    with mpmath.workdps(70):
        x = [mpmath.mpf(10) ** (mpmath.mpf(-30) * k / 299) for k in range(0, 300, stride)]
    fit = hr.aaa(hr.sample("sqrt(x)", x), degree=degree, digits=60)
    assert max(fit.rational.degrees) == fit.history[-1].degree
    assert fit.max_error_samples < 1e-13
    assert min(map(abs, fit.rational.poles())) < 1e-25
    assert min(map(abs, fit.rational.residues())) < 1e-36


def test_too_few_digits_are_never_silent():
    samples = hr.sample("exp(x)", equispaced(41))
    for goal in ({"degree": 12}, {"tol": "1e-30"}):
        with pytest.raises(hr.PrecisionError, match="Try") as caught:
            hr.aaa(samples, digits=15, **goal)
        assert hr.aaa(samples, digits=caught.value.suggested_digits, **goal).max_error < 1e-29
        assert said(hr.aaa(samples, digits=15, force=True, **goal), "all rounding")
    assert hr.aaa(samples, degree=15).order == 15


def test_interpolation_is_not_mistaken_for_rounding():
    assert not hr.aaa(hr.sample("abs(x)", hr.points.newman(8)), degree=4, digits=20).warnings


def test_the_tolerance_is_relative_and_a_miss_is_reported():
    samples = hr.sample("1e9*exp(x)", equispaced(41))
    *_, before, last = hr.aaa(samples, tol="1e-9", digits=25).history
    assert last.max_error <= mpmath.e < before.max_error
    assert said(hr.aaa(samples, tol="1e-9", degree=2, digits=25), "not met")


def test_the_default_tolerance_minds_the_data():
    x = np.linspace(-1, 1, 60)
    assert hr.aaa(hr.Samples(x, np.exp(x)), digits=60).order == 6
    assert hr.aaa(hr.sample("exp(x)", x), digits=60).max_error_samples < 3e-45
    noisy = np.exp(x[:12]) + 1e-3 * np.cos(1e4 * x[:12] ** 2)
    assert said(hr.aaa(hr.Samples(x[:12], noisy), digits=20), "follows any noise")


@pytest.mark.parametrize(
    "options",
    [
        {"degree": -1},
        {"degree": 10**9},
        {"tol": -1},
        {"tol": 0},
        {"lawson": 1.5},
        {"backend": "x"},
        {"interval": (0, 1)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(hr.InputError):
        hr.aaa(hr.Samples([1, 2], [3, 4]), **options)
