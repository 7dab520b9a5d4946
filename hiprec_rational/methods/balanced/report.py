"""What a balanced fit says of itself: its true error, its bounds, and what limits it."""

from dataclasses import asdict

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, to_list, vector, zeros
from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.text import decimal, show
from hiprec_rational.methods.balanced.draft import Draft, Drafter
from hiprec_rational.methods.balanced.result import BalancedFit, Source
from hiprec_rational.methods.balanced.sources import (
    Factored,
)
from hiprec_rational.methods.measure import (
    measure,
    rounding_warnings,
)
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target

# The samples are said to limit a fit whose error between them exceeds theirs by this factor.
_LIMITED = 1.5
# Past this multiple of σ_(r+1), the fit is not called near the best without a word.
_FAR_FROM_BEST = 3
# The digits of singular values that were not refined, for a function's own samples.
_ROUGH_DIGITS = 8

_ESCAPES = (
    "The samples, and not the order, limit this fit. Its error is {} at the samples, but {} at "
    "x = {}. Sample more densely there."
)
_SPARSE = (
    "The samples, and not the order, limit this fit: near x = {} its error changes sign at every "
    "sample, so it may be far larger between them. Sample more densely there."
)
_UNRESOLVED = (
    "The samples, and not the order, limit this fit: near x = {} a pole lies within two gaps of "
    "the samples, so the error may be far larger between them. Sample more densely there."
)
_NOT_NEAR = "The error is {} times the estimate of the best. Try minimax, or another order."


def given_table(target: Target) -> Table:
    """The user's samples, or none."""
    return Table(zeros(0), zeros(0), None, ()) if target.samples is None else target.table()


def measured(draft: Draft, drafter: Drafter, problem: Source) -> BalancedFit:
    """The result for a draft. `problem` is what its `with_order` will ask."""
    target, factored = drafter.target, draft.factored
    table = given_table(target)
    warnings = [*table.warnings, *draft.warnings]
    errors = measure(draft.rational, target, table, warnings)
    values = _singular_values(factored, drafter.profile(factored).rank, draft.order + 1)
    error, estimate = rounded(errors["max_error"]), values[-1]
    ratio = None if draft.is_exact or not estimate else error / estimate
    scale = gmpy2.exp2(factored.grid.log_scale)
    if not (draft.is_exact or draft.warnings):
        warnings += rounding_warnings(error, scale, drafter.digits)
    limited_at = None
    if ratio is not None and error > _LIMITED * draft.sample_error:
        limited_at = errors["max_error_at"]
        warnings.append(
            _ESCAPES.format(*map(show, (draft.sample_error, error), (3, 3)), show(limited_at))
        )
    elif len(draft.sparse) and not target.is_continuum:
        limited_at = to_mpmath(draft.sparse[len(draft.sparse) // 2])
        warnings.append(_SPARSE.format(show(limited_at)))
    elif len(draft.unresolved) and not target.is_continuum:
        limited_at = to_mpmath(draft.unresolved[0])
        warnings.append(_UNRESOLVED.format(show(limited_at)))
    elif ratio is not None and ratio > _FAR_FROM_BEST and not draft.warnings:
        warnings.append(_NOT_NEAR.format(show(ratio, 2)))
    # Dropped entries and rounding move a singular value by at most the size times an entry.
    svd = factored.whole or factored.svd
    slack = factored.negligible * factored.sample_count
    relative = 2 * svd.weight_error + (0 if factored.whole else 10.0 ** (1 - _ROUGH_DIGITS))
    return BalancedFit(
        method="balanced",
        backend=drafter.backend,
        digits=drafter.digits,
        rational=draft.rational,
        warnings=tuple(warnings),
        singular_values=to_list(values),
        best_error_estimate=to_mpmath(estimate),
        lower_bound=to_mpmath(max(estimate * (1 - mpfr(relative)) - slack, mpfr(0)) / 2),
        ratio_to_estimate=None if ratio is None else to_mpmath(ratio),
        max_error_samples=to_mpmath(+draft.sample_error),
        limited_at=limited_at,
        sample_count=factored.sample_count,
        _problem=problem,
        _options=asdict(drafter.options),
        **errors,
    )


def _singular_values(factored: Factored, rank: int, count: int) -> Array:
    """The first `count`. Those past `rank` are at the rounding level, and are given as 0."""
    resolved = min(count, rank)
    if factored.whole is not None:
        found = factored.whole.decomposition.leading(resolved).s
    else:
        rough = (gmpy2.exp2(log) for log in factored.logs[:resolved])
        found = vector(mpfr(decimal(value, _ROUGH_DIGITS)) for value in rough)
    return np.append(found, zeros(count - len(found)))
