"""A command for each row of the table of methods, alone or under `compare`."""

from functools import partial
from typing import Any

import click

import hiprec_rational as hr
from hiprec_rational.cli.output import Output
from hiprec_rational.methods.options import DATA, FUNCTION, POINTS, Option
from hiprec_rational.methods.table import METHODS, Method

_DEFAULT_COUNT = 256
_PAIRS = ("interval", "type")
_INTEGERS = ("integer", "digits", "type")
_SAVE = click.Option(["--save"], metavar="FILE", help="Save the model, with every bit.")
_OUTPUT = [
    click.Option(["--plot"], metavar="FILE", help="Draw the result, as .png, .pdf or .svg."),
    click.Option(["--json"], is_flag=True, help="Print one JSON object."),
]


def method_commands(compared: bool = False) -> list[click.Command]:
    """The commands that run a method, or with `compared` set it beside float64."""
    return [
        click.Command(
            method.name,
            callback=partial(_run, method, compared),
            params=[*map(_click_option, method.all_options), *[_SAVE] * method.is_fit, *_OUTPUT],
            help=method.help,
        )
        for method in METHODS.values()
    ]


def compare_command() -> click.Group:
    """`compare`, with a subcommand for each method."""
    return click.Group(
        "compare",
        method_commands(compared=True),
        help="Run a method in float64 and in multiprecision, side by side.",
    )


def _click_option(option: Option) -> click.Option:
    names = [_flag(option), option.key]
    if option.kind == "flag":
        names[0] += f"/--no-{names[0].removeprefix('--')}" * option.negatable
        return click.Option(names, is_flag=True, default=None, help=option.help)
    plain = int if option.kind in _INTEGERS else str
    return click.Option(
        names,
        type=click.Choice(option.choices, case_sensitive=False) if option.choices else plain,
        nargs=2 if option.kind in _PAIRS else 1,
        metavar=option.metavar,
        required=option.required,
        help=option.help,
    )


def _flag(option: Option) -> str:
    return "--" + option.command_name.replace("_", "-")


def _run(method: Method, compared: bool, /, **given: Any) -> None:
    output = Output(**{name: given.pop(name, None) for name in ("json", "plot", "save", "certify")})
    output.check()
    settings = _settings(method, {key: value for key, value in given.items() if value is not None})
    from hiprec_rational.studies.calls import arguments_of, keywords_of

    run = partial(hr.compare, method.name) if compared else method.load()
    result = run(*arguments_of(method, settings), **keywords_of(method.keywords, settings))
    output.present(result, result.multi if compared else result)


def _settings(method: Method, given: dict[str, Any]) -> dict[str, Any]:
    """The flags as a sweep would hold them, with the command line's defaults."""
    function, points, data = (
        [option for option in group if option.key in given] for group in (FUNCTION, POINTS, DATA)
    )
    if "data" in given and (clash := function + points):
        raise click.UsageError(f"--data gives the samples, so {_flag(clash[0])} does not apply.")
    if data and "data" not in given:
        raise click.UsageError(f"{_flag(data[0])} needs --data FILE.")
    if "interval" in given and "domain" in given:
        raise click.UsageError("Give --interval or --domain, not both.")
    settings = {option.key: option.default for option in FUNCTION if option.default}
    if points or ("points" in method.sources and "function" not in method.sources):
        settings |= {"points": "newman", "count": _DEFAULT_COUNT}
    for option in method.all_options:
        if option.key in given:
            settings |= option.settings(given[option.key])
    return settings
