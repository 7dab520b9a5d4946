"""Real and multi-port systems, against exact answers and pyMOR's figures on measured files."""

import random
from pathlib import Path

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr


def sorted_poles(fit):
    return sorted(fit.rational.poles(), key=lambda pole: (pole.real, pole.imag))


def is_real(realization):
    matrices = realization.E, realization.A, realization.B, realization.C
    return all(isinstance(entry, mpmath.mpf) for matrix in matrices for entry in matrix)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("directions", ["block", "tangential"])
@pytest.mark.parametrize("options", [{}, {"order": 3}, {"order": 3, "backend": "mpmath"}])
def test_a_row_of_three_poles_and_its_transpose(transpose, directions, options):
    def row(s):
        values = mpmath.matrix([[1 / (s + k) for k in (1, 2, 3)]])
        return values.T if transpose else values

    samples = hr.sample(row, [k * 1j for k in range(1, 9)])
    fit = hr.loewner(samples, directions=directions, digits=40, **options)
    assert fit.rational.shape == ((3, 1) if transpose else (1, 3))
    assert all(abs(p - q) < 1e-30 for p, q in zip(sorted_poles(fit), [-3, -2, -1], strict=True))


def test_conjugate_samples_give_a_real_model():
    left, right = [0, 1j, -1j, 3j, -3j], [1, 2j, -2j, 4j, -4j]
    samples = hr.sample("1/(x + 1) + 2/(x + 3)", left + right)
    fit = hr.loewner(samples, left=left, right=right, digits=40)
    assert fit.order == 2 and is_real(fit.realization)
    assert all(abs(p - q) < 1e-35 for p, q in zip(sorted_poles(fit), [-3, -1], strict=True))
    real = fit.pencil.real_form()
    assert all(isinstance(entry, mpmath.mpf) for entry in real.L)
    with mpmath.workdps(40):
        for name in ("L", "Ls"):
            spectra = [mpmath.svd(getattr(p, name), compute_uv=False) for p in (real, fit.pencil)]
            assert mpmath.norm(spectra[0] - spectra[1]) < 1e-37
        assert (
            mpmath.norm(real.W * real.L.T * real.V - fit.pencil.W * fit.pencil.L.H * fit.pencil.V)
            < 1e-37
        )


def test_tied_singular_values_still_give_a_real_model():
    samples = hr.sample(
        lambda s: mpmath.eye(2) / (s + 1), [1j, 2j, 3j, 5j], frequency_response=True
    )
    fit = hr.loewner(samples, digits=40)
    assert is_real(fit.realization) and fit.max_error < 1e-35


def test_twenty_poles_in_a_row_are_recovered_from_sixty_digits(tmp_path):
    with mpmath.workdps(70):
        frequencies = [mpmath.mpf(mpmath.nstr(10**t, 60)) for t in mpmath.linspace(-1, 3, 200)]
        values = [sum(1 / (1j * w + k) for k in range(1, 21)) for w in frequencies]
        rows = [
            ",".join(mpmath.nstr(c, 60) for c in (w, v.real, v.imag))
            for w, v in zip(frequencies, values, strict=True)
        ]
    (tmp_path / "sum.csv").write_text("\n".join(rows))
    samples = hr.read_samples(tmp_path / "sum.csv", frequency_unit="rad/s")
    poles = sorted_poles(hr.loewner(samples, digits=58))
    assert all(abs(p - k) < 1e-15 for p, k in zip(poles, range(-20, 0), strict=True))
    poles = sorted_poles(hr.loewner(samples, order=20, backend="float64", force=True))
    assert max(min(abs(p + k) for p in poles) for k in range(1, 21)) > 0.3


def test_the_unit_of_frequency_does_not_change_the_fit():
    points = [k * 1j for k in range(1, 30)]
    slow = hr.sample("1/sqrt(x + 1)", points, frequency_response=True)
    fast = hr.sample("1/sqrt(x/1e9 + 1)", [p * 10**9 for p in points], frequency_response=True)
    errors = [hr.loewner(samples, order=5, digits=40).rms_error for samples in (slow, fast)]
    assert abs(errors[0] - errors[1]) < 1e-25 * errors[0]


def test_the_order_is_chosen_above_the_noise():
    rng, s = random.Random(5), 1j * np.linspace(0.1, 5, 120)
    clean = 1 / (s**2 + 0.2 * s + 1) + 2 / (s**2 + 0.3 * s + 9) + 1 / (s + 2)
    noisy = [value + complex(rng.gauss(0, 1e-5), rng.gauss(0, 1e-5)) for value in clean]
    fit = hr.loewner(hr.Samples(s, noisy, frequency_response=True), digits=30)
    assert fit.order == 5 and "noise" in fit.order_reason
    assert fit.rms_error < 3e-5


@pytest.mark.parametrize("function", ["1/(x - 0.01) + 1/(x**2 - 0.02*x + 4)", "x + 1/(x - 0.01)"])
def test_stable_reflects_poles_and_its_realization_matches(function):
    samples = hr.sample(function, [k * 0.25j for k in range(1, 21)], frequency_response=True)
    plain, stable = (hr.loewner(samples, stable=flag, digits=40) for flag in (False, True))
    assert plain.unstable_poles == plain.order and "unstable" in plain.warnings[0]
    assert stable.unstable_poles == 0 and is_real(stable.realization)
    assert all(abs(pole.real + 0.01) < 1e-15 for pole in stable.rational.poles())
    system = stable.realization
    with mpmath.workdps(50):
        value = system.C * mpmath.lu_solve(0.7j * system.E - system.A, system.B) + system.D
        assert abs(value[0] - stable(0.7j)) < 1e-35


@pytest.mark.parametrize(
    ("name", "order", "pymor_rms"),
    [("ring slot.s2p", 6, 7.74e-5), ("ring slot measured.s1p", 6, 7.38e-2)],
)
def test_measured_files_fit_as_well_as_in_pymor(name, order, pymor_rms):
    samples = hr.read_samples(Path(pytest.importorskip("skrf").__file__).parent / "data" / name)
    assert hr.loewner(samples, order=order, digits=25).rms_error < 1.1 * pymor_rms
    assert hr.loewner(samples, order=order, refit=True, digits=25).rms_error < pymor_rms


def test_a_two_port_model_is_pymors():
    reductors = pytest.importorskip("pymor.reductors.loewner")
    s = 1j * np.linspace(0.05, 1, 16)
    values = np.array([[[np.exp(-z), 1 / (z + 1)], [1 / (z + 1), np.sqrt(z + 0.3)]] for z in s])
    theirs = reductors.LoewnerReductor(s, values).reduce(r=5).transfer_function.eval_tf(0.4j)
    ours = hr.loewner(hr.Samples(s, values, frequency_response=True), order=5, digits=30)(0.4j)
    # pyMOR starts the alternation on the left, which transposes the model of symmetric data.
    assert np.array(ours.T.tolist(), dtype=complex) == pytest.approx(theirs, rel=1e-9, abs=0)


def test_real_frequencies_given_as_points_are_refused():
    with pytest.raises(hr.InputError, match="x = iω"):
        hr.loewner(hr.Samples([1, 2, 3], [1j, 2, 3], frequency_response=True))


@pytest.mark.parametrize("digits", [30, 31])
@pytest.mark.parametrize("function", ["1/x + 1/(x + 1)", "1/(x - 1) + 1/(x + 1)"])
def test_a_pole_on_the_axis_or_opposite_another_is_made_stable(function, digits):
    samples = hr.sample(function, [k * 0.25j for k in range(1, 21)], frequency_response=True)
    assert hr.loewner(samples, digits=digits).unstable_poles == 1
    assert hr.loewner(samples, digits=digits, stable=True).unstable_poles == 0


@pytest.mark.parametrize(
    "function",
    [
        lambda s: 1 / (s + 1) ** 2,
        lambda s: 1 / (s + 1) ** 4 + 1 / (s + 3),
        lambda s: 1 / s**2,
        lambda s: s / (s**2 + s + 4) ** 2,
        lambda s: 1 / (s + 1) / (s + 1 + mpmath.mpf(10) ** -15),
    ],
)
def test_a_refit_keeps_its_digits_at_multiple_and_close_poles(function):
    samples = hr.sample(function, [k * 0.25j for k in range(1, 21)], frequency_response=True)
    fit = hr.loewner(samples, refit=True, digits=40)
    system = fit.realization
    assert is_real(system)
    with mpmath.workdps(150):
        s = mpmath.mpc(0, "0.7")
        value = system.C * mpmath.lu_solve(s * system.E - system.A, system.B) + system.D
        assert abs(value[0] - function(s)) < 1e-36
        assert abs(fit(s) - function(s)) < 1e-36


def test_a_stable_double_integrator_keeps_both_poles():
    samples = hr.sample("1/x**2", [k * 0.25j for k in range(1, 21)], frequency_response=True)
    fit = hr.loewner(samples, stable=True, digits=40)
    assert (fit.order, fit.unstable_poles) == (2, 0)
    assert fit.rms_error < 1e-17
