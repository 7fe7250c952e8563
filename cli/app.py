"""The commands, and the one place where errors become messages and exit statuses."""

import copy
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import rulestore
from rulestore.cli.display import showing_progress
from rulestore.runtime import memory
from rulestore.runtime.tuning import tune_allocators, tune_process

#: The commands for each task. Each is a module of `commands`, with a function `run`. A hyphen is an
#: underscore there.
TASKS = {
    "Start": ["demo", "import", "serve"],
    "Ask": ["lookup", "search", "divergences", "features", "show", "sql"],
    "Link words": ["link", "align", "score-links"],
    "List and count rules": ["rules", "rule", "unpack", "induce"],
    "Translate": ["train", "translate", "tune", "evaluate", "pin", "pins", "unpin", "parse"],
    "Select a small grammar": ["select", "selected", "export-selected", "import-selected"],
    "Keep a store": [
        "stats",
        "corpora",
        "set-languages",
        "export",
        "remove",
        "compact",
        "check",
        "upgrade",
    ],
}
COMMANDS = [name for names in TASKS.values() for name in names]


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        widest = max(map(len, COMMANDS))
        for task, names in TASKS.items():
            helps = {
                name: self.commands[name].help or "" for name in names if name in self.commands
            }
            rows = [(name.ljust(widest), text.split("\n\n")[0]) for name, text in helps.items()]
            if rows:
                with formatter.section(task):
                    formatter.write_dl(rows)


# Plain help needs no Rich, which would double the time that --help takes.
app = typer.Typer(
    cls=_ByTask,
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in COMMANDS:
    _module = "import_" if _name == "import" else _name.replace("-", "_")
    app.command(_name)(import_module(f"rulestore.cli.commands.{_module}").run)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rulestore {rulestore.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
    memory_limit: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help=f"Memory to work in.  [default: {memory.DEFAULT}]"),
    ] = None,
) -> None:
    """What words and constructions become in translation, from parsed parallel text.

    \b
    Examples:
      rulestore demo
      rulestore import de-en.duckdb de.conllu en.conllu
      rulestore lookup de-en.duckdb gefallen
      rulestore search --help
    """
    if memory_limit is not None:
        os.environ[memory.VARIABLE] = memory_limit
    tune_allocators()


def _for_command(first: list[str]) -> typer.Typer:
    """Typer prepares the options of every command that it knows, which slows the start of each."""
    narrowed = copy.copy(app)
    named = [command for command in app.registered_commands if command.name in first]
    narrowed.registered_commands = named or app.registered_commands
    return narrowed


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    try:
        try:
            with showing_progress():
                _for_command(sys.argv[1:2])(prog_name="rulestore")
        finally:
            # Spares the exit a search for garbage among all the libraries' objects.
            gc.freeze()
            sys.stdout.flush()
    except rulestore.RulestoreError as error:
        _fail(str(error), 2 if isinstance(error, rulestore.UsageError) else 1)
    except BrokenPipeError:
        _drop_output()
    except OSError as error:
        _drop_output()
        _fail(": ".join(filter(None, [error.filename, error.strerror or str(error)])), 1)
    except KeyboardInterrupt:
        sys.exit(130)
    except SystemExit as exit_:
        # Typer turns a closed pipe into a failure, though the reader has all that it wanted.
        if not isinstance(exit_.__context__, BrokenPipeError):
            raise
        _drop_output()


def _drop_output() -> None:
    """Python would try again at exit to flush what could not be written, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _fail(message: str, status: int) -> None:
    from rulestore.runtime.plain_text import printable

    print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(status)
