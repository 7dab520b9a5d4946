"""The lower bound on the best error that any weights on the samples give.

If |w·(f − p/q)| ≤ E on the domain, then Σ λ_i·|w·(f·q − p)|² ≤ E²·Σ λ_i·|q|² for all λ_i ≥ 0 at any
of its points. So E is at least the root of the least ratio of these sums over all p and q, which is
a generalised singular value. This is Lawson's bound, and it holds whether or not p/q has poles.
"""

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.minimax.plane.chart import Rows

# Each entry of a chart is right to the last bit, and QR and the SVD add about this much a column.
_ROUNDING = 4 * np.finfo(float).eps
# Lawson's steps on the weights alone. Their exponent changes by these factors as they gain or lose.
_ASCENT_STEPS, _GROWTH, _SHRINKAGE = 150, 1.2, 0.4


def lower_bound(rows: Rows, weights: Array) -> float:
    """The bound, in the chart's unit, less all that rounding in doubles could have added to it."""
    return _least_ratio(rows, weights)[0]


def raised_bound(rows: Rows, weights: Array) -> float:
    """The best bound that Lawson's iteration reaches from these weights.

    A minimum's own multipliers are the best weights only if they close the gap (Ruttan's case).
    """
    bound, y = _least_ratio(rows, weights)
    exponent = 1.0
    for _ in range(_ASCENT_STEPS):
        errors = np.nan_to_num(np.abs(rows.errors(y)))
        trial = weights * (errors / errors.max()) ** exponent
        value, vector = _least_ratio(rows, trial / trial.sum())
        if value > bound:
            bound, y, weights, exponent = value, vector, trial / trial.sum(), exponent * _GROWTH
        else:
            exponent *= _SHRINKAGE
    return bound


def _least_ratio(rows: Rows, weights: Array) -> tuple[float, Array]:
    """The least ‖a·y‖/‖b·y‖ in the weighted norm, and its y."""
    roots = np.sqrt(weights)[:, None]
    a, b = (np.linalg.qr(roots * part, mode="r") for part in (rows.a, rows.b))
    _, values, vectors = np.linalg.svd(a)
    if not values[-1] > _ROUNDING * values[0]:
        return 0.0, vectors[-1].conj()
    whitening = vectors.conj().T / values
    _, gains, directions = np.linalg.svd(b @ whitening)
    spread = (values[0] + np.linalg.norm(b) / gains[0]) / values[-1]
    doubt = _ROUNDING * len(a) * spread
    return max(1 - doubt, 0) / gains[0], whitening @ directions[0].conj()
