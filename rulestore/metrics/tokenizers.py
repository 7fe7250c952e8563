"""sacreBLEU's tokenizers, and which of them suits a set of references."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import polars as pl

from rulestore.runtime.choices import Tokenizer
from rulestore.runtime.errors import UsageError

_UNSPACED = (
    r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Bopomofo}\p{Yi}"
    r"\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}\p{Javanese}\p{Balinese}&&[\p{L}\p{M}]]"
)
#: In any other script, a text is unspaced if under one in this many gaps between words has a space.
_GAPS_TO_A_SPACE = 5


def choose_tokenizer(references: Sequence[str], words: int = 0) -> Tokenizer:
    """`zh` for Chinese, `char` for other text written without spaces, and else `13a`.

    `words` is the number of tokens with a letter that the references have, if it is known.
    """
    texts = pl.Series(references, dtype=pl.String)
    letters, unspaced, han, spaces = (
        int(texts.str.count_matches(pattern).sum())
        for pattern in (r"[\p{L}\p{M}]", _UNSPACED, r"[\p{Han}&&\p{L}]", r"\s+")
    )
    # A name in Latin letters is several times as long as the words around it.
    if 3 * unspaced > letters - unspaced:
        return "zh" if han > 0.9 * unspaced else "char"
    return "char" if words - len(texts) > _GAPS_TO_A_SPACE * (spaces + 1) else "13a"


def require_tokenizer(tokenizer: Tokenizer | None) -> None:
    """To call before the work that is to be scored."""
    if tokenizer is not None:
        try:
            sacrebleu_with(tokenizer)
        except RuntimeError as error:
            extra = f"sacrebleu[{tokenizer[:2]}]"
            raise UsageError(f"the tokenizer {tokenizer} needs `pip install '{extra}'`") from error


@cache
def sacrebleu_with(tokenizer: Tokenizer) -> Any:
    """sacreBLEU's `BLEU`, which is also the way to its tokenizers by name."""
    from sacrebleu.metrics.bleu import BLEU

    # Without `force`, it warns of output that looks tokenized, which the references may well be.
    return BLEU(lowercase=True, force=True, tokenize=tokenizer)
