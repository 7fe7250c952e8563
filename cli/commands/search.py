import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.answers import print_marked, print_matches, print_rules, rule_limit, width
from rulestore.cli.display import note
from rulestore.cli.output import READABLE, print_record, print_shaped
from rulestore.runtime.reporting import counted

if TYPE_CHECKING:
    import polars as pl

    from rulestore.api.searching import Drawn

_LIMIT = 20


def run(
    store: options.Store,
    request: Annotated[
        str, Argument(metavar="REQUEST", help="In Grew's language, or - for standard input.")
    ],
    count: Annotated[bool, Option("--count", help="Print the number of matches.")] = False,
    by: Annotated[
        list[str] | None, Option(metavar="KEY", help="Group by this key. May be repeated.")
    ] = None,
    cross: Annotated[
        bool, Option("--cross", help="Lay out two keys, or corpus and others, as a cross table.")
    ] = False,
    rules: Annotated[
        bool, Option("--rules", help="Print the open rules for the pattern's source nodes.")
    ] = False,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
    limit: Annotated[
        int | None,
        Option(min=0, metavar="N", help=f"Print at most N; 0 prints all.  [default: {_LIMIT}]"),
    ] = None,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="Draw N matches at random.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="Another seed draws another sample.")] = 0,
    marks: Annotated[bool, Option("--marks", help="Add marked sentences to CSV or JSON.")] = False,
    context: Annotated[
        int | None, Option(min=0, metavar="N", help="Show only N words on each side of a mark.")
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            metavar="OUT",
            help="Write all matches: to a .csv file, or with their pairs to a folder.",
        ),
    ] = None,
    show_sql: Annotated[
        bool, Option("--show-sql", help="Print the query, and run nothing.")
    ] = False,
    overwrite: options.Overwrite = False,
    format: options.Format = "table",
) -> None:
    """Search both sides, across the links.

    ~X is the node linked to X. A key is X.lemma, ~X.Case, e.label, X#Y, path(X,Y) or corpus.

    \b
    Examples:
      rulestore search demo.duckdb 'pattern { V [lemma=gefallen]; V -[nsubj]-> S }'
      rulestore search demo.duckdb 'pattern { V -[nsubj]-> S }' --by '~S.deprel'
      rulestore search demo.duckdb 'pattern { X [upos=PRON] } without { ~X [] }' --count
    """
    totals = {"--count": count, "--by": by, "--cross": cross, "--show-sql": show_sql}
    if output:
        _refuse_beside("--output", totals)
    if rules:
        _refuse_beside("--rules", {**totals, "--sample": sample, "--output": output})
    if request == "-":
        from rulestore.formats import read_lines

        request = "\n".join(read_lines("-"))
    keys = by or []
    if sample and limit and not (count or keys):
        sample = min(sample, limit)
    drawn: Drawn = {
        "corpus": corpus or (),
        "reverse": reverse,
        "min_confidence": min_confidence,
        "sample": sample,
        "seed": seed,
    }
    with rulestore.RuleStore(store) as opened:
        if rules:
            found = opened.search_rules(
                request,
                limit=rule_limit(limit, format),
                corpus=corpus or (),
                reverse=reverse,
                min_confidence=min_confidence,
            )
            print_rules(found, format)
            return
        if show_sql:
            print(opened.search_sql(request, count=count, by=keys, limit=limit, **drawn))
            return
        if output:
            frame = opened.export_matches(
                request, output, limit=limit, overwrite=overwrite, **drawn
            )
            note(
                f"Wrote {_described(frame.height, frame['packed_rule_id'].n_unique())} to {output}."
            )
            return
        limit = _LIMIT if limit is None else limit
        # One more shows whether any are left out.
        asked = limit + 1 if limit and not cross else limit
        frame = opened.search(
            request,
            count=count,
            by=keys,
            cross=cross,
            limit=asked,
            marks=marks or format in READABLE,
            context=context,
            **drawn,
        )
    is_cut = asked > limit and frame.height > limit and bool(keys or not sample)
    frame = frame.head(limit) if is_cut else frame
    if count:
        print_record(frame.row(0, named=True), format)
    elif not keys:
        print_matches(frame, format)
    else:
        _print_groups(frame, keys, cross, format)
    if is_cut:
        sys.stdout.flush()
        more = "groups" if keys else "matches, which --count counts"
        note(f"There are more {more}. --limit 0 prints all.")


def _refuse_beside(option: str, others: Mapping[str, object]) -> None:
    if given := [name for name, value in others.items() if value]:
        raise rulestore.UsageError(f"{option} does not go with {' or '.join(given)}")


def _print_groups(
    groups: "pl.DataFrame", keys: list[str], cross: bool, format: options.OutputFormat
) -> None:
    from rulestore.drawing import tables
    from rulestore.drawing.answers import cross_lines, group_lines

    if format != "table":
        shape = partial(tables.cross, by_corpus="corpus" in keys)
        print_shaped(groups, format, shape if cross else partial(tables.groups, keys=keys))
    elif groups.height:
        print_marked(
            cross_lines(groups, "corpus" in keys) if cross else group_lines(groups, keys, width())
        )


def _described(matches: int, pairs: int) -> str:
    return f"{counted(matches, 'match')} in {counted(pairs, 'pair')}"
