"""The iterative Loewner method: the order stays, and the samples follow the error."""

from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, MAX_STEPS, check_choice, check_flag, check_integer
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.iterate.iteration import Iteration
from hiprec_rational.methods.iterate.results import IterateFit
from hiprec_rational.methods.iterate.rules import RULES
from hiprec_rational.problem.constants import as_tolerance
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.partition import PARTITIONS
from hiprec_rational.problem.samples import Samples, as_samples
from hiprec_rational.problem.target import Target

__all__ = ["RULES", "IterateFit", "iterate"]


def iterate(
    samples: Samples,
    *,
    order: int,
    partition: str = "same",
    target: RealLike | None = None,
    max_steps: int = 25,
    rule: str = "paper",
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> IterateFit:
    """Refit at one order, adding samples where the error peaks, as Gosea and Antoulas do.

    Step 0 is the plain Loewner fit. The iteration ends at `target`, at `max_steps` or on
    stagnation.

    Args:
        samples: From `hr.sample`, on a finite interval, since new points need the function.
        order: The order of every step.
        partition: How the first samples divide, as for `hr.loewner`.
        target: Stop at this maximum error.
        max_steps: Stop after this step.
        rule: With "paper", step 1 adds the origin and the highest peak, step 2 the ends, and each
            later step the highest peak on the left and on the right. "weighted" also weights rows
            and columns by the local error, and comes much nearer to the best approximation.
        digits: The working precision. By default it rises until a run at a higher one confirms the
            result.
        backend: "fast", or "mpmath" or "float64" as cross-checks.
        verify: With automatic precision, the digits to confirm.
        force: Warn, and do not fail, where the precision cannot resolve the order.

    Returns:
        The best step, as an `IterateFit`.

    >>> import hiprec_rational as hr
    >>> samples = hr.sample("abs(x)", hr.points.chebyshev(64, origin=False))
    >>> fit = iterate(samples, order=16, max_steps=3, digits=30)
    >>> fit.max_error < fit.history[0].max_error / 3
    True
    """
    source = Target.of(as_samples(samples))
    function, interval = source.function, source.domain
    if function is None or not isinstance(interval, Interval) or not interval.is_finite:
        given = "fixed data" if function is None else interval or "points off the real line"
        raise InputError(
            "The iteration evaluates the function at new points, so it needs samples of a "
            f"function on a finite real interval, not {given}."
        )
    iteration = Iteration(
        samples=samples,
        function=function,
        interval=interval,
        order=check_integer("order", order, 1, MAX_ORDER),
        partition=check_choice("partition", partition, PARTITIONS),
        rule=check_choice("rule", rule, RULES),
        target=None if target is None else as_tolerance(target, "target"),
        max_steps=check_integer("max_steps", max_steps, 0, MAX_STEPS),
        backend=backend,
        force=check_flag("force", force),
    )
    return run_method(iteration.run, digits=digits, backend=backend, verify=verify)
