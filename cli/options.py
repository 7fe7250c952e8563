"""Arguments and options that several commands share, so that they agree in every one."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rulestore.runtime.choices import FormatName, TableFormat

OutputFormat = TableFormat

Store = Annotated[Path, Argument(metavar="STORE", help="The store: one DuckDB file.")]
PackedRuleId = Annotated[int, Argument(metavar="ID", help="A packed_rule_id.")]
Source = Annotated[Path, Argument(metavar="SOURCE", help="The source side: a file or a folder.")]
Target = Annotated[Path, Argument(metavar="TARGET", help="The target side: a file or a folder.")]

Format = Annotated[OutputFormat, Option("--format", help="How to print the result.")]
Limit = Annotated[int, Option(min=0, metavar="N", help="Print at most N; 0 prints all.")]
MaxSize = Annotated[
    int | None, Option(min=1, metavar="N", help="Only rules that spell out at most N source nodes.")
]
Abstract = Annotated[bool, Option("--abstract", help="Show safe features as shared variables.")]
Corpora = Annotated[
    list[str] | None, Option("--corpus", metavar="NAME", help="Only this corpus. May be repeated.")
]
MinConfidence = Annotated[
    float, Option(min=0, max=1, metavar="P", help="Leave out found links of a lower confidence.")
]
Reverse = Annotated[bool, Option("--reverse", help="Swap the two sides first.")]
Languages = Annotated[
    tuple[str, str] | None,
    Option(metavar="SOURCE TARGET", help="The two languages, such as de en."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]

SourceFormat = Annotated[FormatName | None, Option(help="Detected unless given.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The code page of files that are not Unicode.")
]
Dictionary = Annotated[
    Path | None, Option(metavar="FILE", help="A bilingual word list, as TSV or CSV.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Do the work on this Dask scheduler's workers.")
]


def reading_sides(
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Leave out and report pairs that cannot be read.")
    ] = False,
    shared_ids: Annotated[
        bool, Option("--shared-ids", help="Keep only the sentences whose ids both sides have.")
    ] = False,
    source_format: SourceFormat = None,
    target_format: SourceFormat = None,
    encoding: Encoding = None,
) -> None:
    """The options of each command that reads two sides."""


def taking(*groups: Callable[..., None]) -> Callable[[Any], Any]:
    """Gives a command the options of these groups too. Their values come in its `**shared`."""

    def extend(command: Any) -> Any:
        every = (
            p for each in (command, *groups) for p in inspect.signature(each).parameters.values()
        )
        parameters = [each for each in every if each.kind != each.VAR_KEYWORD]
        command.__signature__ = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return extend
