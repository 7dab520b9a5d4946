"""What is approximated: a function or samples, on a domain, under a weight."""

from dataclasses import dataclass

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, digits_for
from hiprec_rational.errors import InputError
from hiprec_rational.problem.domain import Domain
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.samples import Provenance, Samples, Table, provenance, table_of
from hiprec_rational.rational.function import Rational, core


@dataclass(frozen=True)
class Target:
    """The error of r is weight·(f − r), divided by |f| if `relative`.

    With a function and a domain, it is measured on the whole domain. Otherwise it is measured on
    the samples.
    """

    function: Function | None = None
    domain: Domain | None = None
    samples: Samples | None = None
    weight: Function | None = None
    relative: bool = False

    @staticmethod
    def of(samples: Samples) -> "Target":
        """The samples, with the function and the domain that they were taken from, if any."""
        source = provenance(samples)
        return Target(source.function, source.domain, samples)

    @property
    def is_continuum(self) -> bool:
        """Whether the error can be measured between the samples."""
        return self.function is not None and self.domain is not None

    def continuum(self) -> tuple[Function, Domain]:
        """The function and the domain, for work that needs both."""
        if self.function is None or self.domain is None:
            raise InputError("This needs a function and an interval, and not only samples.")
        return self.function, self.domain

    def table(self) -> Table:
        """The samples at the working precision."""
        if self.samples is None:
            raise InputError("This needs samples, and there are none.")
        return table_of(self.samples)

    @property
    def functions(self) -> list[Function]:
        """f and the weight, as far as they are given."""
        return [f for f in (self.function, self.weight) if f is not None]

    @property
    def is_weighted(self) -> bool:
        """Whether the error is anything but the plain f − r."""
        return self.weight is not None or self.relative

    @property
    def is_frequency_response(self) -> bool:
        """Whether the samples are a real system's at x = iω, to be completed by conjugates."""
        return self._source.is_frequency_response

    @property
    def data_digits(self) -> int | None:
        """The digits that given data hold. None if they are exact, or are a function's."""
        return self._source.accuracy

    @property
    def accuracy_bits(self) -> float | None:
        """The bits that the values hold, if limited. A callable shows this once it is evaluated."""
        if self.function is not None:
            return min(filter(None, (f.accuracy_bits for f in self.functions)), default=None)
        return self.data_digits and self.data_digits * BITS_PER_DIGIT

    @property
    def accuracy_digits(self) -> int | None:
        """`accuracy_bits` in decimal digits."""
        if self.function is None or self.accuracy_bits is None:
            return self.data_digits if self.function is None else None
        return digits_for(int(self.accuracy_bits)) + 1

    def errors(self, r: Rational, x: Array) -> Array:
        """The error of r at x. For matrix values, the largest modulus of an entry."""
        f = self.continuum()[0].limit_values(x)
        error = f - core(r).values(x)
        if error.ndim > 1:
            error, f = vector(map(largest, error)), vector(map(largest, f))
        if self.weight is not None:
            error = error * self.weight.limit_values(x)
        return error / abs(f) if self.relative else error

    @property
    def _source(self) -> Provenance:
        return Provenance() if self.samples is None else provenance(self.samples)
