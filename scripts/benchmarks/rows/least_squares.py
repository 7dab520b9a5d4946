"""Least squares. `vector_fitting.py` sets it beside scikit-rf on measured files."""

from rows import Row


def many_samples():
    """Least squares at order 20, on 50,000 samples of ten resonances with noise of 1e-3"""
    import numpy as np

    import hiprec_rational as hr

    rng, s = np.random.default_rng(0), 1j * np.linspace(0.1, 100, 50_000)
    poles = -rng.uniform(0.2, 2, 10) + 1j * np.linspace(5, 95, 10)
    values = (1 / (s[:, None] - poles) + 1 / (s[:, None] - poles.conj())).sum(axis=1)
    values += 1e-3 * rng.normal(size=(len(s), 2)) @ [1, 1j]
    return hr.least_squares(hr.Samples(s, values, frequency_response=True), order=20).max_error


def twenty_poles():
    """Least squares for the poles −1 … −20, from 200 samples of 60 digits"""
    import mpmath

    import hiprec_rational as hr

    with mpmath.workdps(60):
        s = [1j * 10**t for t in mpmath.linspace(-1, 3, 200)]
        values = [sum(1 / (z + k) for k in range(1, 21)) for z in s]
    return hr.least_squares(hr.Samples(s, values, frequency_response=True), order=20).max_error


ROWS = [
    Row("least-squares-50000", many_samples, units=3, megabytes=1000, error_below=6e-3),
    Row("least-squares-twenty-poles", twenty_poles, error_below=1e-59),
]
