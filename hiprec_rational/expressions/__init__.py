"""Expressions in x: parsed once, then evaluated as numbers, Taylor series or enclosures."""

from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.expressions.parser import constant_value, parse

__all__ = ["Evaluator", "constant_value", "parse"]
