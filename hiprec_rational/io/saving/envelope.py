"""The outside of a saved model: the format's name, its version and a checksum."""

import json
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.files import checksum

FORMAT = "hiprec-rational model"
# The newest version that this release reads. A model is written in the oldest that holds it.
VERSION = 2


def seal(content: dict[str, Any], version: int = 1) -> dict[str, Any]:
    """The content with the format's name, its version and a checksum."""
    document = {"format": FORMAT, "version": version, **content}
    return document | {"sha256": checksum(document)}


def check_seal(document: Any) -> None:
    """Refuse anything but an undamaged model of a version that this release reads."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("This is not a saved model. Those come from --save or save(), not --json.")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"The model is damaged: its version is {version!r:.40}.")
    if version > VERSION:
        raise InputError(
            f"The model is in version {version} of the format, and this release reads up to "
            f"version {VERSION}. Install a newer hiprec-rational."
        )
    if document.get("sha256") != checksum({k: v for k, v in document.items() if k != "sha256"}):
        raise InputError("The model is damaged or was edited: its checksum does not match.")


def to_text(document: dict[str, Any]) -> str:
    """ASCII, so that no change of encoding can harm it, with a line for each top-level entry."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_text(text: str) -> Any:
    """The JSON value in a file, or a refusal that says where it breaks."""
    try:
        return json.loads(text, parse_float=_whole_if_possible)
    except json.JSONDecodeError as error:
        cause = "damaged or cut short" if FORMAT in text else "not a saved model"
        raise InputError(
            f"The file is {cause}: its JSON breaks at line {error.lineno}, column {error.colno}."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError("The file is not a saved model: its JSON is too deep or long.") from error


def _whole_if_possible(text: str) -> int | float:
    """Some programs write the count 12 back as 12.0."""
    number = float(text)
    return int(number) if number.is_integer() else number
