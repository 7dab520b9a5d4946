"""The pages of the Python reference, written from the signatures and docstrings."""

import ast
import dataclasses
import inspect
import re
import textwrap
import typing
from collections.abc import Iterator

import hiprec_rational as hr

# A name goes on the first page that lists its module, or a package above that.
PAGES = {
    "Samples and domains": ("problem", "io.readers"),
    "Errors, bounds and proofs": ("accuracy", "methods.certification"),
    "Methods": ("methods",),
    "Rational functions": ("rational",),
    "Saving and export": ("io",),
    "Sweeps and plots": ("studies",),
    "Exceptions": ("errors",),
}
RESULTS = "Results of the methods"
# Of a domain, only its text form is public.
OPAQUE = ("Domain",)

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:    .*\n?)+)", re.MULTILINE)
ITEM = re.compile(r"^(\*{0,2}\w+(?:, \w+)*): (.*(?:\n    .*)*)", re.MULTILINE)
EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


def entries() -> dict[str, dict[str, object]]:
    """For the title of each page, its functions and classes by the names that users write."""
    modules = {f"hr.{n}": getattr(hr, n) for n in hr.__all__ if inspect.ismodule(getattr(hr, n))}
    public = {f"hr.{n}": getattr(hr, n) for n in hr.__all__ if f"hr.{n}" not in modules}
    inside = {
        title: {f"{title}.{name}": getattr(module, name) for name in module.__all__}
        for title, module in modules.items()
    }
    everything = [*public.values(), *(item for page in inside.values() for item in page.values())]
    results = {cls.__name__: cls for cls in result_classes(everything) if cls not in everything}
    pages: dict[str, dict[str, object]] = {"Methods": {}, RESULTS: {}}
    for name, item in (public | results).items():
        home = item.__module__.removeprefix("hiprec_rational.")
        title = next(title for title, packages in PAGES.items() if home.startswith(packages))
        title = RESULTS if title == "Methods" and inspect.isclass(item) else title
        pages.setdefault(title, {})[name] = item
    return {title: pages[title] for title in dict.fromkeys(["Methods", RESULTS, *PAGES])} | inside


def result_classes(roots: list[object]) -> list[type]:
    """The package's classes that a user can reach from `roots`, as results or their attributes."""
    found = list(roots)
    for item in found:  # The list grows as it is read.
        if inspect.isclass(item):
            hints = [*fields(item).values(), *map(returned, members(item).values())]
            hints += typing.get_args(getattr(item, "__orig_bases__", [None])[0])
            hints += item.__subclasses__() if issubclass(item, hr.Fit) else []
        else:
            hints = [returned(item)]
        for hint in hints:
            hints += typing.get_args(hint)
            is_ours = inspect.isclass(hint) and hint.__module__.startswith("hiprec_rational.")
            if is_ours and hint not in found:
                found.append(hint)
    return [item for item in found if inspect.isclass(item)]


def returned(function: object) -> object:
    return getattr(getattr(function, "fget", function), "__annotations__", {}).get("return")


def fields(cls: type) -> dict[str, object]:
    """The types of a dataclass's public fields."""
    listed = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return {field.name: field.type for field in listed if not field.name.startswith("_")}


def members(cls: type) -> dict[str, object]:
    """The documented methods and properties, without those that the entry of `Fit` has."""
    if cls.__name__ in OPAQUE:
        return {}
    known = hr.Fit.__mro__ if hr.Fit in cls.__mro__[1:] else ()
    bases = [b for b in cls.__mro__ if b.__module__.startswith("hiprec_") and b not in known]
    return {
        name: member
        for base in reversed(bases)
        for name, member in vars(base).items()
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, property))
        and member.__doc__
    }


def page(title: str, items: dict[str, object]) -> str:
    """The Markdown of one page."""
    parts = [f"# {title}"]
    if title.startswith("hr."):
        parts.append(prose(getattr(hr, title.removeprefix("hr."))))
    for name, item in items.items():
        parts += entry(name, item)
    return "\n\n".join(parts) + "\n"


def entry(name: str, item: object) -> Iterator[str]:
    yield f"## {name} {{#{name}}}"
    if inspect.isfunction(item):
        yield signature(name, item)
    elif name.startswith("hr.") and "__init__" in vars(item) and not fields(item):
        yield "" if issubclass(item, BaseException) else signature(name, item.__init__)
    yield prose(item)
    if not inspect.isclass(item):
        return
    listed = members(item)
    for key, member in listed.items():
        if isinstance(member, property):
            yield f"`{key}`\n:   {' '.join(member.__doc__.split())}"
    for key, member in listed.items():
        if not isinstance(member, property):
            yield f"### {key} {{#{name}.{key}}}"
            yield signature(key, member)
            yield prose(member)


def signature(name: str, function: object) -> str:
    """The signature as the source has it. At run time, named types are spelt out at length."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    node.args.args = [argument for argument in node.args.args if argument.arg != "self"]
    arguments = re.sub(r"(?<=[\w\]'])=", " = ", ast.unparse(node.args))
    result = ast.unparse(node.returns).strip("'") if node.returns else "None"
    ending = "" if result == "None" else f" -> {result}"
    if len(name + arguments + ending) > 80:
        lines = re.split(r", (?=\*|/|\w+: )", arguments)
        arguments = "".join(f"\n    {line}," for line in lines) + "\n"
    return f"```python\n{name}({arguments}){ending}\n```"


def prose(item: object) -> str:
    """A docstring as Markdown: its sections become definition lists, and its examples code."""
    text = EXAMPLE.sub(r"```pycon\n\g<0>\n```", inspect.getdoc(item))
    return SECTION.sub(section, text)


def section(match: re.Match[str]) -> str:
    title, body = match[1].replace("Args", "Arguments"), textwrap.dedent(match[2])
    if title == "Returns":
        return f"**Returns** {body[0].lower()}{body[1:]}"
    items = (f"`{name}`\n:   {' '.join(text.split())}\n" for name, text in ITEM.findall(body))
    return "\n".join([f"**{title}**\n", *items])
