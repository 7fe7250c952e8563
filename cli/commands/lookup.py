from typing import Annotated

from typer import Argument, Option

import rulestore
from rulestore.cli import options
from rulestore.cli.answers import RULES_ON_A_SCREEN, print_marked, print_rules, rule_limit, width
from rulestore.cli.display import note

#: Of a word's occurrences. A rarer rule is not worth its place on the screen.
_LEAST_SHARE = 0.02


def run(
    store: options.Store,
    lemma: Annotated[str, Argument(metavar="LEMMA", help="A lemma, or else a word form.")],
    pos: Annotated[
        str | None, Option("--pos", metavar="POS", help="Only with this part of speech.")
    ] = None,
    corpus: options.Corpora = None,
    reverse: options.Reverse = False,
    min_confidence: options.MinConfidence = 0,
    limit: Annotated[
        int | None,
        Option(
            min=0,
            metavar="N",
            help=f"Print at most N; 0 prints all.  [default: {RULES_ON_A_SCREEN}; as data 20]",
        ),
    ] = None,
    format: options.Format = "table",
) -> None:
    """Print a word's translations, and the constructions that it stands in.

    \b
    Examples:
      rulestore lookup demo.duckdb gefallen
      rulestore lookup demo.duckdb like --reverse
    """
    from rulestore.drawing.entries import entry_lines

    with rulestore.RuleStore(store) as opened:
        entry = opened.entry(
            lemma,
            pos=pos,
            limit=rule_limit(limit, format),
            corpus=corpus or (),
            reverse=reverse,
            min_confidence=min_confidence,
        )
    if entry.translations.is_empty():
        side, other = ("target", "leave out") if reverse else ("source", "give")
        wanted = f"{lemma!r} as {pos}" if pos else repr(lemma)
        note(f"The {side} side has no word {wanted}. For the other side, {other} --reverse.")
    if format != "table":
        print_rules(entry.rules, format)
    elif entry.translations.height:
        least = _LEAST_SHARE * int(entry.translations["count"].sum()) if limit is None else 0
        rules = entry.rules.filter(entry.rules["pairs"] >= least)
        print_marked(entry_lines(entry.lemma, entry.translations, rules, width()))
