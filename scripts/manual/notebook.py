"""A notebook as Markdown, with the outputs that it stores. Nothing is executed."""

import json
import re
from pathlib import Path

COLOURS = re.compile(r"\x1b\[[\d;]*m")


def page(path: Path) -> str:
    """The Markdown of a notebook."""
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        parts += map(output, cell.get("outputs", []))
    return "\n\n".join(parts) + "\n"


def output(stored: dict) -> str:
    data = {
        kind: "".join(value) for kind, value in stored.get("data", {}).items() if "json" not in kind
    }
    if "image/png" in data:
        picture = "".join(data["image/png"].split())
        return f'<div><img alt="Figure" src="data:image/png;base64,{picture}"></div>'
    if "text/markdown" in data:
        return data["text/markdown"]
    if html := data.get("image/svg+xml") or data.get("text/html"):
        return f'<div class="output">{html}</div>'
    text = data.get("text/plain") or "".join(stored.get("text", stored.get("traceback", "")))
    return f"```{{.text .output .no-copy}}\n{COLOURS.sub('', text).rstrip()}\n```"
