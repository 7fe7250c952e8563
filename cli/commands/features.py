from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import rulestore
from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.cli.output import print_frame
from rulestore.runtime.choices import MatchMethod, MatchSettings

if TYPE_CHECKING:
    from rulestore.api.features import FeatureScope

TwoFeatures = tuple[str, str] | None


def run(
    store: options.Store,
    method: Annotated[MatchMethod, Option(help="How to score.")] = MatchSettings.method,
    reverse: options.Reverse = False,
    pos: Annotated[
        str | None, Option("--pos", metavar="POS", help="Only source nodes of this part of speech.")
    ] = None,
    corpus: options.Corpora = None,
    min_confidence: options.MinConfidence = 0,
    split_complex: Annotated[
        bool, Option("--split-complex", help="Match the parts of features such as TNS-ASP.")
    ] = False,
    min_pairs: Annotated[
        int, Option(min=0, metavar="N", help="Leave a feature with fewer pairs undecided.")
    ] = MatchSettings.min_pairs,
    iterations: Annotated[
        int, Option(min=1, metavar="N", help="Rounds of covariation.")
    ] = MatchSettings.iterations,
    many_to_one: Annotated[
        bool, Option("--many-to-one", help="Let several features match one target.")
    ] = False,
    by_pos: Annotated[bool, Option("--by-pos", help="Match each part of speech apart.")] = False,
    safe: Annotated[bool, Option("--safe", help="Only safe matches, by part of speech.")] = False,
    matrix: Annotated[bool, Option("--matrix", help="Print all scores.")] = False,
    values: Annotated[
        TwoFeatures, Option(metavar="A B", help="Print the value table of two features.")
    ] = None,
    evidence: Annotated[
        TwoFeatures, Option(metavar="A B", help="Print sentences for and against a match.")
    ] = None,
    heat_map: Annotated[
        Path | None, Option(metavar="FILE", help="Draw all scores as .svg, .png or .pdf.")
    ] = None,
    limit: options.Limit = 20,
    overwrite: options.Overwrite = False,
    format: options.Format = "table",
) -> None:
    """Find which grammatical features translate which.

    \b
    Examples:
      rulestore features demo.duckdb --safe
      rulestore features demo.duckdb --values Number Number --pos NOUN
      rulestore features demo.duckdb --method predictability --heat-map scores.svg
    """
    if sum(map(bool, [by_pos or safe, matrix, values, evidence, heat_map])) > 1:
        raise rulestore.UsageError(
            "give only one of --by-pos or --safe, --matrix, --values, --evidence and --heat-map"
        )
    scope: FeatureScope = {
        "corpus": corpus or (),
        "reverse": reverse,
        "pos": pos,
        "split_complex": split_complex,
        "min_confidence": min_confidence,
    }
    with rulestore.RuleStore(store) as opened:
        if heat_map:
            opened.feature_heat_map(
                heat_map, method, min_pairs=min_pairs, overwrite=overwrite, **scope
            )
            return
        if matrix:
            frame = opened.feature_matrix(method, **scope)
        elif values:
            frame = opened.feature_values(*values, **scope)
        elif evidence:
            frame = opened.feature_evidence(*evidence, limit=limit, **scope)
        else:
            frame = opened.features(
                method,
                by_pos=by_pos,
                safe=safe,
                min_pairs=min_pairs,
                iterations=iterations,
                many_to_one=many_to_one,
                **scope,
            )
            if frame.is_empty():
                note("No features match here. --matrix shows all scores, and what they rest on.")
    print_frame(frame, format)
