"""Rational approximation at any precision.

The public interface is what `__all__` lists here, in `points` and in `linalg`.
"""

import re
from importlib import import_module
from pkgutil import get_data
from typing import Any

from hiprec_rational.pickles import serve_old_modules

__version__ = "0.1.0"

# The stub lists the public names for editors and type checkers. Here each is imported on its
# first use, so that `--help` does not wait for NumPy and SciPy.
_STUB = (get_data(__name__, "__init__.pyi") or b"").decode()
_HOMES = {name: home for home, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.MULTILINE)}

__all__ = list(_HOMES)

serve_old_modules()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] == ".":
        return import_module(f".{name}", __name__)
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
