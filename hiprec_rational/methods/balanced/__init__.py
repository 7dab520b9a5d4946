"""The balanced Loewner method: the best error of every order, and a near-best fit, from one SVD."""

from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.balanced.problem import BalancedProblem
from hiprec_rational.methods.balanced.result import BalancedFit
from hiprec_rational.problem.domain import DomainLike, as_domain
from hiprec_rational.problem.function import FunctionLike, as_function
from hiprec_rational.problem.samples import Samples
from hiprec_rational.problem.target import Target

__all__ = ["BalancedFit", "BalancedProblem", "balanced"]


def balanced(
    samples: Samples | FunctionLike,
    interval: DomainLike | None = None,
    *,
    order: int | None = None,
    tol: RealLike | None = None,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> BalancedFit:
    """A near-best fit of type (r, r) with no pole on the interval, from one SVD.

    The Loewner matrix is scaled by Löwner's weights. Its singular value σ_(r+1) is then within a
    few percent of the best error, and the singular vector gives the poles, as in
    Carathéodory–Fejér approximation. At strong singularities a few Newton steps then move them.
    The fit is typically within 1.2 times the best.

    Args:
        samples: A real function, as an expression or a callable, whose samples are then graded
            and refined as needed. Or real `Samples`, of which an order r needs 2r + 2. Of more
            than 2500, the SVD takes a subset, and the fit all.
        interval: For a function: an interval, finite or not, or a union of intervals. The default
            is [−1, 1].
        order: r. The fit's own order is lower where that does as well, as for an even function.
        tol: In place of `order`: the lowest order whose maximum error is at most this. With
            neither, the order is that at which σ reaches 1e-13·max|f|, or the noise of the data.
        digits: The working precision. By default it follows from the error, and a measurement at
            a higher precision confirms `verify` digits of that.
        backend: "fast", "mpmath" or "float64", for the SVD.
        verify: The digits of the error to confirm.
        force: Warn, and do not fail, where the digits or the tolerance cannot be reached.

    Returns:
        A `BalancedFit`, with `singular_values`, `best_error_estimate` (σ_(r+1)), `lower_bound`
        (σ_(r+1)/2), and `limited_at` where the samples and not the order limit the fit.

    >>> fit = balanced("abs(x)", (-1, 1), order=20)
    >>> print(f"{fit.lower_bound:.1e} < {fit.best_error_estimate:.1e} < {fit.max_error:.1e}")
    2.4e-06 < 4.7e-06 < 5.3e-06
    """
    if isinstance(samples, Samples):
        if interval is not None:
            raise InputError("An interval goes with a function. Samples bring their own.")
        target = Target.of(samples)
    else:
        target = Target(as_function(samples), as_domain((-1, 1) if interval is None else interval))
    if target.domain is not None and not target.domain.is_real:
        raise InputError(f"balanced works on the real line, not on {target.domain}. Try aaa.")
    problem = BalancedProblem(target, get_backend(backend).name)
    return problem.fit(order=order, tol=tol, digits=digits, verify=verify, force=force)
