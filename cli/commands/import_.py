from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.choices import AlignmentMethod, LinksOver, RootsName
from rulestore.runtime.reporting import counted


def _packing(
    links: Annotated[
        Path | None, Option(metavar="FILE", help="Links as i-j, or in GIZA++'s or NAACL's format.")
    ] = None,
    roots: Annotated[
        RootsName | None, Option(help="Which consistent nodes are rule roots.  [default: aligned]")
    ] = None,
    obligatory: Annotated[
        list[str] | None,
        Option(metavar="REL", help="A source relation that stays with its head. May be repeated."),
    ] = None,
    min_nodes: Annotated[
        int | None, Option(min=0, metavar="N", help="Leave out pairs with a smaller side.")
    ] = None,
    max_nodes: Annotated[
        int | None, Option(min=0, metavar="N", help="Leave out pairs with a larger side.")
    ] = None,
    links_base: Annotated[
        int | None, Option(min=0, max=1, metavar="0|1", help="The number of a side's first node.")
    ] = None,
    swap_links: Annotated[
        bool, Option("--swap-links", help="The links name the target node first.")
    ] = False,
    links_over: Annotated[
        LinksOver | None,
        Option(help="What the links count: a multiword token is one token.  [default: nodes]"),
    ] = None,
    method: Annotated[
        AlignmentMethod | None,
        Option(help="How to find the links, if none are given.  [default: combined]"),
    ] = None,
    dictionary: options.Dictionary = None,
    scheduler: options.Scheduler = None,
    parts: Annotated[
        bool, Option("--parts", help="Make STORE a folder of Parquet parts, to be read in place.")
    ] = False,
) -> None:
    """The options that need both sides."""


@options.taking(_packing, options.reading_sides)
def run(
    store: options.Store,
    source: Annotated[
        Path,
        Argument(
            metavar="SOURCE",
            help="The source side; or, with no TARGET, packed text, a Parquet export or a store.",
        ),
    ],
    target: Annotated[Path | None, Argument(metavar="[TARGET]", help="The target side.")] = None,
    corpus: Annotated[
        str | None, Option(metavar="NAME", help="The corpus's name.  [default: SOURCE's]")
    ] = None,
    languages: options.Languages = None,
    replace: Annotated[bool, Option("--replace", help="Replace a corpus of that name.")] = False,
    drop_corrections: Annotated[
        bool, Option("--drop-corrections", help="With --replace, let its corrected links go.")
    ] = False,
    **shared: Any,
) -> None:
    """Store two parsed sides as pairs of linked sentences.

    Without --links, the nodes are linked first. The store is created if needed.
    If anything goes wrong, it stays as it was.

    \b
    Examples:
      rulestore import de-en.duckdb de.conllu en.conllu --languages de en
      rulestore import de-en.duckdb de.conllu en.conllu --links de-en.links
      rulestore import de-en.duckdb de.conllu.gz en.conllu.gz --corpus news --roots any
      rulestore import all.duckdb de-en.duckdb
    """
    common: dict[str, Any] = {
        "corpus": corpus,
        "languages": languages,
        "replace": replace,
        "drop_corrections": drop_corrections,
        "encoding": shared.pop("encoding"),
    }
    given = {name: each for name, each in shared.items() if each is not None and each is not False}
    with rulestore.RuleStore(store) as opened:
        if target is not None:
            imported = [opened.import_corpus(source, target, **common, **given)]
        elif given:
            option = next(iter(given)).replace("_", "-")
            raise rulestore.UsageError(f"--{option} needs both a SOURCE and a TARGET")
        else:
            imported = opened.import_packed(source, **common)
        for name, pairs in imported:
            rules = counted(opened.stats(name).rules, "rule")
            note(f"Stored {name!r}: {counted(pairs, 'packed rule')}, {rules}.")
