"""Linking the nodes of two parsed sides, and scoring links."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore import alignment
from rulestore.alignment import Knowledge, Method
from rulestore.formats import LinkOptions, ReadOptions, read_pairs, write_links
from rulestore.formats.links import read_with_gold
from rulestore.metrics import link_matches
from rulestore.runtime.arguments import checked
from rulestore.runtime.choices import FormatName
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import batch_pairs
from rulestore.store import Database, Reader, in_corpora, list_corpora, read_packed
from rulestore.structures import Pairs

#: Labels are few, so this many of a store's pairs say all there is to say about them.
_LABEL_SAMPLE = 3_000


class LinkScores(NamedTuple):
    """In percent, and then the counts behind them."""

    precision: float
    recall: float
    f1: float
    right_links: int
    scored_links: int
    gold_nodes: int


@checked
def align(
    source: StrPath,
    target: StrPath,
    *,
    method: Method = "combined",
    dictionary: StrPath | None = None,
    store: StrPath | None = None,
    skip_invalid: bool = False,
    shared_ids: bool = False,
    source_format: FormatName | None = None,
    target_format: FormatName | None = None,
    encoding: str | None = None,
) -> pl.DataFrame:
    """A row for each source sentence: `source_id`, `target_id`, and a line of `links`.

    One that is skipped or left out has no ids or links. The links of `store` guide the new ones.
    """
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
            known = stored_knowledge(database)
    parts = [pl.DataFrame(schema=dict.fromkeys(["source_id", "target_id", "links"], pl.String))]
    for pairs in with_links(batches, method, dictionary, encoding, known):
        lines = pl.Series("links", write_links(pairs), pl.String).str.strip_suffix("\n")
        ids = pairs.source.sentences["id"], pairs.target.sentences["id"]
        parts.append(pl.DataFrame([ids[0].alias("source_id"), ids[1].alias("target_id"), lines]))
    found = pl.concat(parts)
    is_kept = np.ones(found.height + len(skipped), bool)
    is_kept[skipped] = False
    rows = pl.Series(np.cumsum(is_kept) - 1).scatter(skipped, None)
    return found.select(pl.all().gather(rows)).with_columns(pl.col("links").fill_null(""))


def with_links(
    batches: Iterable[Pairs],
    method: Method,
    dictionary: StrPath | None,
    encoding: str | None,
    known: Knowledge,
) -> Iterator[Pairs]:
    """The options are checked at once, and the pairs are linked as they are drawn."""
    entries = None if dictionary is None else alignment.read_dictionary(dictionary, encoding)
    return alignment.align_batches(batches, method, entries, known)


def stored_knowledge(store: Reader, without: str | None = None) -> Knowledge:
    """What the links in a store say, leaving out the corpus that is about to be replaced."""
    corpora = [corpus for corpus in list_corpora(store) if corpus.name != without]
    if not corpora:
        return Knowledge()
    chosen = in_corpora(store, [corpus.name for corpus in corpora])
    lemmas = store.frame(
        f"""
        WITH linked AS (
            SELECT source_lemma AS source, target_lemma AS target, count(*) AS count
            FROM links WHERE {chosen} GROUP BY ALL
        ), lone AS (
            SELECT side, lemma, sum(count) AS count FROM (
                SELECT side, lemma, count(*) AS count FROM nodes WHERE {chosen} GROUP BY ALL
                UNION ALL SELECT 'source', source, -count FROM linked
                UNION ALL SELECT 'target', target, -count FROM linked
            ) GROUP BY ALL
        )
        SELECT source, target, count::DOUBLE AS count FROM (
            FROM linked UNION ALL
            SELECT if(side = 'source', lemma, NULL), if(side = 'target', lemma, NULL), count
            FROM lone WHERE count > 0
        ) ORDER BY count DESC, source, target LIMIT {alignment.MOST_COUNTS}
        """
    )
    step = -(-sum(len(corpus.pairs) for corpus in corpora) // _LABEL_SAMPLE)
    sample = read_packed(store, [number for corpus in corpora for number in corpus.pairs[::step]])
    return Knowledge.of(sample.pairs).replacing(alignment.LEMMA, lemmas)


@checked
def score_links(
    links: StrPath | pl.DataFrame,
    gold: StrPath,
    *,
    links_base: int | None = None,
    encoding: str | None = None,
) -> LinkScores:
    """Score a links file, or what `align` returned. Only source nodes with a gold link count.

    `links_base` is the number of a sentence's first node in `gold`.
    """
    if isinstance(links, pl.DataFrame) and "links" not in links.columns:
        raise UsageError("a frame of links needs the column 'links', as align returns it")
    given = links["links"] if isinstance(links, pl.DataFrame) else links
    found = link_matches(*read_with_gold(given, gold, LinkOptions(links_base, encoding=encoding)))
    counts = found.right_links, found.scored_links, found.gold_nodes
    return LinkScores(found.precision, found.recall, found.f1, *counts)
