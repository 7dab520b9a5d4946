"""Pickles that outlive the layout of the package.

A pickle names this module alone. It holds an inner pickle, in which each of the package's classes
and functions is a plain name that `_HOMES` resolves. When one of them moves, change its row.

Pickles of release 0.1.0 name modules directly, and many of those are gone. They are served here
too, and so are the changes that the stored fields have seen since.
"""

import io
import pickle
import sys
from contextvars import ContextVar
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any, Self, SupportsIndex

_PACKAGE = "hiprec_rational"
_HOMES = {
    "accuracy.extrapolation": "Extrapolation",
    "accuracy.maximum": "MaxError",
    "accuracy.passivity": "Passivity",
    "arithmetic.convert": "to_mpmath",
    "arithmetic.exact": "ComplexRational",
    "arithmetic.result": "_matrix",
    "io.export.formats": "Export",
    "io.saving.problem": "LostDomain _LostCallable",
    "io.saving.results": "Record SavedFit",
    "methods.aaa.result": "AAAFit AAAStep",
    "methods.balanced.problem": "BalancedProblem",
    "methods.balanced.result": "BalancedFit",
    "methods.certification": "Certificate",
    "methods.fit": "Fit",
    "methods.iterate.results": "IterateFit Step",
    "methods.least_squares.result": "LeastSquaresFit",
    "methods.loewner.matrices": "Pencil",
    "methods.loewner.problem": "LoewnerProblem",
    "methods.loewner.results": "LoewnerFit Spectrum",
    "methods.loewner.scaling": "Scaling",
    "methods.loewner.sides": "Interpolation Side",
    "methods.measure": "RoundingWarning",
    "methods.minimax.fit": "MinimaxFit",
    "methods.minimax.machine.method": "MachineFit",
    "problem.domain.interval": "Interval",
    "problem.domain.shapes": "Circle Curve Disc Polygon Segment",
    "problem.domain.union": "Union",
    "problem.function.callables": "Model PythonFunction _left_behind",
    "problem.function.expressions": "Expression",
    "problem.points": "Points",
    "problem.samples": "HertzSamples Samples TakenAsExact _FunctionSamples",
    "problem.target": "Target",
    "rational.forms.barycentric": "Barycentric BarycentricCore",
    "rational.forms.realization": "Realization",
    "rational.function": "Rational from_coefficients",
    "rational.partial_fractions": "PartialFractions Section Term",
    "studies.compare": "Comparison",
    "studies.sweep.table": "LongTable Run SingularValue SweepTable",
}
_HOME_OF = {name: f"{_PACKAGE}.{home}" for home, names in _HOMES.items() for name in names.split()}
_RENAMED = {"Quotient": "BarycentricCore"}
# Modules of release 0.1.0 that are gone, each with all that was beneath it.
_GONE = (
    "data",
    "error",
    "methods.exporting",
    "methods.loewner.pencil",
    "methods.quotient",
    "methods.saving",
    "rational.barycentric",
    "rational.realization",
)

_is_packing: ContextVar[bool] = ContextVar("is_packing", default=False)


class Portable:
    """The base of every immutable object that a user can hold, and so pickle."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if _is_packing.get():
            return super().__reduce_ex__(protocol)
        token, packed = _is_packing.set(True), io.BytesIO()
        try:
            _Packer(packed, pickle.DEFAULT_PROTOCOL).dump(self)
        finally:
            _is_packing.reset(token)
        return unpack, (packed.getvalue(),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_upgraded(state))

    def __copy__(self) -> Self:
        return self


class PortableRational(Portable):
    """The base of `Rational`, which release 0.1.0 pickled as a call of `Rational._exact`."""

    __slots__ = ()

    @staticmethod
    def _exact(*arguments: Any) -> Any:
        return named("from_coefficients")(*arguments)


def unpack(packed: bytes) -> Any:
    """The object in an inner pickle. Only `pickle` calls this, and the name is stored."""
    return pickle.loads(packed)


def named(name: str) -> Any:
    """The class or function of this name, wherever it now is. This name is stored too."""
    name = _RENAMED.get(name, name)
    if name not in _HOME_OF:
        raise AttributeError(f"This release of {_PACKAGE} has no {name!r}.")
    return getattr(import_module(_HOME_OF[name]), name)


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_global = isinstance(value, type | FunctionType)
        if is_global and _HOME_OF.get(value.__qualname__) == value.__module__:
            return named, (value.__qualname__,)
        return NotImplemented


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of release 0.1.0 as they are today."""
    if "rational" in state and "_function" in state:  # A fit, which now holds a Target.
        parts = [
            state.pop(name, None) for name in ("_function", "_interval", "_samples", "_weight")
        ]
        state["_target"] = named("Target")(*parts, state.pop("_relative", False))
    if "_frameworks" in state:  # A Loewner problem.
        names = "backend", "partition", "projection", "directions", "sets", "reserve"
        target = named("Target").of(state["_samples"])
        return {name: state[f"_{name}"] for name in names} | {"target": target, "_work": {}}
    return state


class _GoneModules:
    """An import hook that stands in for a module that is gone, with every name that was pickled."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if any(f"{name}.".startswith(f"{_PACKAGE}.{gone}.") for gone in _GONE):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = named


def serve_old_modules() -> None:
    """Install the hook. It goes first, since an upgrade may leave empty folders of those names."""
    sys.meta_path.insert(0, _GoneModules())
