"""The decay of singular values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.plots.scales import exponents, label_as_counts, label_as_powers

DOUBLE_FLOOR = math.log10(np.finfo(float).eps)

_MARKED_VALUES = 70


def draw_singular_values(ax: Axes, results: Mapping[str, Any]) -> None:
    for label, result in results.items():
        draw_decay(ax, result.singular_values, label=label)
    finish_decay(ax)


def draw_decay(ax: Axes, values: Any, **style: Any) -> None:
    """σ_k/σ_1 against k."""
    logs = exponents(values)
    marker = "." if len(logs) <= _MARKED_VALUES else ""
    style = {"marker": marker, "linewidth": 1.3, **style}
    ax.plot(np.arange(1, len(logs) + 1), logs - logs[:1], **style)


def finish_decay(ax: Axes) -> None:
    label = "double-precision floor"
    if label not in ax.get_legend_handles_labels()[1]:
        ax.axhline(DOUBLE_FLOOR, color="0.35", linestyle=":", linewidth=1.2, label=label)
    label_as_counts(ax.xaxis)
    label_as_powers(ax.yaxis)
    finish(ax, "$k$", r"$\sigma_k/\sigma_1$")
