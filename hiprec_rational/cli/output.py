"""What becomes of a method's result: a summary or JSON, a proof, a saved model and a plot."""

import json
import warnings
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import click

import hiprec_rational as hr
from hiprec_rational.errors import HiprecWarning
from hiprec_rational.files import check_writable

Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class Output:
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
        from hiprec_rational.methods.fit import summary_of

        certificate = hr.certify(fit) if self.certify else None
        caveats = _caveats(certificate)
        for caveat in caveats:
            warnings.warn(caveat, HiprecWarning, stacklevel=1)
        if self.json:
            entries = result.to_dict() | (certificate.to_dict() if certificate else {})
            click.echo(json.dumps(entries | {"warnings": entries["warnings"] + caveats}, indent=1))
        else:
            proof = summary_of(certificate)[:1] if certificate and certificate.proved else []
            click.echo(_aligned([*_beside_stahl(summary_of(result), fit), *proof]))
        if self.save is not None:
            hr.save(fit, self.save)
        if self.plot is not None:
            hr.plot(result, file=self.plot, exponents=False)


def _caveats(certificate: Any) -> list[str]:
    if certificate is None or certificate.reason is None:
        return []
    return [certificate.reason if certificate.proved else f"Not proved: {certificate.reason}"]


def _beside_stahl(rows: Rows, fit: Any) -> Rows:
    """For |x| on [−1, 1], Stahl's value follows the error."""
    from hiprec_rational.methods.fit import target_of

    function, interval = target_of(fit).function, target_of(fit).domain
    if function is None or "".join(function.text.split()) != "abs(x)" or str(interval) != "[-1, 1]":
        return rows
    degree = max(fit.rational.degrees)
    stahl = "Stahl's value", f"{hr.stahl_limit(degree):.4e} = 8·exp(−π√{degree})"
    place = next((k + 1 for k, row in enumerate(rows) if row[0] == "max error"), len(rows))
    return [*rows[:place], stahl, *rows[place:]]


def _aligned(rows: Rows) -> str:
    """Each row's last cell runs free, so that a long sentence does not widen a column."""
    widths = [
        max(map(len, cells)) for cells in zip_longest(*(row[:-1] for row in rows), fillvalue="")
    ]
    return "\n".join(
        "  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows
    )
