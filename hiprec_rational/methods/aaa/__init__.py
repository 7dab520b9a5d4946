"""The AAA algorithm of Nakatsukasa, Sète and Trefethen (SIAM J. Sci. Comput. 40, 2018)."""

from hiprec_rational.methods.aaa.method import aaa
from hiprec_rational.methods.aaa.result import AAAFit

__all__ = ["AAAFit", "aaa"]
