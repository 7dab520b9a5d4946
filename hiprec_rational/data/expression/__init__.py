"""Expressions in x: parsed once, then evaluated as numbers, Taylor series or enclosures."""

from hiprec_rational.data.expression.evaluation import Evaluator
from hiprec_rational.data.expression.parser import constant_value, parse

__all__ = ["Evaluator", "constant_value", "parse"]
