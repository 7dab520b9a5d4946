"""From the settings of a command or of a sweep's run to the call of a method."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from hiprec_rational.io.readers import read_samples
from hiprec_rational.methods.options import DATA, Option
from hiprec_rational.methods.table import Method
from hiprec_rational.problem.points import Points, make_points
from hiprec_rational.problem.samples import sample

Settings: TypeAlias = dict[str, Any]  # Values under their sweep keys, as JSON holds them.


def arguments_of(method: Method, settings: Settings) -> tuple[Any, ...]:
    """What the method approximates: samples, or a function and its domain."""
    if "data" in settings:
        return (read_samples(settings["data"], **keywords_of(DATA[1:], settings)),)
    if "count" in settings:
        return (sample(settings["function"], points_of(settings)),)
    return (settings["function"], _domain_of(settings)) if method.sources else ()


def keywords_of(options: Iterable[Option], settings: Settings) -> dict[str, Any]:
    """Those of the options that are set, as Python's keyword arguments."""
    keywords = {}
    for option in options:
        if option.key in settings:
            value = settings[option.key]
            if option.kind == "type":
                value = settings.get("numerator_degree", value), value
            keywords[option.python_name] = value
    return keywords


def points_of(settings: Settings) -> Points:
    """The recipe for the sample points."""
    options = {key: settings[key] for key in ("inner", "origin", "endpoints") if key in settings}
    return make_points(
        settings["points"], settings["count"], interval=_domain_of(settings), **options
    )


def _domain_of(settings: Settings) -> Any:
    return settings["domain"] if "domain" in settings else settings["interval"]
