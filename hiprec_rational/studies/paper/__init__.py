"""The tables and figures of Gosea and Antoulas (arXiv:2005.02736), recomputed in multiprecision."""

from hiprec_rational.studies.paper.report import write_report

__all__ = ["write_report"]
