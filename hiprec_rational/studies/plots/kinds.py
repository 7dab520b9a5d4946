"""The kinds of plot, which results each can show, and the public function that picks among them."""

from collections.abc import Callable, Mapping
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike
from hiprec_rational.limits import check_choice
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.compare import Comparison
from hiprec_rational.studies.plots.convergence import SWEEP_AXES, draw_history, draw_sweep, drawable
from hiprec_rational.studies.plots.curves import draw_errors, draw_signed_errors
from hiprec_rational.studies.plots.decay import draw_singular_values
from hiprec_rational.studies.plots.figures import (
    Axes,
    Figure,
    check_plot_file,
    new_figure,
    plain,
    save,
)
from hiprec_rational.studies.plots.plane import draw_poles
from hiprec_rational.studies.plots.samples import (
    draw_bode,
    draw_phase,
    draw_sample_errors,
    is_frequency_response,
)
from hiprec_rational.studies.sweep import Run, SweepTable
from hiprec_rational.studies.sweep.display import series

Results = Mapping[str, Any]

_PANELS: dict[str, Callable[[Axes, Results], None]] = {
    "bode": draw_bode,
    "phase": draw_phase,
    "error": draw_errors,
    "signed_error": draw_signed_errors,
    "sample_errors": draw_sample_errors,
    "singular_values": draw_singular_values,
    "history": draw_history,
    "poles": draw_poles,
}
KINDS = (*_PANELS, *SWEEP_AXES)

# A run holds these itself. For the others, its stored model is drawn.
_OF_A_RUN = ("singular_values", "history")


def plot(
    result: Any, kind: str | None = None, *, file: PathLike | None = None, ax: Axes = None
) -> Figure:
    """Draw a fit, a spectrum, a comparison, a `Rational`, a sweep's table or one of its runs.

    A dict of labelled results draws them on the same axes. With no `kind`, the figure has a
    panel for each kind that suits the result; docs/plots.md lists them. `file` saves the figure,
    and `ax` draws one panel into Matplotlib axes of your own. Returns the figure.

    Logarithmic axes hold exponents, so that values below 1e-308 can be drawn: 1e-20 is at −20.

    >>> from hiprec_rational import newman
    >>> len(plot(newman(9)).axes)
    2
    """
    if kind is not None:
        check_choice("kind of plot", kind, KINDS)
    if file is not None:
        check_plot_file(file)
    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"ax must be one Matplotlib Axes, not {ax!r:.60}.")
    possible = _possible_kinds(result)
    if not possible:
        raise InputError(
            "There is nothing to draw: no run succeeded, or the results share no plot."
        )
    if kind is not None and kind not in possible:
        raise InputError(f"This result has no {kind!r} plot. Choose from: {', '.join(possible)}.")
    kinds = [kind] if kind else _default_kinds(result, possible)
    if ax is None:
        figure, axes = new_figure(len(kinds), wide=len(kinds) == 1)
    else:
        figure, axes = ax.get_figure(root=True), [ax]
    for panel, name in zip(axes, kinds, strict=False):
        _draw(panel, result, name)
    if file is not None:
        save(figure, file)
    return figure


def _draw(ax: Axes, result: Any, kind: str) -> None:
    if kind in SWEEP_AXES:
        draw_sweep(ax, result, kind)
        return
    results = _labelled(result)
    if isinstance(result, SweepTable):
        results = {label: run for label, run in results.items() if kind in _kinds_of(run)}
    if kind not in _OF_A_RUN:
        results = {label: r.fit if isinstance(r, Run) else r for label, r in results.items()}
    _PANELS[kind](ax, results)
    if isinstance(result, Comparison) and kind == "singular_values" and result.double:
        right = result.singular_values_agree or 0
        ax.axvline(right + 0.5, color="0.35", linewidth=0.8, label=f"{right} are right in float64")
        ax.legend(fontsize="small")


def _labelled(result: Any) -> Results:
    if isinstance(result, Comparison):
        both = {f"{result.multi.digits} digits": result.multi, "float64": result.double}
        return {label: item for label, item in both.items() if item is not None}
    if isinstance(result, SweepTable):
        return {plain(label): runs[0] for label, runs in series(list(result)).items()}
    if isinstance(result, Mapping) and not isinstance(result, Run):
        return {plain(str(label)): item for label, item in result.items()}
    return {"": result}


def _possible_kinds(result: Any) -> list[str]:
    if isinstance(result, SweepTable):
        of_runs = {kind for run in result for kind in _kinds_of(run)}
        along = [kind for kind in SWEEP_AXES if drawable(result, kind)]
        return along + [kind for kind in _PANELS if kind in of_runs]
    each = [_kinds_of(item) for item in _labelled(result).values()]
    return [kind for kind in _PANELS if each and all(kind in kinds for kinds in each)]


def _kinds_of(result: Any) -> set[str]:
    kinds = {kind for kind in _OF_A_RUN if getattr(result, kind, None)}
    if isinstance(result, Run):
        has_model = result["max_error"] is not None
        return kinds | {"error", "signed_error", "poles"} if has_model else kinds
    if isinstance(result, Rational):
        return {"poles"}
    if not isinstance(result, Fit):
        if not hasattr(result, "singular_values"):
            raise InputError(
                "plot takes a fit, a spectrum, a comparison, a Rational or a sweep's table, "
                f"not {result!r:.60}."
            )
        return kinds
    if target_of(result).is_continuum:
        real = core(result.rational).is_real and not result.rational.shape
        kinds |= {"error", "signed_error"} if real else {"error"}
    if target_of(result).samples is not None:
        kinds.add("sample_errors")
    if is_frequency_response(result):
        kinds |= {"bode", "phase"}
    return kinds | {"poles"}


def _default_kinds(result: Any, possible: list[str]) -> list[str]:
    if isinstance(result, SweepTable):
        return [_sweep_kind(result, possible)]
    best = all(getattr(item, "method", "") == "minimax" for item in _labelled(result).values())
    left_out = {"error" if best and "signed_error" in possible else "signed_error"}
    if "error" in possible or "bode" in possible:
        left_out.add("sample_errors")
    if isinstance(result, Comparison):
        left_out.add("poles")
    return [kind for kind in possible if kind not in left_out]


def _sweep_kind(table: SweepTable, possible: list[str]) -> str:
    """Against the setting that takes the most values, or else the runs' own curves."""
    spread = {
        kind: len({tuple(run[name] for name in SWEEP_AXES[kind][1]) for run in table})
        for kind in possible
        if kind in SWEEP_AXES
    }
    if max(spread.values(), default=0) > 1:
        return max(spread, key=lambda kind: spread[kind])
    return next(kind for kind in possible if kind in _PANELS)
