"""Best approximation in the maximum norm."""

from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.method import minimax

__all__ = ["MinimaxFit", "minimax"]
