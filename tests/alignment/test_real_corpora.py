"""The default aligner on the PUD treebanks, against people's links where there are any."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from rulestore.alignment import align
from rulestore.formats import LinkOptions, read_treebank, write_links
from rulestore.formats.links import read_with_gold
from rulestore.metrics import link_matches, strict_link_matches
from rulestore.structures import LINK_SCHEMA, Pairs

with_gold = pytest.mark.parametrize("language", ["fr", "ko", "ja"])


@cache
def aligned(corpora, language):
    folders = ["pud-de-en", "pud-more"] if language == "fi" else [f"pud-en-{language}"] * 2
    source, target = (
        read_treebank(corpora / "data" / folder / f"all.{code}.conllu.gz")
        for folder, code in zip(folders, ("en", language), strict=True)
    )
    return align(Pairs(source, target, pl.DataFrame(schema=LINK_SCHEMA)))


def gold_of(corpora, language):
    folder = corpora / "data" / f"pud-en-{language}"
    lines = pl.Series(write_links(aligned(corpora, language))).str.strip_chars()
    return read_with_gold(lines, folder / "gold.links", folder / "gold.unlinked", LinkOptions())[1:]


def partners(pairs, **source):
    """The target nodes of the source nodes with these values, and the number of those."""
    rows = pairs.source.nodes.with_row_index().filter(**source)["index"]
    return pairs.target.nodes[pairs.link_rows[1][np.isin(pairs.link_rows[0], rows)]], len(rows)


@pytest.mark.parametrize(
    ("language", "least", "least_strict"), [("fr", 93.9, 92.5), ("ko", 81, 79), ("ja", 79, 77.5)]
)
def test_link_f1_against_people(corpora, language, least, least_strict):
    links, (gold, unlinked) = aligned(corpora, language).links, gold_of(corpora, language)
    assert link_matches(links, gold).f1 >= least
    assert strict_link_matches(links, gold, unlinked).f1 >= least_strict


@with_gold
def test_the_is_linked_to_articles_or_to_nothing(corpora, language):
    found, uses = partners(aligned(corpora, language), lemma="the")
    fitting = found["pos"].is_in(["DET", "PRON"]).sum()
    assert len(found) - fitting <= 0.02 * uses
    assert language != "fr" or fitting > 0.9 * uses


def test_have_is_linked_to_the_finnish_copula(corpora):
    found, uses = partners(aligned(corpora, "fi"), lemma="have", pos="VERB")
    assert (found["lemma"] == "olla").sum() >= uses / 2


@with_gold
def test_strict_precision_rises_with_confidence(corpora, language):
    links, gold = aligned(corpora, language).links.sort("confidence"), gold_of(corpora, language)
    fifths = np.array_split(np.arange(links.height), 5)
    precisions = [strict_link_matches(links[fifth], *gold).precision for fifth in fifths]
    assert (np.diff(precisions) > 0).all() and precisions[-1] > 96
