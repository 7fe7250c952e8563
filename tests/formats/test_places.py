"""Every sentence keeps its place in its side, with the ids that it has."""

import polars as pl
import pytest

from rulestore.formats import open_side, read_pairs
from rulestore.runtime.errors import InputError
from tests.formats.cases import CASES, parsed, sentence, written

WORD = "1\tHund\tHund\tNOUN\t_\t_\t0\troot\t_\t_\n"


def sentences(path):
    return pl.concat(batch.sentences for batch in open_side(path).with_failures())


@pytest.mark.parametrize("tree", [WORD, "Hund [class=noun]\n"])
def test_parallel_ids_are_given_for_valid_and_invalid_sentences(tmp_path, tree):
    path = tmp_path / "side"
    path.write_text(
        f"# parallel_id = pets/1\n{tree}\n# sent_id = b\n# parallel_id = pets/2\n\n"
        f"# sent_id = c\n{tree}\n"
    )
    assert sentences(path)["parallel_id"].to_list() == ["pets/1", "pets/2", None]


def places(tmp_path, text):
    """Each sentence as its id, and whether it is valid."""
    (path := tmp_path / "side").write_text(text, encoding="utf-8")
    return sentences(path).select("id", pl.col("problem").is_null()).rows()


@pytest.mark.parametrize("tree", [WORD, "Hund [class=noun]\n"])
@pytest.mark.parametrize(
    "empty", ["# text =", "# text = ", "# text = Katze", "# parallel_id = a/1"]
)
def test_an_empty_sentence_is_invalid_and_takes_no_id_from_the_next(tmp_path, tree, empty):
    text = f"# sent_id = a\n{tree}\n{empty}\n\n# sent_id = c\n# text = Hund\n{tree}\n{empty}\n"
    assert places(tmp_path, text) == [("a", True), (None, False), ("c", True), (None, False)]


@pytest.mark.parametrize("tree", [WORD, "Hund [class=noun]\n"])
def test_an_empty_text_does_not_belong_to_the_next_words(tmp_path, tree):
    text = f"{tree}\n# sent_id = b\n# text =\n\n{tree}"
    assert places(tmp_path, text) == [(None, True), ("b", False), (None, True)]


def test_comments_reach_over_a_blank_line_only_to_the_words_of_their_text(tmp_path):
    text = f"# sent_id = a\n# text = Hund\n\n{WORD}\n# sent_id = b\n# text = Katze\n\n{WORD}"
    assert places(tmp_path, text) == [("a", True), ("b", False), (None, True)]


def test_an_empty_sentence_is_known_by_the_comments_of_the_others(tmp_path):
    text = f"# a licence\n\n# sentence 1\n{WORD}\n# sentence 2\n\n# newdoc\n\n# sentence 3\n{WORD}"
    assert [valid for _, valid in places(tmp_path, text)] == [True, False, True]


def test_a_stray_or_a_missing_blank_line_shifts_nothing(tmp_path):
    torn = sentence("b", 3).replace("\n3", "\n\n3")
    text = sentence("a") + torn + sentence("c")[:-1] + sentence("d") + sentence("e")
    assert places(tmp_path, text) == list(zip("abcde", [1, 0, 1, 0, 1], strict=True))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text.replace("cf(", "x). y. cf(", 1),
        lambda text: text.replace("[", "x). ", 2),
        lambda text: text[: text.index("cf(")] + "\n",
        lambda text: text.replace("'PRED'", "'NONE'"),
    ],
)
def test_a_broken_xle_clause_takes_one_place(tmp_path, spoil):
    a, b, c = (written(parsed(sentence(name)), "xle") for name in "abc")
    assert places(tmp_path, a + spoil(b) + c) == [("a", True), ("b", False), ("c", True)]


def test_import_keeps_the_pairs_around_an_empty_sentence():
    sides = [CASES / f"empty-sentence-shifts-pairs/{code}.conllu" for code in ("de", "en")]
    with pytest.raises(InputError, match=r"de\.conllu, line 4: the sentence has no words"):
        list(read_pairs(*sides))
    pairs = [pair for batch in read_pairs(*sides, skip_invalid=True) for pair in batch]
    assert [(de.text, en.text) for de, en, _ in pairs] == [("Hund", "dog"), ("Maus", "mouse")]
