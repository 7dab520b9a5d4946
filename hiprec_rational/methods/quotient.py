"""The former home of the barycentric form, which old pickles name."""

from hiprec_rational.rational.forms.barycentric import BarycentricCore as Quotient
from hiprec_rational.rational.forms.barycentric import cauchy_basis

__all__ = ["Quotient", "cauchy_basis"]
