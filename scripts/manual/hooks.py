"""MkDocs hooks: they add the generated pages, link the public names, and typeset mathematics.

A page's links are written for the repository, where they work too, and are adapted here.
"""

import html
import posixpath
import re
from importlib.metadata import distribution
from pathlib import Path

import api
import commands
import notebook
from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
# Fenced or indented code, HTML, headings, mathematics, links and code spans, which prose excludes.
NOT_PROSE = re.compile(
    r"(^```(?s:.*?)^```|^(?:    |<div|#).*|\$\$(?s:.*?)\$\$"
    r"|\$[^$\n]+\$|\[[^]]*\]\([^)]*\)|`[^`]+`)",
    re.MULTILINE,
)
SUBSCRIPT = re.compile(r"(?:(?<=\b[^\W\d_])|(?<=[α-ω]))_(?:\(([^()]+)\)|(\d+|[^\W_])\b)")
SUPERSCRIPT = re.compile(r"(?<=[\w)|])\^(?:\(([^()]+)\)|([-−]?\d+|[^\W_])\b)")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)

generated: dict[str, str] = {}  # The Markdown for each address.
sources: dict[str, str] = {}  # The file in the repository, for a page from outside docs/.
names: dict[str, str] = {}  # The address of each public name.


def on_config(config):
    """Write the generated pages, and list them in the empty sections of the navigation."""
    sections: dict[str, list] = {"Python": [], "Commands": [], "Notebooks": []}

    def add(section, address, text):
        generated[address] = text
        sections[section].append(address)

    for title, items in api.entries().items():
        address = f"python/{'-'.join(re.findall('[a-z]+', title.lower()))}.md"
        add("Python", address, api.page(title, items))
        names.update({name: f"{address}#{name}" for name in items})
        names.update({title: address} if title.startswith("hr.") else {})
    for name in [name for name in names if name.startswith("hr.")]:
        names[name.replace("hr.", "hiprec_rational.", 1)] = names[name]
        if name[3].isupper():
            names[name[3:]] = names[name]
    for name, text in commands.pages().items():
        add("Commands", f"commands/{name}.md", text)
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        sources[f"notebooks/{path.stem}.md"] = f"notebooks/{path.name}"
        add("Notebooks", f"notebooks/{path.stem}.md", notebook.page(path))
    for address, name in {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}.items():
        sources[address], generated[address] = name, (ROOT / name).read_text("utf-8")
    fill(config.nav, sections)


def fill(navigation, sections):
    for item in navigation:
        for title, below in item.items() if isinstance(item, dict) else ():
            if isinstance(below, list):
                fill(below, sections)
                below += sections.get(title, [])


def on_files(files, config):
    for address, text in generated.items():
        files.append(File.generated(config, address, content=text))
    font = Path(distribution("ziamath").locate_file(FONT)).read_bytes()
    files.append(File.generated(config, "assets/math.ttf", content=font))


def on_page_markdown(markdown, page, **_):
    parts = NOT_PROSE.split(markdown)
    parts[::2] = map(with_indices, parts[::2])
    parts[1::2] = (linked(part, page.file.src_uri) for part in parts[1::2])
    return "".join(parts)


def with_indices(text):
    """Plain text's σ_(r+1) and x^α as subscripts and superscripts."""
    text = SUBSCRIPT.sub(lambda index: f"<sub>{index[1] or index[2]}</sub>", text)
    return SUPERSCRIPT.sub(lambda index: f"<sup>{index[1] or index[2]}</sup>", text)


def linked(part, address):
    """A link as the site needs it, or a public name as a link to its entry."""
    folder = posixpath.dirname(address) or "."
    if part.startswith("`") and part.strip("`") in names:
        return f"[{part}]({posixpath.relpath(names[part.strip('`')], folder)})"
    if not (link := re.fullmatch(r"(\[[^]]*\])\((?!\w+:)([^)#]+)(#.*)?\)", part)):
        return part
    source = sources.get(address, f"docs/{address}")
    target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[2]))
    moved = {file: page for page, file in sources.items()}
    target = moved.get(target) or posixpath.relpath(target, "docs")
    return f"{link[1]}({posixpath.relpath(target, folder)}{link[3] or ''})"


def on_page_content(content, **_):
    """LaTeX becomes MathML, which browsers typeset with no script and no network."""

    def typeset(formula):
        display = "block" if formula[1] == "div" else "inline"
        return convert(html.unescape(formula[2]).strip(), display=display)

    return FORMULA.sub(typeset, content)
