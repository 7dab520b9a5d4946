"""A blend of the least singular vectors of A, in which no entry is negligible.

If the columns of A fall into groups that barely interact, each singular vector lives on one group.
The least one is then zero on all the others. A blend Σ v_k·(v_kᴴc)/σ_k² = (AᴴA)⁻¹c takes a part
from each (Trefethen and Wilber, arXiv:2408.14092). It is the w that minimises ‖Aw‖/|cᴴw|.

Here c is chosen so that w nearly minimises ‖Aw‖ over the geometric mean of the |w_j|, whose
stationary points have c_j = 1/conj(w_j). Each group then has a share of ‖Aw‖² in proportion to its
size, whatever its singular values. Where one singular value lies far below all others and its
vector has no tiny entry, w is that vector.
"""

from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, conjugate, elementwise

# One round balances groups that do not interact at all. The second serves those that do a little.
_ROUNDS = 2


def blended_vector(
    minimiser: Callable[[Array], tuple[Array, mpfr]], start: Array
) -> tuple[Array, mpfr]:
    """What `minimiser(c)`, which minimises ‖Aw‖/|cᴴw|, returns for the c that balances w.

    `start` is the first c. Only the phases of its entries have a lasting effect.
    """
    found = minimiser(start)
    for _ in range(_ROUNDS):
        w = found[0]
        if (w == 0).any() or ((u := minimiser(1 / conjugate(w))[0]) == 0).any():
            break
        # A group that is too large in w is too small in u by the same factor.
        found = minimiser(1 / conjugate(u * elementwise(gmpy2.sqrt, np.abs(w / u))))
    return found
