"""Whether links fit their sentences as they are read, and how else they would."""

import numpy as np
import polars as pl

from rulestore.structures import BoolArray, IntArray, Treebank

#: With this many sentence lengths among the linked pairs, some first word should have a link.
_LENGTHS_TO_EXPECT_ZERO = 10
_PAIRS_TO_TELL_DIRECTION = 200


class Fit:
    """How well links fit their sentences under each way to read the numbers."""

    def __init__(self, links: pl.DataFrame, source_sizes: IntArray, target_sizes: IntArray) -> None:
        self._pair = links["pair"].to_numpy()
        self._ends = links["source"].to_numpy(), links["target"].to_numpy()
        self._sizes = source_sizes[self._pair], target_sizes[self._pair]

    def outside(self, base: int, swap: bool) -> BoolArray:
        source, target = self._ends[::-1] if swap else self._ends
        below = np.minimum(source, target) < base
        return np.asarray(
            below | (source - base >= self._sizes[0]) | (target - base >= self._sizes[1])
        )

    def lacks_zero(self) -> bool:
        from_one = all(ends.min(initial=2) == 1 for ends in self._ends)
        return from_one and len(np.unique(self._sizes[0])) >= _LENGTHS_TO_EXPECT_ZERO

    def better_reading(self, base: int, swap: bool) -> tuple[str, bool]:
        """Advice on the options under which the links do fit, and whether it is beyond chance."""
        misfits = self._misfits(base, swap)
        if not misfits:
            return "", False
        for new_base, new_swap in [(1 - base, swap), (base, not swap), (1 - base, not swap)]:
            if self._misfits(new_base, new_swap) * 10 >= misfits:
                continue
            looks, options = [], []
            if new_base != base:
                looks.append(f"{new_base}-based")
                options.append(f"give --links-base {new_base}")
            if new_swap != swap:
                looks.append("swapped" if new_swap else "not swapped")
                options.append("give --swap-links" if new_swap else "leave out --swap-links")
            advice = f". The links look {' and '.join(looks)}: {' and '.join(options)}"
            return advice, misfits > 1 or new_base != base
        return "", False

    def _misfits(self, base: int, swap: bool) -> int:
        return len(np.unique(self._pair[self.outside(base, swap)]))


def word_counts(sentences: pl.Series) -> IntArray:
    """The number of words in each sentence that a links file quotes, or -1 where it has none."""
    return sentences.str.count_matches(r"[^ \t]+").cast(pl.Int64).fill_null(-1).to_numpy()


def quotes_target_first(records: pl.DataFrame, source: Treebank, target: Treebank) -> bool | None:
    """By the words and lengths of the sentences in the records. None if they do not tell."""
    records = records.drop_nulls("source_words")[:_PAIRS_TO_TELL_DIRECTION]
    quoted = [records[column].to_list() for column in ("source_words", "target_words")]
    lead = 0
    for own, side in enumerate((source, target)):
        for row, structure in enumerate(side.take(records["pair"].to_numpy())):
            known = {text.lower() for n in structure.nodes for text in (n.lemma, n.form) if text}
            for column, sentences in enumerate(quoted):
                words = sentences[row].lower().split()
                score = len(known.intersection(words)) + (len(words) == len(structure.nodes))
                lead += score if column != own else -score
    return lead > 0 if lead else None
