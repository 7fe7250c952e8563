"""Which lines make each sentence, and what its comments say."""

import numpy as np
import polars as pl

from rulestore.structures import BoolArray, IntArray

_SENTENCE_KEYS = ["sent_id", "text", "parallel_id"]
_DOCUMENT_KEYS = r"^(newdoc|newpar|global\.|meta::|generator|udpipe_|$)"


class Sentences:
    """The sentences of a block of lines. A stray or a missing blank line shifts none.

    `numbers` is the ID of each line as an integer, or -1.
    """

    def __init__(self, lines: pl.DataFrame, numbers: IntArray) -> None:
        ids = lines["id"]
        blank = ids.is_null().to_numpy()
        is_comment = ids.str.starts_with("#").fill_null(False).to_numpy()
        #: Ranges, empty nodes and broken lines.
        self.other_rows = np.flatnonzero((numbers < 0) & ~blank & ~is_comment)
        self._comment_rows = np.flatnonzero(is_comment)
        self._keys, self._values = _keys_and_values(ids.gather(self._comment_rows))
        self._distinct_keys = set(self._keys.unique().to_list())
        self._found: dict[tuple[str, ...], pl.Series] = {}

        rows = np.flatnonzero(~blank)
        groups = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
        firsts, before = rows[groups], rows[np.maximum(groups - 1, 0)]
        starts = np.zeros(len(ids), np.bool_)
        starts[firsts] = True
        # Blank lines between comments and their words part nothing, unless the text is another.
        goes_on = (groups > 0) & is_comment[before] & ~is_comment[firsts]
        if goes_on.any():
            texts = np.flatnonzero((self._keys == "text").to_numpy())
            following = np.searchsorted(firsts, self._comment_rows[texts], side="right")
            texts, following = (each[following < len(firsts)] for each in (texts, following))
            text, form = self._values.gather(texts), lines["form"].gather(firsts[following])
            fits = text.str.starts_with(pl.lit(form)) | (text.is_not_null() & (form == "_"))
            goes_on[following] &= fits.fill_null(False).to_numpy()
        #: Words that go on counting after a blank line.
        self.torn_rows = firsts[(numbers[before] > 0) & (numbers[firsts] == numbers[before] + 1)]
        starts[firsts[goes_on]] = starts[self.torn_rows] = False

        words = np.flatnonzero(numbers >= 0)
        ones = np.flatnonzero(numbers[words[1:]] == 1) + 1
        ones = ones[numbers[words[np.minimum(ones + 1, len(words) - 1)]] <= 2]
        group_of = np.cumsum(starts)
        ones = ones[group_of[words[ones]] == group_of[words[ones - 1]]]
        #: The first words of sentences that no blank line precedes.
        self.run_on_rows = words[ones]
        starts[words[ones - 1] + 1] = True

        self.first_rows = np.flatnonzero(starts)
        self.of_row = (np.cumsum(starts) if len(ones) else group_of) - 1
        self._owners = self.of_row[self._comment_rows]

    def __len__(self) -> int:
        return len(self.first_rows)

    def comment(self, *keys: str) -> pl.Series:
        """Each sentence's first value for the first of these keys that it has."""
        keys = tuple(key for key in keys if key in self._distinct_keys)
        if not keys:
            return pl.Series([None] * len(self), dtype=pl.String)
        if keys not in self._found:
            places = np.full(len(self), len(self._keys))
            for key in reversed(keys):
                found = np.flatnonzero((self._keys == key).to_numpy())[::-1]
                places[self._owners[found]] = found
            self._found[keys] = self._values.gather(places)
        return self._found[keys]

    def have(self, key: str) -> BoolArray:
        return self._having(self._keys == key)

    def announced(self, have_words: BoolArray) -> BoolArray:
        """Which have the comments of a sentence, and not just a licence or a document's name."""
        if have_words.all():
            return have_words
        keys = self._keys.str.replace_all(r"[0-9]+", "0")
        usual = keys.filter(pl.Series(have_words[self._owners])).rename("key").value_counts()
        usual = usual.filter(
            2 * pl.col("count") > have_words.sum(), ~pl.col("key").str.contains(_DOCUMENT_KEYS)
        )
        return have_words | self._having(keys.is_in([*_SENTENCE_KEYS, *usual["key"]]))

    def _having(self, comments: pl.Series) -> BoolArray:
        return np.bincount(self._owners[comments.to_numpy()], minlength=len(self)) > 0


def _keys_and_values(comments: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The values end in one more, a null, which stands for a comment that is absent."""
    parts = pl.col("id").str.slice(1).str.splitn("=", 2).struct
    key, value = (parts[place].str.strip_chars() for place in (0, 1))
    keys, values = comments.to_frame().select(key=key, value=value)
    # Version 1 of the standard has "# sent_id 12".
    if values.has_nulls() and (old := keys.str.starts_with("sent_id ") & values.is_null()).any():
        values = keys.str.slice(8).str.strip_chars(" ").zip_with(old, values)
        keys = keys.set(old, "sent_id")
    empty = values == ""
    values = values.set(empty.fill_null(False), None) if empty.any() else values
    return keys, values.append(pl.Series([None], dtype=pl.String))
