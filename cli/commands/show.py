from pathlib import Path
from typing import Annotated, get_args

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.choices import GlossFormat, PictureFormat, Rest


def run(
    store: options.Store,
    packed_rule_id: Annotated[
        int | None,
        Argument(metavar="[ID]", help="A pair's packed_rule_id. A request or a rule can find one."),
    ] = None,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write a picture: .svg, .png, .pdf or .tex.")
    ] = None,
    request: Annotated[
        str | None, Option("--request", metavar="REQUEST", help="Mark the words of a match.")
    ] = None,
    rule: Annotated[
        str | None,
        Option("--rule", metavar="RULE", help="Mark the words of an open or exact rule."),
    ] = None,
    match: Annotated[int | None, Option(min=1, metavar="N", help="Take the Nth match.")] = None,
    rest: Annotated[Rest, Option(help="What to do with the words that are not marked.")] = "dim",
    context: Annotated[
        int | None, Option(min=0, metavar="N", help="Cut all but N words on each side of a mark.")
    ] = None,
    gloss: Annotated[
        GlossFormat | None, Option(help="Give a glossed example, and no picture.")
    ] = None,
    label: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Add lemma, upos, xpos, translit, gloss, feats or a feature to each word. "
            "May be repeated.",
        ),
    ] = None,
    numbers: Annotated[bool, Option(help="Number the words as `link` does.")] = True,
    trees: Annotated[bool, Option("--trees", help="Draw trees of lemmas, and no arcs.")] = False,
    width: Annotated[
        int | None,
        Option(
            min=0,
            metavar="PIXELS",
            help="Wrap at this width; 0 never wraps.  [default: 1200; for .pdf and .tex 760]",
        ),
    ] = None,
    svg: Annotated[Path | None, Option(metavar="FILE", help="Write SVG, under any name.")] = None,
    overwrite: options.Overwrite = False,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
) -> None:
    """Draw a pair, a match or a rule, or give it as a glossed example.

    \b
    Examples:
      rulestore show demo.duckdb 1
      rulestore show demo.duckdb 1 --output pair.svg
      rulestore show demo.duckdb --request 'pattern { V -[iobj]-> O }' --output match.tex
      rulestore show demo.duckdb --rule 'Hund(det $X0) -> dog(det $X0)' --gloss gb4e
    """
    if svg and (output or gloss):
        raise rulestore.UsageError("--svg goes with neither --output nor --gloss")
    if output and not gloss and output.suffix.lower()[1:] not in get_args(PictureFormat):
        raise rulestore.UsageError(
            f"{output}: the name of a picture ends in .svg, .png, .pdf or .tex"
        )
    if (rest == "cut" or context is not None) and request is None and rule is None:
        raise rulestore.UsageError("--rest cut and --context need --request or --rule")
    if output and gloss and output.suffix.lower() in (".svg", ".png", ".pdf"):
        raise rulestore.UsageError(f"{output}: a glossed example is text; name a .txt or .tex file")
    with rulestore.RuleStore(store) as opened:
        drawing = opened.show(
            packed_rule_id,
            request=request,
            rule=rule,
            match=match,
            rest=rest if context is None else "cut",
            context=context or 0,
            labels=label or (),
            numbers=numbers,
            trees=trees,
            width=width,
            corpus=corpus or (),
            reverse=reverse,
            min_confidence=min_confidence,
        )
        if gloss:
            from rulestore.runtime.files import write_text

            write_text(output or "-", [drawing.gloss(gloss)], overwrite, [opened.path])
        elif path := output or svg:
            drawing.save(path, format="svg" if svg else None, overwrite=overwrite)
        else:
            print(drawing)
    if packed_rule_id is None:
        note(f"This is pair {drawing.packed_rule_id}.")
