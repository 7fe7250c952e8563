"""Links over surface tokens, where one token such as `im` stands for several nodes."""

import numpy as np
import polars as pl

from rulestore.structures import BoolArray, IntArray, Treebank, ranges

#: The evidence of this many sentences with multiword tokens is enough.
_ENOUGH = 2_000
#: Links over tokens may reach past the last token in this share of them, by some slip.
_STRAY_SHARE = 0.02


class Tokens:
    """The surface tokens of a treebank."""

    def __init__(self, treebank: Treebank) -> None:
        spans = treebank.nodes["token_size"].fill_null(0).to_numpy().astype(np.int64)
        multiword = np.flatnonzero(spans > 1)
        starts_token = np.ones(len(spans), bool)
        starts_token[ranges(multiword + 1, spans[multiword] - 1)] = False
        self.treebank = treebank
        self._rows = np.flatnonzero(starts_token)
        self._spans = np.maximum(spans[self._rows], 1)
        #: The number of tokens in each sentence.
        self.sizes = np.bincount(treebank.sentence_of[self._rows], minlength=len(treebank))
        self._starts = np.cumsum(self.sizes) - self.sizes

    def nodes(self, sentences: IntArray, tokens: IntArray) -> tuple[IntArray, IntArray]:
        """Each token's first node in its sentence, and its number of nodes."""
        places = self._starts[sentences] + tokens
        return self.treebank.node_numbers[self._rows[places]], self._spans[places]


def node_candidates(links: pl.DataFrame, source: Tokens, target: Tokens) -> pl.DataFrame:
    """For each `link` between tokens, a row for each two of their nodes.

    `unlike` marks those of a multiword token whose parts of speech differ.
    """
    for column, tokens in (("source", source), ("target", target)):
        first, spans = tokens.nodes(links["pair"].to_numpy(), links[column].to_numpy())
        links = links[np.repeat(np.arange(links.height), spans)]
        links = links.with_columns(pl.Series(column, ranges(first, spans), pl.Int32))
    alike = _same_pos(source.treebank, target.treebank, *_columns(links))
    return links.with_columns(unlike=pl.col("link").is_duplicated() & pl.Series(~alike))


class TokenEvidence:
    """Gathers the signs that links which are read over nodes were made over tokens."""

    def __init__(self) -> None:
        # Linked sentences with and without a multiword token, and how many of each have a link
        # past their last token or on it.
        self._multiword = self._past_end = self._plain = self._on_end = 0
        # Links whose parts of speech agree under only one of the two readings.
        self._for_tokens = self._for_nodes = 0

    def add(self, links: pl.DataFrame, source: Treebank, target: Treebank) -> None:
        is_settled = self._multiword >= _ENOUGH or self._past_end > _ENOUGH * _STRAY_SHARE
        if is_settled or not any((s.nodes["token_size"] > 1).any() for s in (source, target)):
            return
        pair, *ends = _columns(links)
        sides = Tokens(source), Tokens(target)
        for tokens, numbers in zip(sides, ends, strict=True):
            last = np.full(len(source), -1, numbers.dtype)
            np.maximum.at(last, pair, numbers)
            plain = tokens.sizes == tokens.treebank.sizes
            self._multiword += int(((last >= 0) & ~plain).sum())
            self._past_end += int((last >= tokens.sizes).sum())
            self._plain += int(((last >= 0) & plain).sum())
            self._on_end += int(((last >= 0) & plain & (last == tokens.sizes - 1)).sum())
        if self._past_end > self._multiword * _STRAY_SHARE:
            return
        fits = (ends[0] < sides[0].sizes[pair]) & (ends[1] < sides[1].sizes[pair])
        pair, ends = pair[fits], [numbers[fits] for numbers in ends]
        as_tokens = (each.nodes(pair, ns)[0] for each, ns in zip(sides, ends, strict=True))
        by_nodes = _same_pos(source, target, pair, *ends)
        by_tokens = _same_pos(source, target, pair, *as_tokens)
        self._for_tokens += int((by_tokens & ~by_nodes).sum())
        self._for_nodes += int((by_nodes & ~by_tokens).sum())

    def is_evident(self) -> bool:
        """No link reaches past the tokens, and either sign is well beyond chance."""
        if self._past_end > self._multiword * _STRAY_SHARE:
            return False
        lead, votes = self._for_tokens - self._for_nodes, self._for_tokens + self._for_nodes
        end_share = self._on_end / (self._plain + 2)
        ends_are_missed = not self._past_end and (1 - end_share) ** self._multiword < 1e-4
        return bool(lead > 3 * votes**0.5 or (ends_are_missed and lead >= 0))


def _columns(links: pl.DataFrame) -> list[IntArray]:
    return [links[name].to_numpy() for name in ("pair", "source", "target")]


def _same_pos(source: Treebank, target: Treebank, *links: IntArray) -> BoolArray:
    pair, left, right = links
    tags = source.nodes["pos"].gather(source.starts[pair] + left)
    return (
        (tags == target.nodes["pos"].gather(target.starts[pair] + right))
        .fill_null(False)
        .to_numpy()
    )
