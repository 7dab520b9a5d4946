"""Sample points of five kinds, as recipes that serve any precision.

On an interval [-b, b], `count` points lie in mirror pairs, n = count/2 of them in [a, b]:

    linspace    equally spaced from a to b
    logspace    geometrically spaced from a to b
    chebyshev   the Chebyshev points of the first kind on [a, b]
    newman      b·exp(-k/√n) for k = 1…n, where a plays no part
    zolotarev   b·dn((k - ½)K′/n; ℓ′) with ℓ = a/b

On any other interval, all `count` points are laid over the interval itself.

Every function takes the same options: `interval`; `inner`, which is a (2^-10, times b if b < 1);
`origin`, which adds 0 if the interval holds it; and `endpoints`, which adds the interval's ends.

>>> len(newman(8).evaluate(digits=30))
9
"""

from collections.abc import Callable
from typing import Any

from hiprec_rational.problem.points import Points, make_points

__all__ = ["chebyshev", "linspace", "logspace", "newman", "zolotarev"]


def _maker(kind: str) -> Callable[..., Points]:
    def make(
        count: int,
        *,
        interval: Any = (-1, 1),
        inner: Any = None,
        origin: bool = True,
        endpoints: bool = False,
    ) -> Points:
        return make_points(
            kind, count, interval=interval, inner=inner, origin=origin, endpoints=endpoints
        )

    make.__name__ = make.__qualname__ = kind
    make.__doc__ = f"A recipe for `count` {kind} points. See `hiprec_rational.points`."
    return make


linspace = _maker("linspace")
logspace = _maker("logspace")
chebyshev = _maker("chebyshev")
newman = _maker("newman")
zolotarev = _maker("zolotarev")
