"""Writes the reference in commands.md from the commands' own help. `make reference` runs it."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer.main

from rulestore.cli.app import TASKS, app

PAGE = Path(__file__).with_name("commands.md")
MARKER = "<!-- `make reference` writes all that follows, from the commands. -->\n"


def page() -> str:
    """What stands before the marker stays."""
    written = PAGE.read_text("utf-8").partition(MARKER)[0]
    return f"{written}{MARKER}\n" + "\n\n".join(_blocks()) + "\n"


def _blocks() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    functions = {each.name: each.callback for each in app.registered_commands}
    tasks = (
        [task, ", ".join(f"[{name}](#{name})" for name in names)] for task, names in TASKS.items()
    )
    yield "## All commands"
    yield _table(["Task", "Commands"], list(tasks))
    yield "These options go before the command's name:"
    yield _parameters(group, {})
    for task, names in TASKS.items():
        yield f"## To {task[0].lower()}{task[1:]}"
        for name in names:
            command = group.commands[name]
            about, _, examples = inspect.cleandoc(command.help).partition("\b")
            arguments = [each.metavar for each in command.params if not _is_option(each)]
            yield f"### {name}"
            yield f"`{' '.join(['rulestore', name, *arguments])}`"
            yield _escaped(about.strip())
            yield _parameters(command, get_type_hints(functions[name]))
            lines = textwrap.dedent(examples.strip().partition("\n")[2])
            yield f"```console\n{lines}\n```"


def _parameters(command: Any, annotations: dict[str, Any]) -> str:
    rows = []
    for each in command.params:
        if each.hidden:
            continue
        is_flag = getattr(each, "is_flag", False)
        written = each.metavar
        if _is_option(each):
            choices = "|".join(map(str, _choices(annotations.get(each.name))))
            value = "" if is_flag else each.metavar or choices or each.name.upper()
            written = f"{', '.join(each.opts + each.secondary_opts)} {value}".strip()
        meaning, *stated = re.split(r"\s*\[default: (.*)\]", each.help or "")
        default = "" if is_flag or each.default is None else str(each.default)
        default = "required" if each.required and _is_option(each) else [*stated, default][0]
        rows.append([f"`{written}`", _escaped(meaning), _escaped(default)])
    return _table(["Argument or option", "Meaning", "Default"], rows)


def _is_option(parameter: Any) -> bool:
    return parameter.opts[0].startswith("-")


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _escaped(text: str) -> str:
    """Markdown would read some signs of the help, except where they stand in code already."""
    return re.sub(r"(`[^`]*`)|[~*<$]", lambda found: found[1] or f"\\{found[0]}", text)


def _table(columns: list[str], rows: list[list[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
