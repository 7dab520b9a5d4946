from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hiprec_rational.methods.minimax.machine.lattice import reduce_lattice


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_no_nearby_lattice_point_is_closer(seed):
    random = np.random.default_rng(seed)
    basis, target = random.integers(-99, 100, (3, 7)), random.integers(-150, 151, 7)
    least = min(
        np.abs(target + z @ basis).max() for z in np.array(list(product(range(-5, 6), repeat=3)))
    )
    # The same lattice and coset, in a skewed basis and far from 0.
    skewed = np.array([[1, 10**20, 7], [0, 1, 10**9], [0, 0, 1]], dtype=object) @ basis.astype(
        object
    )
    residual = reduce_lattice(skewed, target.astype(object) + 12345 * skewed[0]).closest()
    assert np.abs(residual).max() <= least
    multiples = np.linalg.lstsq(basis.T, (residual - target).astype(float))[0]
    assert (np.rint(multiples).astype(int) @ basis == residual - target).all()
