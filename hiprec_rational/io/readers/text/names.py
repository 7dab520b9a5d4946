"""What a column's name says about it: the quantity, the part of it, and the unit."""

import re
import unicodedata
from dataclasses import dataclass

_POINTS = {"x", "s", "z", "t", "point", "points", "node", "nodes"}
_VALUES = re.compile(r"[fghy][xszt]?|values?|data|response|.*\([xszt]\)")
_FREQUENCY = re.compile(r"(?:angular)?(?:freq|fréq|frek|matsubara).*|i?(?:omega|ω|w)n?|i?nun?")
_FREQUENCY_UNIT = re.compile(r"(?<![a-z])([kmg]?hz|rad/s)(?:ec)?(?![a-z])")
_UNIT = re.compile(r"\s+\([^()]*\)$|\s*\[[^\[\]]*\]$|\s*/\s*[^\W\d]+$|\((?:[kmg]?ohms?|ω|[ab])\)$")
_DEGREES = re.compile(r"(?<![a-z])deg(?:rees?)?(?![a-z])|(?:phase|angle)deg|°(?![cf])")
_RADIANS = re.compile(r"(?<![a-z])rad(?:ians?)?(?![a-z/])|(?:phase|angle)rad")
_PHASE = re.compile(r"phase|(?<![a-z])(?:z?ph[aisz]?|angle|ang|arg|theta|vp)(?![a-z])|[φϕθ∠]")
_DECIBELS = re.compile(
    r"(?<![a-z])(?:mag|gain|v)?d ?b(?:[muμ]?[vwa]?|fs|ohms?|ω|spl|[cir])(?![a-z])|decibel"
)
_LINEAR_UNIT = re.compile(r"[(\[/] ?([pnuμmkg]?)(ohm|ω|v|a|s)s?[)\]]?$")
# Each of these turns the sign of a part or a phase. But V(neg) is the voltage at a node.
_NEGATION = re.compile(
    r"^[-−–]|(?<=\()[-−–](?!pi)(?=[a-z])| \(neg\w*\)"
    r"|(?<![a-z])(?<!\w\()(?:minus|neg(?:ative|ated)?|lag)(?![a-z])[._ ]*"
)
_LOSS = re.compile(r"loss|atten|dämpf")
_LOGARITHM = re.compile(r"(?:log|lg|ln)(?![a-z])")
_IN_TURNS = re.compile(r"[/*×(\[] ?\(?2? ?\*?(?:pi|π)(?![a-z.,])|turns|cycles")
# A magnitude under one of these is not |f|, and not always in dB either.
_TRANSFORMED = re.compile(r"(?<![a-z])(?:log|lg|ln)(?:mag)?(?![a-z])|\^ ?2|\*\*2|\|2|squared")
_MAGNITUDE = re.compile(
    r"(?<![a-z])(?:z?mag|magnitude|z?mod|modulus|abs|amp|ampl|amplitude|gain|vm)(?![a-z])|\|.+\|"
)
# What pandas, R, MATLAB and spreadsheets call a column that has no name.
_DEFAULT = re.compile(r"(?:v|var|x|col|column|field)? ?\d+|\[,\d+\]")
_INDEX = re.compile(r"|index|idx|row|pt|no\.?|#|unnamed: 0")
_PART_WORD = r"(realteil|real|re|imaginärteil|imaginary|imag|im)"
# The part is a word of its own or a suffix, or comes before a short symbol as in ReS11.
_PART_FORMS = [
    re.compile(rf"(?P<before>.*?)(?<![a-z]){_PART_WORD}(?![a-z])(?: part)?(?: of)?(?P<after>.*)"),
    re.compile(rf"(?P<before>){_PART_WORD}(?P<after>[fghsvxyzσχε]\d*|sigma|chi|eps)"),
    re.compile(rf"(?P<before>[fghsvxyz]\d*){_PART_WORD}(?P<after>)"),
    re.compile(r"(?P<before>)(real|imag)(?:inary)?part(?P<after>)"),
    re.compile(r"(?P<before>[fghyz]_?)([ri])(?P<after>)"),
    re.compile(r"""(?P<before>z)(''|"|')(?P<after>)"""),  # Impedance. But f' is a derivative.
]
_REAL_MARKS = {"r", "re", "real", "realteil", "'"}


@dataclass(frozen=True)
class Name:
    """A column's name, and what it says."""

    text: str
    stem: str  # The name without part, unit and punctuation: "z" for "-Im(Z)/Ohm".
    part: str | None  # "re" or "im"
    negated: bool  # As in "-Im Z", which impedance analysers write.
    unit: str | None  # Of frequency.
    is_value: bool
    polar_unit: str | None  # "deg", "rad" or "db"
    is_phase: bool
    is_magnitude: bool
    linear_unit: tuple[str, str] | None  # The prefix and the unit, such as m and ohm.
    is_loss: bool  # The negative of a gain in dB, by one of two conventions.
    is_rescaled: bool  # A logarithm, or a phase in multiples of π.

    @property
    def is_frequency(self) -> bool:
        return not self.part and bool(self.unit or _FREQUENCY.fullmatch(self.stem))

    @property
    def is_point(self) -> bool:
        return self.stem in _POINTS

    @property
    def is_known(self) -> bool:
        is_polar = self.is_phase or self.is_magnitude
        return bool(self.is_frequency or self.is_point or self.is_value or self.part or is_polar)

    @property
    def is_default(self) -> bool:
        """Whether there is no name, or one such as V2 that only numbers the column."""
        return not self.text or _DEFAULT.fullmatch(normal_form(self.text)) is not None

    @property
    def is_index(self) -> bool:
        """Whether the name, or the lack of one, suits a column of row numbers."""
        return _INDEX.fullmatch(normal_form(self.text)) is not None


def normal_form(text: str) -> str:
    """A name as it is compared: letter case, blanks and the width of letters do not count."""
    return " ".join(unicodedata.normalize("NFKC", text[:200]).casefold().split())


def parse_name(text: str) -> Name:
    """What a name says. Words may be joined by capitals, as in PhaseDeg or ReSigma."""
    full = normal_form(re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])(?<!d(?=B))", " ", text[:200]))
    full, negations = _NEGATION.subn("", full.replace("′", "'"))
    unit = _FREQUENCY_UNIT.search(full)
    bare = re.sub(r"^(re|im|real|imag) \(", r"\1(", full.strip())
    bare, part = _UNIT.sub("", bare), None
    if match := next(filter(None, (form.fullmatch(bare) for form in _PART_FORMS)), None):
        bare = match["before"] + match["after"]
        part = "re" if match[2] in _REAL_MARKS else "im"
    stem = re.sub(r"[^\w']|_", "", bare)
    is_value = bool(_VALUES.fullmatch(stem) or (not part and _VALUES.fullmatch(bare)))
    units = {"deg": _DEGREES, "rad": _RADIANS, "db": _DECIBELS}
    polar_unit = next((key for key, form in units.items() if form.search(full)), None)
    is_phase = not unit and (polar_unit in ("deg", "rad") or bool(_PHASE.search(full)))
    is_magnitude = polar_unit == "db" or bool(
        _MAGNITUDE.search(full) and not _TRANSFORMED.search(full)
    )
    linear = _LINEAR_UNIT.search(full)
    return Name(
        text,
        stem,
        part,
        negated=(part is not None or is_phase) and negations % 2 == 1,
        unit=unit[1] if unit else None,
        is_value=is_value and not is_phase,
        polar_unit=polar_unit,
        is_phase=is_phase,
        is_magnitude=not is_phase and is_magnitude,
        linear_unit=(linear[1], linear[2].replace("ω", "ohm")) if linear else None,
        is_loss=bool(_LOSS.search(full)),
        is_rescaled=bool(_LOGARITHM.match(full) or (is_phase and _IN_TURNS.search(full))),
    )
