"""Linking the nodes of two parsed sides, and scoring links."""

import os
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.alignment import Knowledge, align_batches, read_dictionary
from rulestore.api.handle import Names, as_languages, as_names
from rulestore.formats import LinkOptions, ReadOptions, read_pairs, write_links
from rulestore.formats.links import read_with_gold, unlinked_beside
from rulestore.metrics import link_matches, strict_link_matches
from rulestore.runtime.arguments import checked
from rulestore.runtime.choices import AlignmentMethod, FormatName
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import batch_pairs
from rulestore.store import Database, list_corpora
from rulestore.store.link_counts import knowledge_for


class _LinkScoreFields(NamedTuple):
    precision: float
    recall: float
    f1: float
    right_links: int
    scored_links: int
    gold_nodes: int


class LinkScores(_LinkScoreFields):
    """In percent, and then the counts behind them. The strict scores are beside the tuple."""

    strict_precision: float
    strict_f1: float
    strict_scored_links: int
    #: The file of nodes with no counterpart that the strict scores used, if any.
    unlinked: str | None


@checked
def align(
    source: StrPath,
    target: StrPath,
    *,
    method: AlignmentMethod = "combined",
    dictionary: StrPath | None = None,
    store: StrPath | None = None,
    skip_invalid: bool = False,
    shared_ids: bool = False,
    source_format: FormatName | None = None,
    target_format: FormatName | None = None,
    encoding: str | None = None,
    corpus: Names = (),
    languages: Sequence[str] | None = None,
) -> pl.DataFrame:
    """A row for each source sentence: `source_id`, `target_id`, and a line of `links`.

    One that is skipped or left out has no ids or links. The links of `store` guide the new ones:
    those of its corpora, or of the named ones, that are in the same languages.
    """
    if store is None and (corpus or languages):
        raise UsageError("--corpus and --languages go with --store")
    skipped: list[int] = []
    batches = read_pairs(
        source,
        target,
        source_options=ReadOptions(source_format, encoding),
        target_options=ReadOptions(target_format, encoding),
        skip_invalid=skip_invalid,
        shared_ids=shared_ids,
        batch_size=batch_pairs(),
        on_skip=skipped.append,
    )
    known = Knowledge()
    if store is not None:
        with closing(Database(store)) as database:
            held = list_corpora(database, as_names(corpus))
            known, batches = knowledge_for(database, held, as_languages(languages), batches)
    parts = [pl.DataFrame(schema=dict.fromkeys(["source_id", "target_id", "links"], pl.String))]
    entries = None if dictionary is None else read_dictionary(dictionary, encoding)
    for pairs in align_batches(batches, method, entries, known):
        lines = pl.Series("links", write_links(pairs), pl.String).str.strip_suffix("\n")
        ids = pairs.source.sentences["id"], pairs.target.sentences["id"]
        parts.append(pl.DataFrame([ids[0].alias("source_id"), ids[1].alias("target_id"), lines]))
    found = pl.concat(parts)
    is_kept = np.ones(found.height + len(skipped), bool)
    is_kept[skipped] = False
    rows = pl.Series(np.cumsum(is_kept) - 1).scatter(skipped, None)
    return found.select(pl.all().gather(rows)).with_columns(pl.col("links").fill_null(""))


@checked
def score_links(
    links: StrPath | pl.DataFrame,
    gold: StrPath,
    *,
    unlinked: StrPath | None = None,
    links_base: int | None = None,
    encoding: str | None = None,
) -> LinkScores:
    """Score a links file, or what `align` returned.

    `unlinked` lists the nodes that have no counterpart, for the strict scores. By default it is the
    file beside `gold` with the suffix `.unlinked`. `links_base` is their first node's number.
    """
    if isinstance(links, pl.DataFrame) and "links" not in links.columns:
        raise UsageError("a frame of links needs the column 'links', as align returns it")
    given = links["links"] if isinstance(links, pl.DataFrame) else links
    unlinked = unlinked_beside(gold) if unlinked is None else unlinked
    options = LinkOptions(links_base, encoding=encoding)
    proposed, expected, lone = read_with_gold(given, gold, unlinked, options)
    found, strict = link_matches(proposed, expected), strict_link_matches(proposed, expected, lone)
    counts = found.right_links, found.scored_links, found.gold_nodes
    scores = LinkScores(found.precision, found.recall, found.f1, *counts)
    scores.strict_precision, scores.strict_f1 = strict.precision, strict.f1
    scores.strict_scored_links = strict.scored_links
    scores.unlinked = None if unlinked is None else os.fspath(unlinked)
    return scores
