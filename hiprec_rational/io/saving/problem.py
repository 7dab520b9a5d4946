"""What a fit approximates, as JSON: the function, the domain, the weight and the samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.io.saving.numbers import decode_array, encode_array, entry, texts
from hiprec_rational.problem.constants import Constant
from hiprec_rational.problem.domain import Domain, Interval, as_domain, as_interval
from hiprec_rational.problem.function import Function, as_function
from hiprec_rational.problem.samples import (
    Provenance,
    Samples,
    provenance,
    recorded_samples,
    table_of,
)
from hiprec_rational.problem.target import Target


def encode_problem(target: Target, lost_function: str | None) -> dict[str, Any]:
    """The target without its samples. `lost_function` names a callable that loading has dropped.

    The key `domain` needs version 2, so it is there only for a domain that is not one interval.
    """
    function = _encode_function(target.function)
    if function is None and lost_function is not None:
        function = {"callable": lost_function}
    domain = target.domain
    data = {
        "function": function,
        "interval": [str(domain.lower), str(domain.upper)]
        if isinstance(domain, Interval)
        else None,
        "weight": _encode_function(target.weight),
        "relative": target.relative,
    }
    if domain is None or isinstance(domain, Interval):
        return data
    return data | {"domain": {"text": domain.text} if domain.text else {"callable": str(domain)}}


def decode_problem(data: dict[str, Any]) -> tuple[str | None, Target]:
    """The function's text or name, and the target without its samples."""
    function = _decode_function(entry(data, "function", dict, optional=True))
    return None if function is None else function.text, Target(
        function if function is not None and function.is_expression else None,
        _decode_domain(data),
        weight=_decode_function(entry(data, "weight", dict, optional=True)),
        relative=entry(data, "relative", bool),
    )


def _decode_domain(problem: dict[str, Any]) -> Domain | None:
    data = entry(problem, "domain", dict, optional=True)
    if data is None:
        ends = entry(problem, "interval", list, optional=True)
        return None if ends is None else as_interval(texts(ends, "interval"))
    if "text" in data:
        return as_domain(entry(data, "text", str))
    return LostDomain(entry(data, "callable", str))


@dataclass(frozen=True)
class LostDomain(Domain):
    """A domain with a curve that was a Python callable. Only its description was saved.

    It stands in for the domain so that no error is ever measured on a default interval instead.
    """

    label: str

    def arcs(self) -> NoReturn:
        raise InputError(
            f"The domain {self.label} has a Python callable, which was not saved with the model. "
            "Give the domain again."
        )

    def written(self, number: Callable[[Constant], str]) -> str:
        return self.label

    @property
    def text(self) -> None:
        return None


def _encode_function(function: Function | None) -> dict[str, str] | None:
    if function is None:
        return None
    return {"expression" if function.is_expression else "callable": function.text}


def _decode_function(data: dict[str, Any] | None) -> Function | None:
    if data is None:
        return None
    if "expression" in data:
        return as_function(entry(data, "expression", str))
    return as_function(_LostCallable(entry(data, "callable", str)))


class _LostCallable:
    """Code is never saved. This stands in, so that a weighted error never passes as unweighted."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, x: object) -> NoReturn:
        raise InputError(f"The callable {self.__name__} was not saved with the model.")


def encode_samples(samples: Samples | None, digits: int) -> dict[str, Any] | None:
    """The samples, rounded to the fit's digits."""
    if samples is None:
        return None
    with working(bits_for(digits)):
        table = table_of(samples)
    return {
        "x": encode_array(table.x),
        "y": encode_array(table.y),
        "frequency_response": provenance(samples).is_frequency_response,
        "accuracy": provenance(samples).accuracy,
        **({"scattering": True} if provenance(samples).is_scattering else {}),
    }


def decode_samples(data: dict[str, Any] | None, target: Target) -> Samples | None:
    """The samples, as taken from the target's function and domain."""
    if data is None:
        return None
    x, y = decode_array(entry(data, "x", dict), 1), decode_array(entry(data, "y", dict), 1, 3)
    source = Provenance(
        target.function,
        target.domain,
        entry(data, "accuracy", int, optional=True),
        entry(data, "frequency_response", bool),
        bool(entry(data, "scattering", bool, optional=True)),
    )
    return recorded_samples(x, y, source)
