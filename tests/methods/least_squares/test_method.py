"""Least squares against planted models, SciPy's optimiser and scikit-rf's vector fitting."""

import contextlib
import json
import pickle
import warnings
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.cli.main import main

S = 2j * np.pi * np.geomspace(1, 1e5, 51)
CIRCUIT = 29.1 + 46.7 / (1 + S * 46.7 * 10.4e-6)
LINE = np.linspace(-1, 1, 80)


def noise(level, shape, seed=0):
    real, imag = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return level * (real + 1j * imag)


def response(s, y):
    return hr.Samples(s, y, frequency_response=True)


def poles_of(fit):
    return np.array(fit.rational.poles(), dtype=complex)


def is_real(fit):
    return all(isinstance(c, mpmath.mpf) for c in fit.rational.denominator)


@pytest.mark.parametrize("level", [1e-4, 3e-3])
def test_the_circuit_comes_back_with_no_options(level):
    fit = hr.least_squares(response(S, CIRCUIT * (1 + noise(level, 51))))
    r = fit.rational
    assert (fit.order, fit.warnings, fit.unstable_poles) == (1, (), 0)
    assert is_real(fit) and fit.solved_in_doubles and "criterion" in fit.order_reason
    found = r.polynomial_part()[0], -r.residues()[0] / r.poles()[0], 1 / r.residues()[0]
    assert [float(v) for v in found] == pytest.approx([29.1, 46.7, 10.4e-6], rel=0.01, abs=0)


def test_a_linear_term_gives_the_inductance():
    samples = response(S, (CIRCUIT + 1e-4 * S) * (1 + noise(1e-4, 51)))
    constant, slope = hr.least_squares(samples, linear=True).rational.polynomial_part()
    assert [float(constant), float(slope)] == pytest.approx([29.1, 1e-4], rel=1e-3, abs=0)
    assert "linear option" in hr.least_squares(samples, order=2).warnings[0]


def test_twenty_poles_from_sixty_digits():
    with mpmath.workdps(60):
        s = [1j * 10**t for t in mpmath.linspace(-1, 3, 50)]
        samples = response(s, [sum(1 / (z + k) for k in range(1, 21)) for z in s])
    fit = hr.least_squares(samples, order=20, digits=70)
    assert is_real(fit) and not fit.solved_in_doubles and fit.rms_error < 1e-60
    with mpmath.workdps(60):
        assert all(abs(p + 20 - k) < 1e-20 for k, p in enumerate(fit.rational.poles()))


@pytest.mark.parametrize(
    ("x", "y", "options"),
    [
        (S, 1 / np.sqrt(1 + S / 300) + noise(1e-3, 51), {"relative": True}),
        (LINE, np.tanh(5 * LINE) + noise(1e-2, 80).real, {"weight": "2+x"}),
        (LINE + 0.1j, np.log(LINE - 0.2 + 0.3j) + noise(1e-2, 80), {"weight": 2 + LINE}),
    ],
)
def test_scipy_finds_no_lower_cost_nearby(x, y, options):
    fit = hr.least_squares(hr.Samples(x, y), order=2, **options)
    weights = 1 / abs(y) if "relative" in options else 2 + x.real

    def residual(parts):
        basis = np.column_stack([1 / (x[:, None] - parts[:2] - 1j * parts[2:]), x**0])
        basis = basis * weights[:, None]
        errors = basis @ np.linalg.lstsq(basis, y * weights)[0] - y * weights
        return np.concatenate([errors.real, errors.imag]) / np.sqrt(len(x))

    start = np.concatenate([poles_of(fit).real, poles_of(fit).imag])
    best = scipy.optimize.least_squares(residual, start, x_scale="jac", ftol=1e-14, xtol=1e-14)
    assert fit.converged
    assert float(fit.weighted_rms_error) == pytest.approx(np.linalg.norm(best.fun), rel=1e-9, abs=0)


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([(), (2, 2), (3, 1)]))
def test_planted_resonances_are_counted_and_found(seed, pairs, shape):
    rng, s = np.random.default_rng(seed), 1j * np.linspace(0.1, 10, 120)
    poles = -rng.uniform(0.05, 0.5, pairs) + 1j * (2 * np.arange(pairs) + rng.uniform(1, 2, pairs))
    residues = 1 + noise(0.3, (pairs, *shape), seed)
    y = sum(
        np.tensordot(1 / (s[:, None] - p), c, 1)
        for p, c in ((poles, residues), (poles.conj(), residues.conj()))
    )
    fit = hr.least_squares(response(s, y + 0.5 + noise(1e-3, y.shape, seed)), digits=20)
    assert (fit.order, fit.rational.shape) == (2 * pairs, shape)
    assert abs(poles_of(fit)[:, None] - poles).min(axis=0).max() < 2e-3


@pytest.mark.parametrize(("name", "order"), [("ring slot.s2p", 6), ("ring slot measured.s1p", 4)])
def test_no_worse_than_vector_fitting(name, order):
    skrf = pytest.importorskip("skrf")
    from skrf.vectorFitting import VectorFitting

    path = Path(skrf.__file__).parent / "data" / name
    network = skrf.Network(path)
    peer = VectorFitting(network)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer.vector_fit(n_poles_real=2, n_poles_cmplx=order // 2 - 1)
    ports = np.ndindex(network.s.shape[1:])
    errors = [peer.get_model_response(i, j, network.f) - network.s[:, i, j] for i, j in ports]
    fit = hr.least_squares(hr.read_samples(path), order=order, digits=20)
    assert fit.rms_error <= np.sqrt(np.mean(np.abs(errors) ** 2))
    assert (fit.order, fit.unstable_poles, fit.converged) == (order, 0, True)


def test_stability_is_a_constraint_that_can_be_lifted():
    samples = response(S, 1 / (S - 100) + 1 / (S + 3000))
    free = hr.least_squares(samples, order=2, stable=False, digits=20)
    assert poles_of(free) == pytest.approx([-3000, 100], rel=1e-10, abs=0)
    assert "unstable" in free.warnings[-1]
    assert hr.least_squares(samples, order=2, digits=20).unstable_poles == 0
    assert "turn `stable` off" in " ".join(hr.least_squares(samples, digits=20).warnings)


def test_an_integrator_is_held_at_the_axis():
    fit = hr.least_squares(response(S, CIRCUIT + 1e3 / (S - 0.01)), order=2, digits=20)
    assert fit.converged and fit.unstable_poles == 0 and abs(poles_of(fit)[1]) < 1e-5
    assert "just left of the imaginary axis" in fit.warnings[0]


def test_the_back_ends_agree_on_the_minimum():
    samples = hr.sample("exp(x)", hr.points.chebyshev(20))
    fast, plain, double = (
        hr.least_squares(samples, order=3, backend=name) for name in ("fast", "mpmath", "float64")
    )
    assert is_real(fast) and fast.verified_digits >= 15
    assert fast.max_error > mpmath.mpf("1.5506691e-7") > fast.rms_error  # The best error.
    with mpmath.workdps(40):
        assert abs(fast.rational.poles()[0] - plain.rational.poles()[0]) < 1e-25
    assert float(double.rms_error) == pytest.approx(float(fast.rms_error), rel=1e-6, abs=0)


def test_a_tolerance_gives_the_lowest_order():
    samples = hr.sample("exp(x)", hr.points.chebyshev(24))
    fit = hr.least_squares(samples, tol="1e-18", digits=40)
    assert fit.order == 7 and fit.rms_error < 1e-18
    assert hr.least_squares(samples, order=6, digits=40).rms_error > 1e-17


def test_a_tolerance_below_the_noise_fails_unless_forced():
    samples = hr.Samples(LINE, 1 / (LINE + 2) + noise(1e-3, 80).real)
    with pytest.raises(hr.ConvergenceError, match="above the tolerance") as caught:
        hr.least_squares(samples, tol=1e-9)
    assert caught.value.best.order == 1
    assert "tolerance" in hr.least_squares(samples, tol=1e-9, order=2, force=True).warnings[-1]


@pytest.mark.parametrize(
    ("text", "poles"), [("1/(x+2)^2", [-2, -2]), ("3+1/(x^2+4)", [-2j, 2j]), ("7", [])]
)
def test_rational_functions_are_recovered(text, poles):
    fit = hr.least_squares(hr.sample(text, hr.points.linspace(12)), digits=40)
    assert sorted(poles_of(fit), key=np.imag) == pytest.approx(poles, abs=1e-15)
    assert fit.max_error < 1e-35


def test_neither_units_nor_the_origin_matter():
    y = 1 / (1 + 25 * LINE**2) + noise(1e-3, 80).real
    plain = hr.least_squares(hr.Samples(LINE, y), order=2, digits=30)
    moved = hr.Samples([f"{2000 + x:.17f}e-400" for x in LINE], [f"{v:.17f}e500" for v in y])
    ratio = hr.least_squares(moved, order=2, digits=30).rms_error / plain.rms_error
    assert abs(ratio / mpmath.mpf("1e500") - 1) < 1e-9


def test_a_narrow_resonance_among_many_samples():
    s = 1j * np.linspace(1, 10, 8000)
    y = 1 / (s + 3) + 1e-4 / (s * s + 1e-4 * s + 25.02) + noise(1e-5, 8000)
    fit = hr.least_squares(response(s, y), order=3, backend="float64")
    assert fit.rms_error < 1.45e-5


def test_a_zero_weight_leaves_out_an_outlier():
    y = np.where(np.arange(80) == 7, 100, 1 / (LINE + 2))
    fit = hr.least_squares(hr.Samples(LINE, y), weight=y < 100, digits=20)
    assert poles_of(fit) == pytest.approx([-2], abs=1e-13)
    assert fit.weighted_rms_error < 1e-15 < 10 < fit.rms_error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 2}, "4 samples determine at most order 1"),
        ({"order": -1}, "at least 0"),
        ({"weight": [1, 2]}, "each of the 4 samples"),
        ({"weight": "x-2"}, "not negative, but is -1 at x = 1"),
        ({"weight": "1/(x-1)"}, "finite"),
        ({"weight": [0] * 4}, "zero at every sample"),
        ({"relative": True}, "undefined at x = 2"),
        ({"stable": "yes"}, "True or False"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.least_squares(hr.Samples([1, 2, 3, 4], [1, 0, 2, 5]), **options)


def test_the_command_saves_a_model_that_pickles_exports_and_sweeps(tmp_path, capsys):
    data, model = tmp_path / "circuit.txt", tmp_path / "model.json"
    z = CIRCUIT * (1 + noise(1e-4, 51))
    np.savetxt(data, np.column_stack([S.imag, z.real, z.imag]))
    line = f"least-squares --data {data} --frequency-unit rad/s --no-stable --json --save {model}"
    with contextlib.suppress(SystemExit):
        main(line.split())
    printed = json.loads(capsys.readouterr().out)
    loaded = hr.load(model)
    assert loaded.to_dict() == printed and printed["order"] == 1
    assert "def " in hr.export(loaded, "python").content
    fit = hr.least_squares(hr.read_samples(data, frequency_unit="rad/s"), stable=False)
    assert pickle.loads(pickle.dumps(fit)).to_dict() == printed
    grid = {"method": "least-squares", "data": data, "frequency_unit": "rad/s", "order": [0, 1]}
    errors = hr.sweep(grid, out=tmp_path / "runs", workers=0)["max_error"]
    assert errors[0] > 20 and float(errors[1]) == pytest.approx(float(fit.max_error), 1e-4, 0)


@pytest.mark.parametrize(
    ("function", "poles"),
    [(lambda s: 2 + 1 / s, [0]), (lambda s: s / (s * s + 9) + 1 / (s + 1), [-1, 3j, -3j])],
)
def test_no_pole_is_spent_on_the_margin_of_stability(function, poles):
    s = 1j * np.geomspace(0.1, 100, 40)
    fit = hr.least_squares(response(s, function(s)))
    assert fit.order == len(poles) and fit.unstable_poles == 0
    assert max(abs(poles_of(fit) - pole).min() for pole in poles) < 1e-14


def test_a_series_capacitor_at_forty_digits():
    with mpmath.workdps(40):
        s = [1j * 10**t for t in mpmath.linspace(-1, 2, 40)]
        samples = response(s, [2 + 1 / z + 3 / (z + 7) for z in s])
    fit = hr.least_squares(samples)
    assert fit.order == 2 and "undamped" in fit.order_reason
    assert min(abs(pole + 7) for pole in fit.rational.poles()) < 1e-28
