"""Seeded Hypothesis runs, and a check that no test's calls change a library's precision."""

import flint
import gmpy2
import mpmath
import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("quick")


def _settings():
    context = gmpy2.get_context()
    return mpmath.mp.prec, context.precision, flint.ctx.prec, flint.ctx.cap, flint.ctx.threads


@pytest.fixture(autouse=True)
def settings_are_restored():
    before = _settings()
    yield
    assert _settings() == before
