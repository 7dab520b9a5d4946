"""What `aaa` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    identity,
    imag_part,
    real_part,
    to_list,
    to_matrix,
    zeros,
)
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.methods.fit import Fit
from hiprec_rational.rational.forms.barycentric import Barycentric, BarycentricCore
from hiprec_rational.rational.forms.realization import Realization


@dataclass(frozen=True, repr=False)
class AAAStep(Result):
    """One step of AAA: its `degree`, and its `max_error` on the samples."""

    degree: int
    max_error: Real


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AAAFit(Fit):
    """A `Fit` by AAA.

    Attributes:
        max_error_samples: The largest error at the samples. For a function, `max_error` is on the
            whole domain.
        history: An `AAAStep` for each greedy step.
        lawson_errors: The largest error at the samples after each Lawson step.
    """

    max_error_samples: Real
    history: tuple[AAAStep, ...]
    lawson_errors: tuple[Real, ...] = ()
    _quotient: BarycentricCore = field(repr=False)
    _is_real_system: bool = field(repr=False)

    @cached_property
    def barycentric(self) -> Barycentric:
        """r(x) = Σ w_j·f_j/(x − z_j) / Σ w_j/(x − z_j): the nodes z, values f and weights w.

        After Lawson's iteration or a refit of noisy data, the values are r's own.
        """
        values = self._node_values()
        listed = [to_matrix(v) for v in values] if self.rational.shape else to_list(values.flat)
        quotient = self._quotient
        return Barycentric(to_list(quotient.nodes), listed, to_list(quotient.denominator))

    @cached_property
    def realization(self) -> Realization:
        """Gosea and Antoulas's form r(x) = C(xE − A)⁻¹B (arXiv:2005.02736), real if r is.

        With e a vector of ones: E = diag(1, …, 1, 0), A = diag(z, 1) − B·eᵀ, B = (w, 1)ᵀ and
        C = (f, 0). For matrix values, each entry of E, A and B is a multiple of the identity.
        The size is n + 2, and the state has u_j = w_j/(x − z_j) / Σ w_k/(x − z_k).
        """
        values, size = self._node_values(), len(self._quotient.nodes) + 1
        with working(2 * bits_for(self.digits)):
            states = np.diag(np.append(self._quotient.nodes, mpfr(1))) + zeros(size, size)
            b, ones = np.append(self._quotient.denominator, mpfr(1)), zeros(size) + 1
            c = np.concatenate([values, zeros(1, *values.shape[1:])])
            if self._is_real_system:
                states, b, ones, c = _in_real_coordinates(states, b, ones, c)
            e = identity(size)
            e[-1, -1] = mpfr(0)
            unit = identity(c.shape[2])
            e, a, b = (np.kron(part, unit) for part in (e, states - np.outer(b, ones), b[:, None]))
            return Realization(e, a, b, np.hstack(list(c)))

    def _node_values(self) -> Array:
        """Shaped (nodes, outputs, inputs)."""
        with working(bits_for(self.digits)):
            values = self._quotient.numerator / self._quotient.denominator[:, None]
        return values.reshape(len(values), *(self.rational.shape or (1, 1)))

    def _details(self) -> dict[str, Any]:
        form = self.barycentric
        return {
            "max_error_samples": self.max_error_samples,
            "history": [{"degree": s.degree, "max_error": s.max_error} for s in self.history],
            "lawson_errors": self.lawson_errors or None,
            "barycentric": {"nodes": form.nodes, "values": form.values, "weights": form.weights},
        }

    def _summary(self) -> list[tuple[str, str]]:
        rows = super()._summary()
        if self._target.domain is not None:
            rows.append(("on the samples", self._brief(self.max_error_samples)))
        if self.lawson_errors:
            rows.append(("Lawson steps", str(len(self.lawson_errors))))
        return rows


def _in_real_coordinates(states: Array, b: Array, ones: Array, c: Array) -> list[Array]:
    """Replace the states u and ū of each pair of conjugate nodes by Re u and Im u."""
    nodes = list(states.diagonal())
    for j, node in enumerate(nodes):
        if node.imag > 0 and node.conjugate() in nodes:
            k = nodes.index(node.conjugate())
            states[j, k], states[k, j] = -node.imag, node.imag
            b[k], ones[j], ones[k] = b[j].imag, mpfr(2), mpfr(0)
            c[j], c[k] = 2 * real_part(c[j]), -2 * imag_part(c[j])
    return [real_part(part) for part in (states, b, ones, c)]
