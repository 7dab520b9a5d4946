"""The SVD of an exact matrix, with each singular value right relative to its own size."""

import numpy as np

from hiprec_rational.arithmetic.arrays import exponents, zeros
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.linalg.exact import modular
from hiprec_rational.linalg.exact.confirmation import confirmed, shared_bits, without_noise
from hiprec_rational.linalg.exact.entries import ExactMatrix
from hiprec_rational.linalg.singular.svd import SVD, svd

# A run errs by a few roundings of σ₁. With these extra bits it therefore gives all the digits of
# the values within _SHALLOW_BITS of σ₁, which for most random matrices is all of them.
_GUARD_BITS, _SHALLOW_BITS = 20, 16


def exact_svd(a: ExactMatrix, count: int) -> SVD:
    """The `count` leading triplets. A singular value is 0 only if it is exactly 0."""
    with extra_bits(_GUARD_BITS):
        first = svd(a.rounded(), count)
    sizes = exponents(first.s)
    shallow = np.count_nonzero(first.s.astype(bool) & (sizes >= sizes[0] - _SHALLOW_BITS))
    rank = count if shallow == count else min(count, modular.rank(a))
    u, values, v = first.u, first.s[:rank], first.v
    if rank > shallow:
        coarse, fine = confirmed(
            lambda: svd(a.perturbed(), count),
            lambda coarse, fine: shared_bits(coarse.s[None, :rank], fine.s[None, :rank]),
            a.real.size,
            "the smallest singular values",
        )
        u, values, v = fine.u, without_noise(coarse.s, fine.s)[:rank], fine.v
    return SVD(+u, np.append(+values, zeros(count - rank)), +v)
