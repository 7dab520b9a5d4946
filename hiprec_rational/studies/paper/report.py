"""Computing the parts' runs as one sweep, and joining their pages into one HTML file."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from hiprec_rational import __version__
from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.files import PathLike, checksum, read_bytes, write_atomically
from hiprec_rational.progress import report, stage
from hiprec_rational.studies.paper import best, four_kinds, iteration, layouts, newman, tables
from hiprec_rational.studies.paper.page import Page, Part
from hiprec_rational.studies.sweep import sweep
from hiprec_rational.studies.sweep.keys import check_name
from hiprec_rational.studies.sweep.store import make_folder

PARTS: dict[str, Part] = {
    "minimax": best.MINIMAX,
    "points": layouts.POINTS,
    **four_kinds.PARTS,
    "counts": tables.COUNTS,
    "order28": tables.ORDER_28,
    "newman": newman.NEWMAN,
    "tolerances": tables.TOLERANCES,
    "order210": newman.ORDER_210,
    "iteration": iteration.ITERATION,
}

Section = dict[str, Any]  # A finished page, as it is kept for the next run.

_TITLE = "Rational approximation of |x|, recomputed in multiprecision"
_INTRODUCTION = """
<p>The tables and computed figures of I. V. Gosea and A. C. Antoulas, <i>Rational approximation of
the absolute value function from measurements: a numerical study of recent methods</i>
(arXiv:2005.02736), under the numbers that they have there. Figure 20 is pseudocode.</p>
<p>Each error is the true maximum on [−1, 1] of the function that was computed, taken over its
critical points. A real pole in the interval makes it infinite. A printed value <i>agrees</i> if it
is within one unit of its last digit. The partition that the paper also calls interlaced is
<i>alternating</i> here. Error curves have a symmetric logarithmic x axis, to show the cluster
at 0.</p>
"""
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1080px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2.2em; border-bottom: 1px solid #ccc }
figure { margin: 1.5em 0; text-align: center }
img { max-width: 100% }
figcaption, caption { text-align: left; font-size: 15px; color: #444 }
caption { font-weight: 600; padding-bottom: .3em }
table { border-collapse: collapse; margin: 1.5em 0; font-size: 14px; width: 100%;
        font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25em .7em; border-top: 1px solid #ddd }
td:not(:last-child) { white-space: nowrap }
.agrees td:last-child { color: #1a7431 }
.differs { background: #fff7e6 }
"""


def write_report(
    out: PathLike, *, only: Sequence[str] = (), workers: int | None = None, scheduler: Any = None
) -> Path:
    """Compute the parts named in `only`, or all, and write `report.html` in the folder `out`.

    The report also keeps the other parts that the folder holds from before.
    """
    chosen = [check_name(name, PARTS, "part") for name in only] or list(PARTS)
    import_extra("matplotlib", "plot")
    folder = Path(out)
    for inner in ("figures", "sections"):
        make_folder(folder / inner)
    if grids := [grid for name in chosen for grid in PARTS[name].grids.values()]:
        sweep({"grid": grids}, out=folder, workers=workers, scheduler=scheduler, retry=True)
    sections = {}
    with stage("report"):
        for name in PARTS:
            report(name)
            section = _fresh(name, folder) if name in chosen else _kept(name, folder)
            if section is not None:
                sections[name] = section
    write_atomically(folder / "report.html", _document(sections))
    return folder / "report.html"


def _fresh(name: str, folder: Path) -> Section:
    """The part's page, which is drawn again only if its runs have changed."""
    part = PARTS[name]
    results = {key: sweep(grid, out=folder, workers=0) for key, grid in part.grids.items()}
    source = checksum([run._record for table in results.values() for run in table])
    section = _kept(name, folder)
    if section is not None and section["source"] == source:
        return section
    page = Page(folder / "figures")
    part.write(page, results)
    section = {
        "version": __version__,
        "source": source,
        "html": "\n".join(page.html),
        "figures": page.figures,
        "printed": len(page.compared),
        "agreeing": sum(value.agrees for value in page.compared),
    }
    kept = {"checksum": checksum(section), "section": section}
    write_atomically(folder / "sections" / f"{name}.json", json.dumps(kept))
    return section


def _kept(name: str, folder: Path) -> Section | None:
    """The page from an earlier run of this version, if it and its figures are whole."""
    try:
        kept = json.loads(read_bytes(folder / "sections" / f"{name}.json"))
        section = kept["section"]
        sound = kept["checksum"] == checksum(section) and section["version"] == __version__
    except (InputError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if sound and all((folder / "figures" / file).is_file() for file in section["figures"]):
        return section
    return None


def _document(sections: dict[str, Section]) -> str:
    contents = "".join(_contents_row(name, sections.get(name)) for name in PARTS)
    body = "\n".join(
        f'<h2 id="{name}">{escape(PARTS[name].title)}</h2>\n{section["html"]}'
        for name, section in sections.items()
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{_TITLE}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{_STYLE}</style></head><body>\n<h1>{_TITLE}</h1>{_INTRODUCTION}"
        f"<table><tr><th>Part</th><th>Name</th><th>Printed values</th></tr>{contents}</table>\n"
        f"{body}\n<hr><p>Computed by hiprec-rational {__version__}.</p></body></html>\n"
    )


def _contents_row(name: str, section: Section | None) -> str:
    title, tally = escape(PARTS[name].title), "not computed yet"
    if section is not None:
        title = f'<a href="#{name}">{title}</a>'
        tally = f"{section['agreeing']} of {section['printed']} agree" if section["printed"] else ""
    return f"<tr><td>{title}</td><td><code>{name}</code></td><td>{tally}</td></tr>"
