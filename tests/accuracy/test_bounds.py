import mpmath as mp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr


@given(st.integers(4, 10**6))
def test_formulas(n):
    found = [
        *hr.newman_bounds(n, digits=50),
        hr.bulanov_bound(n, digits=50),
        hr.stahl_limit(n, digits=50),
        hr.stahl_limit(n, alpha="1.3", digits=50),
    ]
    with mp.workdps(80):
        root, alpha = mp.sqrt(n), mp.mpf("1.3")
        expected = [
            mp.exp(-9 * root) / 2,
            3 * mp.exp(-root),
            mp.exp(-mp.pi * mp.sqrt(n + 1)),
            8 * mp.exp(-mp.pi * root),
            4 ** (1 + alpha) * abs(mp.sinpi(alpha)) * mp.exp(-2 * mp.pi * mp.sqrt(alpha * n)),
        ]
        assert all(abs(a / b - 1) < 1e-50 for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize("n", [4, 12, 30])
def test_best_errors_obey_them(n):
    least = hr.minimax("abs(x)", (-1, 1), (n, n), digits=15).max_error
    lower, upper = hr.newman_bounds(n)
    assert lower < hr.bulanov_bound(n) < least < hr.stahl_limit(n) < upper


def test_whole_powers_have_no_error():
    assert hr.stahl_limit(5, alpha=2) == 0


def test_bernstein_constant_against_computed_errors():
    n = range(16, 49, 4)
    values = [hr.minimax(f"{k}*abs(x)", (-1, 1), (k, 0), digits=30).max_error for k in n]
    limit = hr.richardson(n, values, power=2)
    with mp.workdps(30):
        assert abs(limit.value - hr.bernstein_constant()) < limit.error < 1e-15


@pytest.mark.parametrize(
    "call",
    [
        lambda: hr.newman_bounds(3),
        lambda: hr.bulanov_bound(-1),
        lambda: hr.stahl_limit(2.5),
        lambda: hr.stahl_limit(4, alpha=0),
        lambda: hr.stahl_limit(4, digits=0),
        lambda: hr.bernstein_constant(digits=34),
    ],
)
def test_refusals(call):
    with pytest.raises(hr.InputError):
        call()
