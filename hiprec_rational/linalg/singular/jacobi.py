"""The SVD of a graded matrix in doubles, with every singular value accurate relative to itself."""

import math

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.products.threads import scipy_part

# Doubles cannot tell apart the vectors of singular values that are relatively closer than this.
_CLUSTER_GAP = 1e-4
# In bits below its first pivot, a window holds the pivots from the top to the bottom, which doubles
# can. It yields the singular values down to a gap between the cut and the end.
_WINDOW_TOP, _WINDOW_CUT, _WINDOW_END, _WINDOW_BOTTOM = -100, 400, 500, 620
# In log₂ of the determinant. It is below what callers take for a tie between singular values.
_DETERMINANT_TOLERANCE = 5e-11


def cluster_ends(log_values: Array) -> Array:
    """The counts at which descending log₂ σ can be cut without dividing a cluster."""
    return np.flatnonzero(-np.diff(log_values, append=-np.inf) * np.log(2) > _CLUSTER_GAP) + 1


def graded_log_values(rx: Array, log_pivots: Array, ry: Array) -> Array:
    """log₂ σ alone, as `graded_svd` gives it.

    Bidiagonalisation is several times faster than Jacobi's method, and nearly always as accurate
    on a graded matrix. Since the determinant is known, the product of its values shows whether.
    """
    depths = log_pivots[0] - log_pivots
    if depths[-1] < _WINDOW_CUT:
        values = np.linalg.svd((rx * np.exp2(-depths)) @ ry.conj().T, compute_uv=False)
        with np.errstate(divide="ignore"):
            logs = np.log2(values)
        excess = math.fsum(logs + depths - np.log2(np.abs(rx.diagonal() * ry.diagonal())))
        if abs(excess) < _DETERMINANT_TOLERANCE:
            return logs + log_pivots[0]
    return graded_svd(rx, log_pivots, ry)[1]


def graded_svd(rx: Array, log_pivots: Array, ry: Array) -> tuple[Array, Array, Array]:
    """U, log₂ σ and V of rx·diag(d)·ryᴴ, for upper triangular rx and ry and descending d.

    It takes a window of the exponent range at a time. Pivots far outside a window are clipped,
    since how far outside they are does not show in doubles.
    """
    lefts, logs, rights = [], [], []
    done = 0
    while done < len(log_pivots):
        anchor = log_pivots[done]
        pivots = np.exp2(-np.clip(anchor - log_pivots, _WINDOW_TOP, _WINDOW_BOTTOM))
        core = (rx * pivots) @ ry.conj().T
        u, values, v = _complex_jacobi(core) if np.iscomplexobj(core) else _jacobi(core)
        depths = np.append(-np.log2(values), np.inf)
        # Cut at the widest gap near the window's end, so that no cluster is divided.
        cuts = np.flatnonzero((depths[:-1] < _WINDOW_END) & (depths[1:] > _WINDOW_CUT))
        stop = cuts[np.argmax(np.diff(depths)[cuts])] + 1
        lefts.append(u[:, done:stop])
        rights.append(v[:, done:stop])
        logs.append(anchor - depths[done:stop])
        done = stop
    return np.hstack(lefts), np.concatenate(logs), np.hstack(rights)


def _jacobi(core: Array) -> tuple[Array, Array, Array]:
    """Drmač and Veselić's method. QR iteration loses the small values when large ones tie."""
    values, v, u, *_ = scipy_part("linalg").lapack.dgejsv(core.T, joba=0, jobr=0, jobt=0, jobp=0)
    return u, values, v


def _complex_jacobi(core: Array) -> tuple[Array, Array, Array]:
    """SciPy has no complex Jacobi SVD. The real form has each triplet twice: keep one of two."""
    size = len(core)
    u, values, v = _jacobi(np.block([[core.real, -core.imag], [core.imag, core.real]]))
    u, v = u[:size] + 1j * u[size:], v[:size] + 1j * v[size:]
    lefts, kept, rights = [], [], []
    for cluster in np.split(np.arange(2 * size), cluster_ends(np.log2(values))[:-1]):
        pivots = scipy_part("linalg").qr(u[:, cluster], mode="r", pivoting=True)[1]
        chosen = cluster[np.sort(pivots[: len(cluster) // 2])]
        q, r = np.linalg.qr(u[:, chosen])
        lefts.append(q)
        rights.append(v[:, chosen] @ np.linalg.inv(r))
        kept.append(values[chosen])
    return np.hstack(lefts), np.concatenate(kept), np.hstack(rights)
