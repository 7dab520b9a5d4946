"""Scaled Loewner matrices, and the default fit of noisy data, which uses them."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

import hiprec_rational as hr

NEWMAN = hr.sample("abs(x)", hr.points.newman(64))
# From mpmath's SVD at 60 digits.
BALANCED_VALUES = {
    1: "0.4092350072553058589148356",
    2: "0.2934072075935539513227663",
    11: "1.725815516843680669040478e-4",
    21: "9.43569721820797202520958e-8",
}


@pytest.mark.parametrize(
    "compute",
    [
        lambda: hr.spectrum(NEWMAN, scaling="balanced"),
        lambda: hr.loewner(NEWMAN, order=20, scaling="balanced"),
        lambda: hr.balanced(NEWMAN, order=20),
    ],
)
def test_balanced_singular_values(compute):
    result = compute()
    assert result.scaling == result.to_dict()["scaling"] == "balanced"
    with mpmath.workdps(40):
        for k, value in BALANCED_VALUES.items():
            assert abs(result.singular_values[k - 1] / mpmath.mpf(value) - 1) < 1e-24


def test_a_function_and_its_values_scale_the_rows_and_columns():
    samples = hr.sample("exp(x)", hr.points.chebyshev(10))
    plain = hr.spectrum(samples, digits=40).pencil
    with mpmath.workdps(40):
        rows, columns = (
            mpmath.diag([2 + x for x in side]) for side in (plain.left_points, plain.right_points)
        )
        expected = mpmath.svd_r(rows * plain.L * columns, compute_uv=False)
        numbers = [2 + x for x in samples.evaluate(digits=40)[0]]
        for scaling in ("2+x", lambda x: -2 - x, numbers):
            found = hr.spectrum(samples, scaling=scaling, digits=40).singular_values
            assert all(abs(found[k] / expected[k] - 1) < 1e-25 for k in range(4))


def test_a_scaling_leaves_a_rational_function_as_it_is():
    samples = hr.sample("(x+1)/(x^2+2)", hr.points.linspace(20))
    for scaling in ("balanced", "1e30*exp(5*x)"):
        assert abs(hr.loewner(samples, scaling=scaling, digits=40)(2) - 0.5) < 1e-30


def test_on_the_imaginary_axis_they_are_hankel_singular_values():
    a, b = np.diag([-1.0, -10.0]), np.ones((2, 1))
    gramian = solve_continuous_lyapunov(a, -b @ b.T)
    points = 1j * np.logspace(-4, 5, 400)
    samples = hr.sample("1/(x+1)+1/(x+10)", points, frequency_response=True)
    found = hr.spectrum(samples, scaling="balanced", projection="loewner", digits=20)
    expected = np.linalg.eigvalsh(gramian)[::-1]
    assert [float(v) for v in found.singular_values] == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scaling": "balanced", "partition": "same"}, "its own partition"),
        ({"scaling": [1, 2]}, "each of the 65 samples"),
        ({"scaling": "1/x"}, "not finite at x = 0"),
        ({"scaling": "0*x"}, "zero at every sample"),
        ({"scaling": 3}, "scaling is 'balanced'"),
    ],
)
def test_bad_scalings(options, cause):
    with pytest.raises(hr.InputError, match=cause):
        hr.spectrum(NEWMAN, **options)


def test_points_off_the_axes_cannot_be_balanced():
    with pytest.raises(hr.InputError, match="real axis"):
        hr.spectrum(hr.sample("exp(x)", [1, 1j, -1, -1j]), scaling="balanced")


def circuit(noise, digits=17):
    s = 2j * np.pi * np.logspace(0, 5, 51)
    errors = np.random.default_rng(0).normal(size=(51, 2)) @ [1, 1j]
    z = (29.1 + 46.7 / (1 + s * 46.7 * 10.4e-6)) * (1 + noise * errors)
    values = z if digits > 16 else [f"{v.real:.{digits}g}{v.imag:+.{digits}g}j" for v in z]
    return hr.Samples(s, values, frequency_response=True)


@pytest.mark.parametrize("samples", [circuit(1e-4), circuit(1e-2), circuit(0, 4)])
def test_the_default_finds_a_noisy_circuits_three_values(samples):
    fit = hr.loewner(samples)
    (pole,), (residue,) = fit.poles, fit.residues
    found = [float(v.real) for v in (fit(1e30), -residue / pole, 1 / residue)]
    assert found == pytest.approx([29.1, 46.7, 10.4e-6], rel=0.02, abs=0)
    assert not any("duplicates" in text or "least-squares" in text for text in fit.warnings)


def test_a_fit_far_above_the_noise_names_least_squares():
    fit = hr.loewner(circuit(1e-4), order=1)
    assert fit.rms_error > 1 and any("least-squares" in text for text in fit.warnings)


def test_only_near_duplicates_are_called_so():
    x = np.linspace(0, 1, 200)
    for points, expected in ((x, False), (np.append(x, x[50] + 1e-7), True)):
        samples = hr.Samples(points, np.exp(points).astype(np.float16))
        warnings = hr.loewner(samples, order=2).warnings
        assert any("near duplicates" in text for text in warnings) == expected
