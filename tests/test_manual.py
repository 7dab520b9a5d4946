"""The manual's examples run and print what it quotes, and its reference covers the public names.

`scripts/site` checks the links.
"""

import ast
import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import hiprec_rational as hr
from hiprec_rational.cli.main import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|output)\n(.*?)^```", re.DOTALL | re.MULTILINE)
API = runpy.run_path(ROOT / "scripts/manual/api.py")
ENTRIES = {name: item for page in API["entries"]().values() for name, item in page.items()}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_the_examples_run_and_print_what_is_quoted(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("PYTHONUTF8", "1")
    lines, quoted = ["import subprocess"], []
    for language, code in blocks(page):
        if language == "output":
            quoted += code.splitlines()
        elif language == "sh":
            lines.append(
                f"subprocess.run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)"
            )
        else:
            lines.append(code)
    Path("examples.py").write_text("\n".join(lines), "utf-8")
    done = subprocess.run([sys.executable, "examples.py"], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    for line in quoted:  # An ellipsis stands for any text, and a blank for any number of blanks.
        pattern = ".*".join(" +".join(map(re.escape, part.split())) for part in line.split("…"))
        assert re.search(f"^ *{pattern} *$", done.stdout, re.MULTILINE), (line, done.stdout)


@pytest.mark.parametrize("page", sorted((ROOT / "docs/recipes").glob("*.md")), ids=name_of)
def test_a_recipe_ends_in_a_check(page):
    statement = ast.parse([code for language, code in blocks(page) if language == "python"][-1])
    while hasattr(statement, "body"):
        statement = statement.body[-1]
    assert isinstance(statement, ast.Assert)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in readme] == []


def test_the_reference_has_every_public_name_and_what_they_return():
    modules = {"hr": hr, "hr.points": hr.points, "hr.linalg": hr.linalg}
    public = {f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__}
    results = {"BalancedFit", "MachineFit", "Pencil", "Term", "SweepTable", "Run", "Certificate"}
    assert (public - set(modules)) | results <= set(ENTRIES)


@pytest.mark.parametrize("name", ENTRIES)
def test_a_docstring_names_each_argument_and_attribute_that_it_has(name):
    item = ENTRIES[name]
    if inspect.isclass(item):
        inherited = API["fields"](item.__base__)
        expected = [field for field in API["fields"](item) if field not in inherited]
    else:
        is_in_module = name.count(".") > 1  # Its module's docstring has the shared arguments.
        expected = [] if is_in_module else list(inspect.signature(item).parameters)
    text = inspect.getdoc(item)
    assert [word for word in expected if not re.search(rf"\b{word}\b", text)] == []


def test_the_page_of_a_command_has_each_of_its_flags():
    pages = runpy.run_path(ROOT / "scripts/manual/commands.py")["pages"]()
    for name, subcommand in command.commands.items():
        flags = [flag for option in subcommand.params for flag in option.opts if flag[0] == "-"]
        assert [flag for flag in flags if f"`{flag}" not in pages[name]] == []
