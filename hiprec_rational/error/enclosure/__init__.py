"""A proved enclosure of the maximum error, in ball arithmetic. docs/proofs.md has the argument."""

from hiprec_rational.error.enclosure.alternation import best_error_bound
from hiprec_rational.error.enclosure.problem import Problem
from hiprec_rational.error.enclosure.search import Enclosure, NoProofError, enclose

__all__ = ["Enclosure", "NoProofError", "Problem", "best_error_bound", "enclose"]
