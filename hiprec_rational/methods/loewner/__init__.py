"""The Loewner framework: a rational model from the SVD of the divided differences of samples."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hiprec_rational.arithmetic.public_types import NumbersLike, RealLike
from hiprec_rational.methods.loewner.problem import loewner_problem
from hiprec_rational.methods.loewner.results import LoewnerFit, Spectrum
from hiprec_rational.methods.loewner.scaling import ScalingLike
from hiprec_rational.problem.samples import Samples

__all__ = ["LoewnerFit", "Spectrum", "loewner", "series", "spectrum"]


def loewner(
    samples: Samples,
    *,
    order: int | None = None,
    tol: RealLike | None = None,
    partition: str = "alternating",
    left: NumbersLike | None = None,
    right: NumbersLike | None = None,
    projection: str = "auto",
    directions: str = "block",
    scaling: ScalingLike | None = None,
    stable: bool = False,
    refit: bool = False,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> LoewnerFit:
    """Fit r(x) = C (xE − A)⁻¹ B to samples (Gosea and Antoulas, arXiv:2005.02736).

    The points are divided into a left set μ and a right set λ. The matrices of divided differences
    of f and of x·f, L and Ls, are then projected on their leading singular vectors.

    Args:
        samples: From `hr.sample`, `hr.Samples` or `hr.read_samples`.
        order: How many singular vectors to keep.
        tol: In place of `order`: keep those with σ_k/σ_1 > `tol`. With neither, the order is chosen
            from the singular values, and `order_reason` says why. Noisy data then get the balanced
            scaling, the order at which the noise begins, and refitted residues.
        partition: "alternating", "split", "same" or "hermite".
        left, right: In place of `partition`: the points of each set.
        projection: "loewner" takes the SVD of L alone, as the paper does. "stacked" takes those of
            [L, Ls] and [L; Ls], which also see a feedthrough. "auto" stacks for frequency
            responses, matrix values and rational functions with a polynomial part.
        directions: "block" or "tangential", for matrix values.
        scaling: Factors on the rows and columns of L and Ls: an expression or callable in x, a
            number for each sample, or "balanced". For real points "balanced" means Löwner's weights
            on the strictly alternating partition, with which σ_(r+1) estimates the best error of
            order r. On the imaginary axis it means quadrature weights, which give Hankel singular
            values.
        stable: Reflect any unstable poles into the left half-plane, and then refit.
        refit: Keep the poles, and fit the residues and a constant by least squares.
        digits: The working precision. By default it rises until a run at a higher one confirms the
            result.
        backend: "fast", or "mpmath" or "float64" as cross-checks.
        verify: With automatic precision, the digits to confirm.
        force: Warn, and do not fail, where the precision cannot resolve the order.

    Returns:
        A `LoewnerFit`.

    >>> import hiprec_rational as hr
    >>> fit = loewner(hr.sample("abs(x)", hr.points.newman(256)), order=54, digits=30)
    >>> f"{fit.max_error:.6e}"
    '1.648624e-06'
    """
    problem = loewner_problem(
        samples,
        partition=partition,
        left=left,
        right=right,
        projection=projection,
        directions=directions,
        scaling=scaling,
        backend=backend,
    )
    return problem.fit(
        order=order, tol=tol, stable=stable, refit=refit, digits=digits, verify=verify, force=force
    )


def series(samples: Samples, *, reserve: int | None, **options: Any) -> Callable[..., LoewnerFit]:
    """`loewner` as a function of `order` or `tol`, with one SVD for all orders up to `reserve`."""
    of_matrix = ("partition", "projection", "directions", "scaling", "backend")
    shared = {name: options.pop(name) for name in of_matrix if name in options}
    return partial(loewner_problem(samples, reserve=reserve, **shared).fit, **options)


def spectrum(
    samples: Samples,
    *,
    partition: str = "alternating",
    left: NumbersLike | None = None,
    right: NumbersLike | None = None,
    projection: str = "auto",
    directions: str = "block",
    scaling: ScalingLike | None = None,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
) -> Spectrum:
    """All the singular values of the Loewner matrix that the precision resolves.

    Args:
        samples, partition, left, right, projection, directions, scaling: As for `hr.loewner`.
        digits: The working precision. By default it rises until a run at a higher one confirms the
            result.
        backend: "fast", or "mpmath" or "float64" as cross-checks.
        verify: With automatic precision, the digits to confirm.

    Returns:
        A `Spectrum`.

    >>> import hiprec_rational as hr
    >>> values = spectrum(hr.sample("abs(x)", hr.points.newman(256)), digits=30).singular_values
    >>> f"{values[0]:.20f}"
    '80.82230794026415111549'
    """
    problem = loewner_problem(
        samples,
        partition=partition,
        left=left,
        right=right,
        projection=projection,
        directions=directions,
        scaling=scaling,
        backend=backend,
    )
    return problem.spectrum(digits=digits, verify=verify)
