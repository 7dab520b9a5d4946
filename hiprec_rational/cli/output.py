"""What becomes of a method's result: a summary or JSON, a proof, a saved model and a plot."""

import json
import warnings
from dataclasses import dataclass
from typing import Any

import click

import hiprec_rational as hr
from hiprec_rational.errors import HiprecWarning
from hiprec_rational.files import check_writable


@dataclass(frozen=True)
class Output:
    """The flags that say what to do with a result."""

    json: bool | None
    plot: str | None
    save: str | None
    certify: bool | None

    def check(self) -> None:
        """Refuse a destination now, and not after the computation."""
        if self.save is not None:
            check_writable(self.save)
        if self.plot is not None:
            from hiprec_rational.studies.plots import check_plot_file

            check_plot_file(self.plot)

    def present(self, result: Any, fit: Any) -> None:
        """`fit` is the result itself, or the multiprecision half of a comparison."""
        from hiprec_rational.methods.summary import aligned, shown_rows, summary_of

        certificate = hr.certify(fit) if self.certify else None
        caveats = _caveats(certificate)
        for caveat in caveats:
            warnings.warn(caveat, HiprecWarning, stacklevel=1)
        if self.json:
            entries = result.to_dict() | (certificate.to_dict() if certificate else {})
            click.echo(json.dumps(entries | {"warnings": entries["warnings"] + caveats}, indent=1))
        else:
            proof = summary_of(certificate)[:1] if certificate and certificate.proved else []
            click.echo(aligned([*shown_rows(result), *proof]))
        if self.save is not None:
            hr.save(fit, self.save)
        if self.plot is not None:
            hr.plot(result, file=self.plot, exponents=False)


def _caveats(certificate: Any) -> list[str]:
    if certificate is None or certificate.reason is None:
        return []
    return [certificate.reason if certificate.proved else f"Not proved: {certificate.reason}"]
