"""The commands that run a method, alone or under `compare`."""

from functools import partial
from typing import Any

import click

import hiprec_rational as hr
from hiprec_rational.cli import options as o
from hiprec_rational.cli.output import Output

Given = dict[str, Any]

_SAMPLED = [*o.FUNCTION, *o.POINTS]
_METHODS = {
    "loewner": (
        "Fit samples by the Loewner framework.",
        [*_SAMPLED, *o.DATA, o.partition("alternating"), *o.LOEWNER, *o.SYSTEMS, *o.FIT],
    ),
    "spectrum": (
        "List the singular values of the Loewner matrix.",
        [*_SAMPLED, *o.DATA, o.partition("alternating"), *o.SYSTEMS],
    ),
    "iterate": (
        "Refit by Loewner, adding samples where the error peaks.",
        [*_SAMPLED, o.partition("same"), *o.ITERATE, *o.FIT],
    ),
    "aaa": (
        "Fit by AAA.\n\nWith neither points nor data, AAA chooses its own samples.",
        [*_SAMPLED, *o.DATA, *o.AAA, *o.FIT],
    ),
    "minimax": ("Find the best approximation of a given type.", [*o.FUNCTION, *o.MINIMAX, *o.FIT]),
    "newman": ("Build Newman's approximant to |x|.", [*o.NEWMAN, *o.FIT]),
}


def method_commands(compared: bool = False) -> list[click.Command]:
    return [
        click.Command(
            name,
            callback=partial(_run, name, compared),
            params=[*own, *o.PRECISION, *o.OUTPUT],
            help=text,
        )
        for name, (text, own) in _METHODS.items()
    ]


def compare_command() -> click.Group:
    return click.Group(
        "compare",
        method_commands(compared=True),
        help="Run a method in float64 and in multiprecision, side by side.",
    )


def _run(method: str, compared: bool, /, **options: Any) -> None:
    given = {name: value for name, value in options.items() if value is not None}
    output = Output(**{name: given.pop(name, None) for name in ("json", "plot", "save", "certify")})
    output.check()
    arguments = _arguments(method, given)
    if given.pop("no_cleanup", False):
        given["cleanup"] = False
    result = (partial(hr.compare, method) if compared else getattr(hr, method))(*arguments, **given)
    output.present(result, result.multi if compared else result)


def _arguments(method: str, given: Given) -> tuple[Any, ...]:
    """The method's positional arguments. The options that they use leave `given`."""
    if method == "newman":
        return (given.pop("n"),)
    data, points = _take(given, o.DATA), _take(given, o.POINTS)
    if "data" in data:
        if clash := [*_take(given, o.FUNCTION), *points]:
            raise click.UsageError(
                f"--data gives the samples, so {_flag(clash[0])} does not apply."
            )
        return (hr.read_samples(data.pop("data"), **data),)
    if data:
        raise click.UsageError(f"{_flag(next(iter(data)))} needs --data FILE.")
    function, interval = given.pop("function", "abs(x)"), given.pop("interval", (-1, 1))
    if method == "minimax":
        return function, interval, given.pop("degrees")
    if method == "aaa" and not points:
        return function, interval
    recipe = getattr(hr.points, points.pop("points", "newman"))(
        points.pop("count", 256),
        interval=interval,
        origin=not points.pop("no_origin", False),
        **points,
    )
    return (hr.sample(function, recipe),)


def _take(given: Given, group: list[click.Option]) -> Given:
    return {
        name: given.pop(name) for name in (str(option.name) for option in group) if name in given
    }


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
