"""The error of a double-precision model as a careful double-precision code would measure it.

It evaluates the method's own backward-stable form, never the coefficients, and it is given the
places where the error peaks, which a grid would miss.
"""

from typing import Any

import numpy as np

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, array, from_doubles, to_doubles, vector
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.io.export.probes import interval_probes
from hiprec_rational.io.export.tables import stable_barycentric
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.rational.forms.realization import arrays_of

# This stands for an infinite end, and its cube is still a double.
_LARGEST_POINT = 1e100


@reproducible()
def measured_in_doubles(double: Fit, reference: Fit) -> Any:
    """The largest error at the peaks of both fits' errors, or on the samples for data."""
    with working(DOUBLE_BITS), np.errstate(all="ignore"):
        x, y = _targets(double, reference)
        errors = np.abs(_values(double, x).reshape(len(x), -1) - y.reshape(len(x), -1)).max(axis=1)
        if (weight := target_of(double).weight) is not None:
            errors *= np.abs(to_doubles(weight.limit_values(from_doubles(x))))
        if target_of(double).relative:
            errors /= np.abs(y)
        return to_mpmath(float(np.nanmax(errors)))


def _targets(double: Fit, reference: Fit) -> tuple[Array, Array]:
    target = target_of(double)
    if not target.is_continuum:
        table = target.table()
        return to_doubles(table.x), to_doubles(table.y)
    function, domain = target.continuum()
    curves = (ErrorCurve(fit.rational, target) for fit in (double, reference))
    # A double code does not land on a pole, so it takes the peaks of a curve that has none.
    peaks = [peak.x for curve in curves if not curve.poles for peak in curve.extrema()]
    sampled = [] if peaks or target.samples is None else list(target.table().x)
    ends = [arc.point(t) for arc in domain.arcs() for t in arc.span]
    x = to_doubles(vector([*ends, *peaks, *sampled]))
    x = np.unique(np.where(np.isinf(x), np.sign(x.real) * _LARGEST_POINT, x))
    return x, to_doubles(function.limit_values(from_doubles(x)))


def _values(fit: Any, x: Array) -> Array:
    if hasattr(fit, "realization") and not hasattr(fit, "barycentric"):
        e, a, b, c, d = map(to_doubles, arrays_of(fit.realization))
        return np.array([c @ _solution(point * e - a, b) + d for point in x])
    form = fit.barycentric if hasattr(fit, "barycentric") else _barycentric_form(fit, x)
    nodes, weights = to_doubles(array(form.nodes)), to_doubles(array(form.weights))
    values = np.array(
        [to_doubles(array(v if fit.rational.shape else [v])).ravel() for v in form.values]
    )
    terms = weights / (x[:, None] - nodes)
    result = terms @ values / terms.sum(axis=1, keepdims=True)
    at_node, node = np.nonzero(x[:, None] == nodes)
    result[at_node] = values[node]
    return result


def _solution(matrix: Array, sides: Array) -> Array:
    try:
        return np.linalg.solve(matrix, sides)
    except np.linalg.LinAlgError:  # The point is a pole.
        return np.full(sides.shape, np.nan)


def _barycentric_form(fit: Fit, x: Array) -> Any:
    probes = interval_probes(fit.rational, x[0], x[-1])
    return stable_barycentric(fit.rational, probes)
