"""Making and saving figures without pyplot, whose state belongs to the user."""

import io
from functools import cache
from typing import Any, TypeAlias

from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.files import PathLike, as_path, check_writable, write_atomically

Axes: TypeAlias = Any
Figure: TypeAlias = Any

_PANEL_INCHES = (5.2, 3.8)

# Without a date in it, a file is the same each time that it is drawn.
_METADATA: dict[str, dict[str, None] | None] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "eps": None,
    "jpg": None,
    "jpeg": None,
}
_FILE_DPI = 130
_NOTEBOOK_DPI = 85
_LEGEND_ROWS = 8
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def check_plot_file(file: PathLike) -> None:
    """Refuse a file that could not be drawn, before the work that it would show."""
    if _format(file) not in _METADATA:
        suffixes = ", ".join(f".{name}" for name in _METADATA)
        raise InputError(f"Cannot draw {file}: a plot's name must end in one of {suffixes}.")
    check_writable(file)
    import_extra("matplotlib", "plot")


def new_figure(panels: int = 1, *, wide: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure with `panels` axes, in as few rows of up to three as it takes."""
    columns = 2 if panels == 4 else min(3, panels)
    rows = -(-panels // columns)
    width, height = _PANEL_INCHES
    size = width * columns * (1.5 if wide else 1), height * rows
    figure = _figure_class()(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]


def save(figure: Figure, file: PathLike, dpi: int = _FILE_DPI) -> None:
    write_atomically(file, _render(figure, _format(file), dpi))


def finish(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Labels, a light grid, and a legend if any curve has a name."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    count = len(ax.get_legend_handles_labels()[0])
    if count > _LEGEND_ROWS:
        ax.legend(fontsize="small", ncols=-(-count // (3 * _LEGEND_ROWS)), **_BESIDE)
    elif count:
        ax.legend(fontsize="small", framealpha=0.85)


def plain(text: str) -> str:
    """Users' text as a label: Matplotlib would read `$` as mathematics."""
    return text.replace("$", r"\$")


def _format(file: PathLike) -> str:
    return as_path(file).suffix.lower().removeprefix(".")


def _render(figure: Figure, kind: str, dpi: int) -> bytes:
    image = io.BytesIO()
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
