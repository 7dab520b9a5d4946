"""What a column's name says about it: the quantity, the part of it, and the unit."""

import re
import unicodedata
from dataclasses import dataclass

_POINTS = {"x", "s", "z", "t", "point", "points", "node", "nodes"}
_VALUES = re.compile(r"[fghy][xszt]?|values?|data|response|.*\([xszt]\)")
_FREQUENCY = re.compile(r"(?:angular)?(?:freq|fréq|frek).*|omega|ω|w")
_FREQUENCY_UNIT = re.compile(r"(?<![a-z])([kmg]?hz|rad/s)(?:ec)?(?![a-z])")
_UNIT = re.compile(r"\s+\([^()]*\)$|\s*\[[^\[\]]*\]$|\s*/\s*[^\W\d]+$|\((?:[kmg]?ohms?|ω|[ab])\)$")
_PHASE = re.compile(r"(?<![a-z])(?:phase|angle|ang|arg|phi|theta|deg|degrees)(?![a-z])|[φθ°]")
_PART_WORD = r"(real|re|imaginary|imag|im)"
# The part is a word of its own or a suffix, or comes before a short symbol as in ReS11.
_PART_FORMS = [
    re.compile(rf"(?P<before>.*?)(?<![a-z]){_PART_WORD}(?![a-z])(?: part)?(?: of)?(?P<after>.*)"),
    re.compile(rf"(?P<before>){_PART_WORD}(?P<after>[fghsxyz]\d*)"),
    re.compile(rf"(?P<before>[fghsxyz]\d*){_PART_WORD}(?P<after>)"),
    re.compile(r"""(?P<before>z)(''|"|')(?P<after>)"""),  # Impedance. But f' is a derivative.
]
_REAL_MARKS = {"re", "real", "'"}


@dataclass(frozen=True)
class Name:
    text: str
    stem: str  # The name without part, unit and punctuation: "z" for "-Im(Z)/Ohm".
    part: str | None  # "re" or "im"
    negated: bool  # As in "-Im Z", which impedance analysers write.
    unit: str | None  # Of frequency.
    is_phase: bool
    is_value: bool

    @property
    def is_frequency(self) -> bool:
        return not self.part and bool(self.unit or _FREQUENCY.fullmatch(self.stem))

    @property
    def is_point(self) -> bool:
        return self.stem in _POINTS

    @property
    def is_known(self) -> bool:
        return bool(self.is_frequency or self.is_point or self.is_value or self.part)


def normal_form(text: str) -> str:
    """A name as it is compared: letter case, blanks and the width of letters do not count."""
    return " ".join(unicodedata.normalize("NFKC", text[:200]).casefold().split())


def parse_name(text: str) -> Name:
    full = normal_form(text).replace("′", "'")
    unit = _FREQUENCY_UNIT.search(full)
    bare = re.sub(r"^(re|im|real|imag) \(", r"\1(", full.removeprefix("-").strip())
    bare, part = _UNIT.sub("", bare), None
    if match := next(filter(None, (form.fullmatch(bare) for form in _PART_FORMS)), None):
        bare = match["before"] + match["after"]
        part = "re" if match[2] in _REAL_MARKS else "im"
    stem = re.sub(r"[^\w']|_", "", bare)
    is_value = bool(_VALUES.fullmatch(stem) or (not part and _VALUES.fullmatch(bare)))
    negated = part is not None and full.startswith("-")
    return Name(
        text, stem, part, negated, unit[1] if unit else None, bool(_PHASE.search(full)), is_value
    )
