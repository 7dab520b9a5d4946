"""The order of a Loewner model, where the user gives a tolerance or nothing."""

from contextlib import suppress

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.methods.loewner.framework import Framework
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.samples import Table
from hiprec_rational.rational.function import core

_FURTHER_ORDERS = 3


def order_for(framework: Framework, tolerance: mpfr, force: bool) -> int:
    """The count of σ_k/σ_1 above the tolerance."""
    profile = framework.profile
    level = profile.logs.max(initial=profile.floor) + float(gmpy2.log2(tolerance))
    order = profile.count_above(level)
    if framework.exact_size is not None and order >= (profile.exact_rank or 0):
        return framework.exact_size
    if level >= profile.floor or profile.rank == profile.size:
        return _unparted(framework, order)
    if force:
        return order
    digits = profile.digits_for_level(level)
    raise PrecisionError(
        f"The tolerance is below the rounding level of {profile.digits} digits, where the "
        f"numerical rank is {profile.rank}. Try {digits} digits.",
        digits,
    )


def automatic_order(
    framework: Framework, interval: Interval | None, force: bool
) -> tuple[int, str]:
    """An order, and the reason for it."""
    if framework.exact_size is not None:
        return framework.exact_size, "the singular values end there in a sharp drop"
    if not framework.profile.rank:
        raise framework.profile.unresolved(1)
    order, reason = framework.profile.automatic_order()
    order = _unparted(framework, order)
    pole_free = order if interval is None else _without_pole(framework, order, interval, force)
    if pole_free > order:
        reason = f"order {order} leaves a pole in the interval, and {reason}"
    return pole_free, reason


def _without_pole(framework: Framework, order: int, interval: Interval, force: bool) -> int:
    """This order or one of the next few, if it has no pole there. An odd one has a real pole."""
    last = min(order + _FURTHER_ORDERS, framework.profile.supported)
    for tried in range(order, last + 1) if last > order else ():
        if tried == _unparted(framework, tried):
            with suppress(InputError):  # The pencil of this order is singular.
                if not core(framework.model(tried, force).rational).real_poles(*interval.ends()):
                    return tried
    return order


def _unparted(framework: Framework, order: int) -> int:
    """Rounded up past a tie, or a close pair such as an even or odd function has."""
    order += order % 2 if _is_symmetric(framework.table) else 0
    while framework.profile.is_tied_at(order):
        order += 1
    return min(order, framework.profile.rank)


def _is_symmetric(table: Table) -> bool:
    if table.y.ndim > 1:
        return False
    value = dict(zip(table.x, table.y, strict=True))
    return any(all(value.get(-x) == sign * y for x, y in value.items()) for sign in (1, -1))
