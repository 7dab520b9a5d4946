"""A page for each command, written from the click commands that `--help` shows."""

import inspect
import re

import click

from hiprec_rational.cli.main import command as program
from hiprec_rational.methods.table import METHODS


def pages() -> dict[str, str]:
    """The Markdown for each command's name."""
    return {name: page(name, command) for name, command in program.commands.items()}


def page(name: str, command: click.Command) -> str:
    context = click.Context(command, info_name=f"hiprec-rational {name}")
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    text = re.sub(r"\x08\n((?:.+\n?)+)", r"```text\n\1\n```\n", inspect.cleandoc(command.help))
    parts = [f"# {name}", f"```text\n{usage}\n```", text]
    own = []
    if name in METHODS:
        parts.append(f"`hr.{METHODS[name].load().__name__}` explains the options and the result.")
        own = [option.key for option in METHODS[name].options]
    if isinstance(command, click.Group):
        links = ", ".join(f"[{other}]({other}.md)" for other in command.commands)
        parts.append(f"COMMAND is one of {links}, followed by its own options.")
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    groups = {
        "Options": [option for option in options if not own or option.name in own],
        "Shared options": [option for option in options if own and option.name not in own],
    }
    for title, group in groups.items():
        if group:
            parts += [f"## {title}", *(definition(option, context) for option in group)]
    return "\n\n".join(parts) + "\n"


def definition(option: click.Option, context: click.Context) -> str:
    flags, text = option.get_help_record(context)
    text = re.sub(r"\s+\[(\w)([^]]*)\]$", lambda note: f" {note[1].upper()}{note[2]}.", text)
    return f"`{flags}`\n:   {text}"
