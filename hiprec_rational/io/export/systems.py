"""The objects of scipy.signal and python-control, each with a way to evaluate it as they do."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, to_doubles
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.io.export.factored import to_complex
from hiprec_rational.io.export.probes import deviations
from hiprec_rational.io.export.state_space import StateSpace
from hiprec_rational.rational.function import Rational, core

# A frequency response that has lost half of a double's digits deserves a warning.
_RESPONSE_TOLERANCE = 1e-8
_RESPONSE_PROBES = 40


class Rounded(NamedTuple):
    """A model in doubles, and a function that evaluates it as its user would."""

    content: Any
    values: Callable[[Array], Array]


def scipy_state_space(r: Rational, system: StateSpace) -> Rounded:
    """The system as a `scipy.signal.StateSpace`."""
    from scipy import signal

    if r.degrees[0] > r.order:
        raise InputError(
            "The model grows at infinity, which scipy.signal.StateSpace cannot hold. "
            "Export it as scipy-zpk, control, npz or mat."
        )
    return Rounded(signal.StateSpace(system.A, system.B, system.C, system.D), system.values)


def scipy_zeros_poles_gain(r: Rational) -> Rounded:
    """A scalar r as a `scipy.signal.ZerosPolesGain`."""
    from numpy.polynomial.polynomial import polyvalfromroots
    from scipy import signal

    if core(r).p[0:1].size > 1:
        raise InputError(
            "Zeros, poles and a gain describe only a scalar model. Export it as scipy."
        )
    with working(2 * DOUBLE_BITS):
        gain = to_complex(core(r).p.flat[-1] / core(r).q[-1])
    zeros, poles = to_doubles(core(r).zeros), to_doubles(core(r).poles())
    system = signal.ZerosPolesGain(zeros, poles, gain.real if core(r).is_real else gain)
    return Rounded(system, lambda x: gain * polyvalfromroots(x, zeros) / polyvalfromroots(x, poles))


def scipy_warnings(r: Rational, system: Any) -> tuple[str, ...]:
    """Caveats for a SciPy object that holds r, but that SciPy's own functions would misread."""
    if not core(r).is_real:
        return (
            "The model has complex coefficients, and scipy.signal assumes real ones: freqresp, "
            "bode, step and lsim may drop imaginary parts or fail. Use the object's arrays "
            "directly, or export the model as python or npz.",
        )
    if core(r).p[0:1].size == 1 and not _freqresp_agrees(r, system):
        return (
            "scipy.signal.freqresp and bode fail or lose most digits on this object, since they "
            "multiply out its poles and zeros in doubles. Try the format scipy-zpk, control or "
            "python.",
        )
    return ()


def _freqresp_agrees(r: Rational, system: Any) -> bool:
    """Whether SciPy's frequency response is right, over the range of the poles' moduli."""
    from scipy import signal

    sizes = np.abs(to_doubles(core(r).poles()))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    low, high = (sizes.min(), sizes.max()) if len(sizes) else (1, 1)
    # The unequal margins keep the frequencies away from poles on the imaginary axis.
    frequencies = np.geomspace(low / np.e, high * np.pi, _RESPONSE_PROBES)
    with warnings.catch_warnings(action="ignore"):
        try:
            _, response = signal.freqresp(system, frequencies)
        except (ValueError, IndexError, TypeError):
            return False
    gap = deviations(r, 1j * frequencies, response).max()
    return bool(gap <= _RESPONSE_TOLERANCE * np.abs(response).max() < np.inf)


def control_state_space(r: Rational, system: StateSpace) -> Rounded:
    """The system as a continuous-time `control.StateSpace`."""
    model = _control(r).ss(system.A, system.B, system.C, system.D, dt=0)
    return Rounded(model, lambda x: _control_values(model, x))


def control_transfer_function(r: Rational) -> Rounded:
    """For a model that grows at infinity, since python-control has no descriptor systems."""
    control = _control(r)
    with working(2 * DOUBLE_BITS):
        p = to_doubles(core(r).p / core(r).q[-1]).reshape(len(core(r).p), *(r.shape or (1, 1)))
        q = to_doubles(core(r).q / core(r).q[-1])
    above = np.moveaxis(p[::-1], 0, -1).tolist()
    model = control.tf(above, [[q[::-1].tolist() for _ in row] for row in above], dt=0)
    return Rounded(model, lambda x: _control_values(model, x))


def _control(r: Rational) -> Any:
    if not core(r).is_real:
        raise InputError("python-control holds only real models. Export it as scipy, npz or mat.")
    return import_extra("control", "control")


def _control_values(model: Any, points: Array) -> Array:
    return np.moveaxis(model(points, squeeze=False, warn_infinite=False), -1, 0)
