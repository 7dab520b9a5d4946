"""A proved enclosure of the maximum error, in ball arithmetic. See docs/methods/proofs.md."""

from hiprec_rational.accuracy.proof.alternation import best_error_bound
from hiprec_rational.accuracy.proof.branch_and_bound import Enclosure, NoProofError, enclose
from hiprec_rational.accuracy.proof.weighted_error import WeightedError

__all__ = ["Enclosure", "NoProofError", "WeightedError", "best_error_bound", "enclose"]
