"""The commands that use a saved model: `eval` and `export`."""

import json
from typing import Any

import click

_FORMATS = ["coefficients", "poles", "csv", "sections", "barycentric", "npz", "mat", "python", "c"]


# A point such as -0.5 looks like an option, so unknown options arrive among the points.
@click.command("eval", context_settings={"ignore_unknown_options": True})
@click.argument("model")
@click.argument("points", nargs=-1, metavar="POINT...")
@click.option("--points-from", metavar="FILE", help="Also read points from a file, one to a line.")
@click.option("--digits", type=int, help="Digits of the values.  [default: the model's]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def eval_command(
    model: str, points: tuple[str, ...], points_from: str | None, digits: int | None, as_json: bool
) -> None:
    """Evaluate a saved model.

    A point is a number such as -0.5, 1/3, 2i or 1-2i, or a constant such as pi/4. Each value is
    printed on a line of its own, a matrix as [a, b; c, d].
    """
    from hiprec_rational.arithmetic.text import show, to_json
    from hiprec_rational.io.readers.points import read_points
    from hiprec_rational.io.saving.models import evaluate, load

    for point in points:
        if point.startswith("--"):
            raise click.NoSuchOption(point)
    if not points and points_from is None:
        raise click.UsageError("Give one or more points, or --points-from FILE.")
    fit = load(model)
    digits = fit.rational.digits if digits is None else digits
    listed = [] if points_from is None else read_points(points_from)
    x, values = evaluate(fit.rational, [*points, *listed], digits)
    if as_json:
        click.echo(json.dumps(to_json({"digits": digits, "points": x, "values": values}, digits)))
        return
    for value in values:
        if fit.rational.shape:
            rows = (", ".join(show(entry, digits) for entry in row) for row in value)
            click.echo(f"[{'; '.join(rows)}]")
        else:
            click.echo(show(value, digits))


@click.command("export")
@click.argument("model")
@click.option("--format", "kind", required=True, type=click.Choice(_FORMATS, case_sensitive=False))
@click.option("--out", metavar="FILE", help="Where to write.  [default: standard output]")
@click.option("--name", default="model", show_default=True, help="The Python or C function's name.")
@click.option(
    "--form",
    type=click.Choice(["factored", "horner"], case_sensitive=False),
    default="factored",
    show_default=True,
    help="For python and c: accurate at any degree, or fast at a low one.",
)
@click.option("--digits", type=int, help="For poles, csv and sections.  [default: enough]")
@click.option("--domain", metavar="SET", help="In place of --interval: any domain.")
@click.option(
    "--interval",
    nargs=2,
    metavar="A B",
    help="Where to measure the rounding error.  [default: the fit's interval or samples]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def export_command(
    model: str,
    kind: str,
    out: str | None,
    name: str,
    form: str,
    digits: int | None,
    domain: str | None,
    interval: Any,
    as_json: bool,
) -> None:
    """Write a saved model in another tool's form.

    coefficients, poles and barycentric are JSON at full precision. csv has the partial fractions,
    and sections has them in real form. npz and mat hold state-space matrices, and python and c a
    stand-alone function. These four round to doubles, and the error that this adds is reported on
    standard error.
    """
    from hiprec_rational.io.saving.models import export, load

    if out is None and kind in ("npz", "mat"):
        raise click.UsageError(f"The format {kind} is binary, so it needs --out FILE.")
    if domain is not None and interval:
        raise click.UsageError("Give --interval or --domain, and not both.")
    where = interval if domain is None else domain
    result = export(load(model), kind, out, name=name, interval=where, form=form, digits=digits)
    if as_json:
        click.echo(json.dumps(result.to_dict() | ({} if out else {"content": result.content})))
    elif out is None:
        click.echo(result.content, nl=False)
    if result.rounding_error is not None and not as_json:
        click.echo(
            f"Rounding error in doubles: up to {result.rounding_error:.1e}, "
            f"measured on {result.measured_on}.",
            err=True,
        )
    if result.rounding_ulps is not None and not as_json:
        total = "" if result.ulps is None else f", {result.ulps} ulp in all"
        click.echo(
            f"Largest error seen: {result.rounding_ulps} ulp from rounding{total}.", err=True
        )
