"""From a file's bytes to its lines, whichever program and system wrote it."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_KINDS = {
    b"\x93NUMPY": "a single NumPy array. Save x and y with numpy.savez",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old format. Save it as .xlsx or CSV",
    b"MATLAB 7.3 MAT": "in MATLAB's HDF5 format. Save it again with the option -v7",
    b"Octave-1-": "in Octave's own binary format. Save it again with the option -v7",
    b"BIO-LOGIC MODULAR": "in EC-Lab's binary format. Export it as text, to an .mpt file",
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Not Unicode's own normal form, which would turn 10² into 102.
_PLAIN = _FULL_WIDTH | {0x2212: ord("-"), 0x3000: ord(" "), 0xFEFF: None, 0x200B: None}


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def decode(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    for signature, kind in _BINARY_KINDS.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}.")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"The file is cut short, or is not {encoding.upper()} text.") from None
        # Code pages agree on digits and punctuation, so a wrong guess can only garble words.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("The file is not text: it holds binary data.")
    if not text or text.isspace():
        raise InputError("The file is empty.")
    return text.removesuffix("\x1a")  # The end-of-file mark of DOS.


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered as an editor does, with plain digits and signs."""
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if not line.isspace():
            yield number, (line if line.isascii() else line.translate(_PLAIN)).rstrip("\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    head = content[:2000]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 > 10 * head[low::2].count(0):
            return encoding
    return None
