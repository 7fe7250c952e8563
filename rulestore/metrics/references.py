"""The sentences that translations are scored against, and how they are split for BLEU."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rulestore.metrics.tokenizers import choose_tokenizer
from rulestore.runtime.choices import Tokenizer
from rulestore.runtime.reporting import log
from rulestore.structures import Structure


class Reference(NamedTuple):
    """Its `# text` line, or else its tokens as its file spaces them. Empty if it has neither."""

    text: str
    from_tokens: bool
    #: Its tokens that have a letter.
    words: int

    @classmethod
    def of(cls, structure: Structure) -> Reference:
        tokens = list(_tokens(structure))
        joined = "".join(token + " " * spaced for token, spaced in tokens).strip()
        words = sum(any(map(str.isalpha, token)) for token, _ in tokens)
        return cls(structure.text or joined, bool(joined) and not structure.text, words)


def announce_scoring(references: list[Reference], given: Tokenizer | None) -> Tokenizer:
    """The tokenizer to use. Says which it is, and what stands in for any missing `# text`."""
    total = f"{len(references):,}"
    if joined := sum(each.from_tokens for each in references):
        log.warning(
            "%s of %s references have no `# text`, so their word forms are scored in its place, "
            "spaced as their file has them",
            f"{joined:,}",
            total,
        )
    if empty := sum(not each.text for each in references):
        cause = "have neither `# text` nor word forms, so they are scored as empty"
        log.warning("%s of %s references %s", f"{empty:,}", total, cause)
    texts = [each.text for each in references]
    tokenizer = given or choose_tokenizer(texts, sum(each.words for each in references))
    why = "" if given else ", chosen from the references; --tokenize sets another"
    log.info("BLEU's tokenizer is %s%s.", tokenizer, why)
    return tokenizer


def _tokens(structure: Structure) -> Iterator[tuple[str, bool]]:
    """Each token as written, and whether a space follows."""
    nodes, place = structure.nodes, 0
    while place < len(nodes):
        first = nodes[place]
        size = first.token_size if first.token and first.token_size > 1 else 1
        place = min(place + size, len(nodes))
        if text := first.token if size > 1 else first.form:
            yield text, nodes[place - 1].space_after
