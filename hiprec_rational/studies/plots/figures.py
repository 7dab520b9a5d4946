"""Making and saving figures without pyplot, whose state belongs to the user."""

import io
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.files import PathLike, as_path, check_writable, write_atomically

# Matplotlib is optional, so these only name its types.
Axes: TypeAlias = Any
Axis: TypeAlias = Any
Figure: TypeAlias = Any

# A single panel, or two shared ones, fill the text width of a paper with 10-point labels.
_PANEL_INCHES, _WIDE_INCHES, _SHARED_PANEL_INCHES = (5.2, 3.8), (6.8, 4.0), (3.4, 2.7)
# The room for a legend below the panels, and about that of an entry's sample and of a letter.
_LEGEND_INCHES, _HANDLE_INCHES, _LETTER_INCHES = 0.6, 0.7, 0.062

# Without a date in it, a file is the same each time that it is drawn.
_METADATA: dict[str, dict[str, None] | None] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "eps": None,
    "jpg": None,
    "jpeg": None,
}
# Journals refuse Type 3 fonts, and an SVG file would otherwise get random identifiers.
_FILE_SETTINGS = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "hiprec-rational"}
_FILE_DPI = 200
_NOTEBOOK_DPI = 85
_LEGEND_ROWS_INSIDE, _LEGEND_ROWS_BESIDE = 7, 18  # What fits the height of a panel.
_LEGEND_STYLE = {"fontsize": "small", "handlelength": 2.8}  # Long enough to show the dashes.
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def check_plot_file(file: PathLike) -> None:
    """Refuse a file that could not be drawn, before the work that it would show."""
    if _format(file) not in _METADATA:
        suffixes = ", ".join(f".{name}" for name in _METADATA)
        raise InputError(f"Cannot draw {file}: a plot's name must end in one of {suffixes}.")
    check_writable(file)
    import_extra("matplotlib", "plot")


def new_figure(
    panels: int = 1, *, wide: bool = False, shared: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with `panels` axes, in as few rows of up to three as it takes.

    `shared` panels show the same quantities, so they have the same limits and can be smaller.
    """
    columns = 2 if panels == 4 else min(3, panels)
    rows = -(-panels // columns)
    width, height = _SHARED_PANEL_INCHES if shared else _WIDE_INCHES if wide else _PANEL_INCHES
    size = width * columns, height * rows + shared * _LEGEND_INCHES
    figure = _figure_class()(figsize=size, layout="constrained")
    axes: list[Axes] = []
    for k in range(panels):
        first = axes[0] if shared and axes else None
        axes.append(figure.add_subplot(rows, columns, k + 1, sharex=first, sharey=first))
    return figure, axes


def save(figure: Figure, file: PathLike, dpi: int = _FILE_DPI) -> None:
    """Write the figure in the format that the file's suffix names."""
    write_atomically(file, _render(figure, _format(file), dpi))


def finish(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Labels, a light grid, and a legend if any curve has a name."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    add_legend(ax, legend_entries([ax]))


def legend_entries(axes: Iterable[Axes]) -> dict[str, Any]:
    """A line for each label that the axes have."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in axes)
    return {label: handle for pair in pairs for handle, label in pair}


def add_legend(ax: Axes, entries: Mapping[str, Any]) -> None:
    """A short legend goes inside the axes, and a long one beside them, where it hides nothing."""
    if len(entries) > _LEGEND_ROWS_INSIDE:
        place = {"ncols": -(-len(entries) // _LEGEND_ROWS_BESIDE), **_BESIDE}
    else:
        place = {"framealpha": 0.85}
    if entries:
        ax.legend(entries.values(), entries, **_LEGEND_STYLE, **place)


def set_legend(axes: Sequence[Axes], entries: Mapping[str, Any]) -> None:
    """One legend for all the panels. Several have it below them, in as many columns as fit."""
    if len(axes) == 1:
        add_legend(axes[0], entries)
        return
    figure = axes[0].figure
    for ax in axes:
        if ax.get_legend():
            ax.get_legend().remove()
        if (
            len(ax.get_shared_y_axes().get_siblings(ax)) > 1
            and not ax.get_subplotspec().is_first_col()
        ):
            ax.set_ylabel("")
            ax.tick_params(labelleft=False, which="both")
    if entries:
        entry_inches = _HANDLE_INCHES + _LETTER_INCHES * max(map(len, entries))
        most = max(1, int(figure.get_figwidth() / entry_inches))
        rows = -(-len(entries) // most)
        place = {"loc": "outside lower center", "ncols": -(-len(entries) // rows)}
        figure.legend(entries.values(), entries, frameon=False, **_LEGEND_STYLE, **place)


def plain(text: str) -> str:
    """Users' text as a label: Matplotlib would read `$` as mathematics."""
    return text.replace("$", r"\$")


def _format(file: PathLike) -> str:
    return as_path(file).suffix.lower().removeprefix(".")


def _render(figure: Figure, kind: str, dpi: int) -> bytes:
    image = io.BytesIO()
    with import_extra("matplotlib", "plot").rc_context(_FILE_SETTINGS):
        figure.savefig(image, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return image.getvalue()


@cache
def _figure_class() -> type:
    base: Any = import_extra("matplotlib.figure", "plot").Figure

    class NotebookFigure(base):
        """Jupyter shows it whether or not pyplot has been set up."""

        def _repr_png_(self) -> bytes:
            return _render(self, "png", _NOTEBOOK_DPI)

    return NotebookFigure
