"""Where a space follows a token: by SpaceAfter, by character offsets, and by `# text`."""

import numpy as np
import polars as pl

from rulestore.structures import BoolArray, IntArray, ranges

NO_SPACE = "SpaceAfter=No"

_NO_SPACE = r"(?i)(?:^|\|) *(?:SpaceAfter=(?:No|False)|SpacesAfter=) *(?:\||$)"
# Stanza's offsets, and UDPipe's.
_START = r"(?:^|\|)(?:start_char=|TokenRange=)([0-9]+)"
_END = r"(?:^|\|)(?:end_char=|TokenRange=[0-9]+:)([0-9]+)"
#: How much longer a word may be in the text than in FORM, as `&quot;` is than `"`.
_SLACK = 8


def spaces_after(
    words: pl.DataFrame, multiwords: pl.DataFrame, sentence_of: IntArray, texts: pl.Series
) -> BoolArray:
    """For each word. Inside a multiword token it is true, since only the last word counts.

    Both frames have `form` and `misc`. A multiword token also has its first `word` and its `size`.
    """
    first, size = multiwords["word"].to_numpy(), multiwords["size"].to_numpy()
    last, inner = first + size - 1, ranges(first, size - 1)
    tight, start, end = _marks(words["misc"])
    lengths = _lengths(words["form"])
    if len(multiwords):
        own_tight, own_start, own_end = _marks(multiwords["misc"])
        tight[last] |= own_tight
        start[first] = np.where(own_start >= 0, own_start, start[first])
        end[last] = np.where(own_end >= 0, own_end, end[last])
        lengths[last] = _lengths(multiwords["form"])
    ends_sentence = np.diff(sentence_of, append=-1) != 0
    tight[:-1] |= (end[:-1] > 0) & (end[:-1] == start[1:]) & ~ends_sentence[:-1]
    tight[inner] = False

    # A text with plain spaces that is as long as its tokens and their spaces says nothing new.
    lengths += ~(tight | ends_sentence)
    lengths[inner] = 0
    given = _lengths(texts)
    doubtful = (given > 0) & (given != np.bincount(sentence_of, lengths, len(texts)))
    doubtful |= texts.str.contains(r"  |[^\S ]").fill_null(False).to_numpy()
    if doubtful.any():
        forms = words["form"].fill_null("").scatter(last, multiwords["form"])
        chosen = doubtful[sentence_of]
        chosen[inner] = False
        tokens = np.flatnonzero(chosen)
        written, done = forms.gather(tokens).to_list(), 0
        sentences, counts = np.unique(sentence_of[tokens], return_counts=True)
        joined: list[int] = []
        for text, count in zip(texts.gather(sentences), counts.tolist(), strict=True):
            joined += [done + place for place in _joined(written[done : done + count], text)]
            done += count
        tight[tokens[joined]] = True
    return ~tight


def _marks(misc: pl.Series) -> tuple[BoolArray, IntArray, IntArray]:
    """Whether MISC denies a space, and the offsets that it gives, or -1."""
    tight = misc.eq_missing(NO_SPACE).to_numpy(writable=True)
    start, end = np.full((2, len(misc)), -1)
    rows = np.flatnonzero(~tight & (_lengths(misc) > 1))
    if len(rows):
        notes = misc.gather(rows)
        tight[rows] = notes.str.contains(_NO_SPACE).to_numpy()
        if notes.str.contains("_char=|TokenRange=").any():
            for offsets, pattern in ((start, _START), (end, _END)):
                offsets[rows] = notes.str.extract(pattern).cast(int, strict=False).fill_null(-1)
    return tight, start, end


def _lengths(texts: pl.Series) -> IntArray:
    return np.nan_to_num(texts.str.len_bytes().to_numpy()).astype(np.int64)


def _joined(tokens: list[str], text: str) -> list[int]:
    """The tokens that the next one follows at once. One that the text lacks is passed over."""
    joined, end, unfound = [], 0, 0
    for place, token in enumerate(tokens):
        start = text.find(token, end, end + unfound + len(token) + _SLACK) if token.strip() else -1
        if start < 0 or (not unfound and text[end:start].strip()):
            unfound += len(token) + 1
            continue
        if place and start == end and not unfound:
            joined.append(place - 1)
        end, unfound = start + len(token), 0
    return joined
