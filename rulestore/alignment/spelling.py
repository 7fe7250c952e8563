"""How alike two words look, or sound when their scripts differ."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import numpy.typing as npt
from anyascii import anyascii

from rulestore.alignment.grids import Numbers
from rulestore.runtime.parallel import in_parallel

_LETTER_GRADES, _SOUND_GRADES, _EQUAL_GRADES = 7, 5, 4
#: For each class of similarity, how much commoner it is among links, before a corpus has its say.
EXPECTED_RATIOS = np.exp(
    [
        *(
            min(5, max(0, 0.8 * letters + 0.5 * sounds - 1))
            for letters in range(_LETTER_GRADES)
            for sounds in range(_SOUND_GRADES)
        ),
        *(3, 3, 4, 5),
    ]
)

#: Only so many letters are compared, as each takes one bit.
_LONGEST = 24
_STEP = 50_000
# Consonants that loan words and transliterations confuse. Vowels and glides are dropped.
_SOUND_CLASSES = bytes.maketrans(b"bfvcgqzjdr", b"pppkkksstl"), b"aeiouyhw"


def romanize(word: str) -> str:
    """Latin letters and digits. A word that has none, such as a bracket, keeps its marks."""
    plain = (word if word.isascii() else anyascii(word)).lower()
    return plain if plain.isalnum() else re.sub(r"[^a-z0-9]+", "", plain) or plain or f"{word!a}"


def _consonants(romanized: Sequence[str]) -> list[str]:
    # One text is quicker than many. No romanized word has a letter beyond ASCII, so one parts them.
    spoken = re.sub("c(?=[eihy])|t(?=io)", "s", "é".join(romanized))
    classes = spoken.replace("ng", "n").replace("x", "ks").encode().translate(*_SOUND_CLASSES)
    return re.sub(r"([a-z])(?=\1)", "", classes.decode()).split("é")


class _Spellings:
    def __init__(self, words: Iterable[str]) -> None:
        cut = np.array([word.encode()[:_LONGEST] for word in words], f"S{_LONGEST}")
        #: (_LONGEST, words), with 0 past a word's end.
        self.letters = np.ascontiguousarray(cut.view(np.uint8).reshape(-1, _LONGEST).T)
        self.lengths = np.count_nonzero(self.letters, axis=0).astype(np.int8)

    def places(self) -> npt.NDArray[np.uint32]:
        """For each word and letter, a bit for each place at which the word has that letter."""
        places = np.zeros((len(self.lengths), 128), np.uint32)
        for place, letters in enumerate(self.letters):
            places[np.arange(len(letters)), letters] |= np.uint32(1 << place)
        places[:, 0] = 0
        return places.ravel()


def similarity_classes(
    source_words: Sequence[str], target_words: Sequence[str], source: Numbers, target: Numbers
) -> npt.NDArray[np.int8]:
    """For pairs of romanized words, given by number, their places in `EXPECTED_RATIOS`."""
    letters, size, equal = _compare(source_words, target_words, source, target, 0.6, 0.35)
    sounds, _, _ = _compare(
        _consonants(source_words), _consonants(target_words), source, target, 0.8, 0.5
    )
    graded = letters.clip(0, _LETTER_GRADES - 1) * _SOUND_GRADES + sounds.clip(0, _SOUND_GRADES - 1)
    same = _LETTER_GRADES * _SOUND_GRADES + size.clip(1, _EQUAL_GRADES) - 1
    return np.where(equal, same, graded).astype(np.int8)


def _compare(
    source_words: Iterable[str],
    target_words: Iterable[str],
    source: Numbers,
    target: Numbers,
    shorter_cost: float,
    longer_cost: float,
) -> npt.NDArray[np.int8]:
    """Rows of a grade, the longest common subsequence, and whether that is all of both words.

    The grade is that length, less a cost for each letter that it leaves out of either word.
    """
    left, right = _Spellings(source_words), _Spellings(target_words)
    places, found = left.places(), np.empty((3, len(source)), np.int8)

    # Each step goes as far as its longest word, so words of one length go together.
    order = np.argsort(right.lengths.take(target), kind="stable")

    def step(start: int) -> None:
        chosen = order[start : start + _STEP]
        one, other = (words.take(chosen).astype(np.intp) for words in (source, target))
        lengths = left.lengths[one], right.lengths[other]
        # The bit-parallel form of the usual table: a zero bit for each letter in common.
        column, offsets = np.full(len(one), 0xFFFFFFFF, np.uint32), one * 128
        for letters in right.letters[: lengths[1].max()]:
            matched = column & places.take(offsets + letters.take(other))
            column = (column + matched) | (column - matched)
        common = np.bitwise_count(~column).astype(np.int8)
        shorter, longer = np.minimum(*lengths) - common, np.maximum(*lengths) - common
        opening = np.where(left.letters[0].take(one) == right.letters[0].take(other), 0.5, -0.5)
        grade = np.floor(common - shorter_cost * shorter - longer_cost * longer + opening)
        for row, values in zip(found, (grade, common, longer == 0), strict=True):
            row[chosen] = values

    in_parallel(step, range(0, len(source), _STEP))
    return found
