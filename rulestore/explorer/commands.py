"""The commands that pages show. The explorer runs none of them."""

import shlex
from collections.abc import Sequence

from rulestore.explorer.addresses import corpus_names, is_reversed
from rulestore.explorer.served import served


def command(name: str, *arguments: object) -> str:
    return shlex.join(["rulestore", name, str(served().path), *map(str, arguments)])


def scoped_command(name: str, argument: str | None, options: Sequence[str] = ()) -> str:
    """With the page's corpus and direction."""
    options = [*options, *(f"--corpus={each}" for each in corpus_names())]
    options += ["--reverse"] * is_reversed()
    if argument is None:
        return command(name, *options)
    is_like_option = argument.startswith("-")
    return command(name, *([*options, "--", argument] if is_like_option else [argument, *options]))


def pin_command(rule: str, *, ban: bool = False) -> str:
    # Some shells' echo would read the backslashes in a rule.
    return f"printf '%s\\n' {shlex.quote(rule)} | {command('pin', '-', *['--ban'] * ban)}"
