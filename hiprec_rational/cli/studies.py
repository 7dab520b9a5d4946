"""The commands `sweep` and `paper`."""

import json
from collections.abc import Callable
from typing import Any

import click

_LISTED_RUNS = 200


def _computing_options(command: Callable[..., None]) -> Callable[..., None]:
    workers = click.option(
        "--workers",
        type=int,
        metavar="K",
        help="Local processes. By default one a core; 0 computes in this process.",
    )
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster at this address."
    )
    return workers(scheduler(command))


@click.command("sweep")
@click.argument("file")
@click.option("--out", required=True, metavar="DIR", help="The folder that stores the runs.")
@_computing_options
@click.option("--retry", is_flag=True, help="Compute the runs that failed before again.")
@click.option("--csv", "csv_file", metavar="FILE", help="Write the table, with every digit.")
@click.option("--long", is_flag=True, help="Give the CSV file a row for each singular value.")
@click.option("--plot", "plot_file", metavar="FILE", help="Draw the errors, or the spectra.")
@click.option("--json", "as_json", is_flag=True, help="Print the table as one JSON object.")
def sweep_command(
    file: str,
    csv_file: str | None,
    long: bool,
    plot_file: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run the grid in a TOML file, resumably.

    Each run is stored as it finishes, and a rerun computes only what is missing. A run that fails
    is recorded, and the others go on.
    """
    from pathlib import Path

    from hiprec_rational.files import check_writable
    from hiprec_rational.studies.plots import check_plot_file
    from hiprec_rational.studies.sweep import sweep
    from hiprec_rational.studies.sweep.display import as_plain_text
    from hiprec_rational.studies.sweep.grid import read_grid
    from hiprec_rational.studies.sweep.store import make_folder

    if long and csv_file is None:
        raise click.UsageError("--long shapes the CSV file, so it needs --csv FILE.")
    read_grid(file)
    make_folder(Path(options["out"]))  # The table and the plot may be meant to go there.
    if csv_file is not None:
        check_writable(csv_file)
    if plot_file is not None:
        check_plot_file(plot_file)
    table = sweep(file, **options)
    if as_json:
        click.echo(json.dumps(table.to_dict(), indent=1))
    else:
        click.echo(as_plain_text(list(table), _LISTED_RUNS))
    click.echo(_tally(table), err=True)
    if csv_file is not None:
        table.to_csv(csv_file, long=long)
    if plot_file is not None:
        table.plot(file=plot_file)


def _tally(table: Any) -> str:
    failed = table.where(status="failed")
    text = f"{table.computed} computed, {len(table) - table.computed} from the store"
    if table.damaged:
        text += f", {table.damaged} found damaged and computed again"
    if failed:
        text += f", {len(failed)} failed. The first failure: {failed[0]['message'].rstrip('.')}"
    return text + "."


@click.command("paper")
@click.option("--out", required=True, metavar="DIR", help="The folder for the report and its runs.")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="Compute one part: minimax, points, linspace, logspace, chebyshev, zolotarev, counts, "
    "order28, newman, tolerances, order210 or iteration. May be repeated.",
)
@_computing_options
def paper_command(out: str, only: tuple[str, ...], **options: Any) -> None:
    """Recompute the tables and figures of Gosea and Antoulas (arXiv:2005.02736).

    Writes DIR/report.html, which sets the printed values beside multiprecision ones. A rerun
    computes only what is missing.
    """
    from hiprec_rational.studies.paper import write_report

    click.echo(write_report(out, only=only, **options))
