"""Which of sacreBLEU's tokenizers suits a set of references."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import polars as pl

#: Those of sacreBLEU that download nothing. The two with MeCab need its extras.
Tokenizer = Literal["13a", "zh", "char", "intl", "none", "ja-mecab", "ko-mecab"]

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
