"""Which sentences are partners: by parallel id, id, file name or position."""

import logging
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulestore
from rulestore.formats import read_pairs
from rulestore.runtime.errors import InputError
from rulestore.structures import Pairs
from tests.commands import run
from tests.formats.cases import paired, sentence

CASES = Path(__file__).parent.parent / "cases"
LENGTHS = random.Random(1).choices(range(1, 30), k=100)


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level(logging.INFO, "rulestore")


def side(pattern, numbers):
    """Each sentence's lemma is its number, so partners have equal lemmas."""
    return "".join(sentence(pattern.format(number), 1, str(number)) for number in numbers)


def named(ids, contents):
    """Sentences whose lemmas and lengths follow from their contents, whatever their ids."""
    return "".join(sentence(i, LENGTHS[n], str(n)) for i, n in zip(ids, contents, strict=True))


def lemmas(pairs):
    return [(source.nodes[0].lemma, target.nodes[0].lemma) for source, target, _ in pairs]


def twins(numbers):
    return [(str(number), str(number)) for number in numbers]


def case(name):
    return CASES / name / "de.conllu", CASES / name / "en.conllu"


def read(*paths, **options):
    return lemmas(Pairs.concat(list(read_pairs(*paths, **options))))


def test_prefixed_ids_in_another_order(caplog):
    expected = [("Hund", "dog"), ("Katze", "cat"), ("Maus", "mouse")]
    assert read(*case("prefixed-ids-other-order")) == expected
    assert "by id, without the language marks ('de' and 'en')" in caplog.text


def test_parallel_ids(caplog):
    assert read(*case("parallel-id-ignored")) == [("Hund", "dog"), ("Katze", "cat")]
    assert caplog.messages == ["Paired 2 sentences by parallel_id."]


def test_sides_that_only_overlap(tmp_path):
    store, sides = tmp_path / "s.duckdb", case("partial-overlap-refused")
    with pytest.raises(InputError, match=r"en\.conllu, line 5: .* s2 .*--shared-ids"):
        read(*sides)
    printed = run("import", store, *sides, "--shared-ids").stderr
    assert "left out 1 of 3" in printed
    assert " s2 (" in printed
    with rulestore.RuleStore(store) as opened:
        stored = opened.sql("SELECT source_text, target_text FROM packed_rules ORDER BY 1")
    assert stored.rows() == [("Hund", "dog"), ("Maus", "mouse")]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("{}.de", "{}.en"),
        ("news_tur_s{}", "news_eng_s{}"),
        ("D{:04}", "E{:04}"),
        ("zh-Hans-{}", "pt_BR-{}"),
        ("s{}", "s{}-en"),
        ("de-en.{}.de", "de-en.{}.en"),
        ("de-tour-de-{}", "en-tour-de-{}"),
        ("german/train/{}", "english/train/{}"),
        ("рус{}", "日本語{}"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_mark_may_stand_anywhere(tmp_path, source, target):
    pairs = paired(tmp_path, side(source, [1, 2, 3, 12]), side(target, [12, 3, 1, 2]))
    assert lemmas(pairs) == twins([1, 2, 3, 12])


@pytest.mark.parametrize("pattern", ["{name}-{mark}-1", "{mark}{name}1", "1{name}{mark}"])
def test_a_mark_among_words_that_vary(tmp_path, pattern):
    def marked(mark, names):
        return "".join(sentence(pattern.format(name=n, mark=mark), 1, n) for n in names)

    pairs = paired(tmp_path, marked("de", ["news", "wiki"]), marked("en", ["wiki", "news"]))
    assert lemmas(pairs) == twins(["news", "wiki"])


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (["train-1", "train-2", "train-3"], ["dev-3", "dev-1", "dev-2"]),
        (["de-dev1", "de-dev2", "de-dev3"], ["en-tst3", "en-tst1", "en-tst2"]),
        (["1", "2", "3"], ["en-3", "en-1", "en-2"]),
        (["s0", "s1", "s2"], ["s1", "s2", "s3"]),
        (["1", "2", "3"], ["2", "3", "4"]),
        (["d1-1", "d1-2", "d1-3"], ["d2-3", "d2-1", "d2-2"]),
        (["s1", "s2", "s3"], ["s1", "added", "s3"]),
        (["1", None, "2"], ["1", "2", "3"]),
        ([None] * 3, ["s2", "s1", "s3"]),
    ],
)
def test_look_alikes_are_paired_by_position(tmp_path, caplog, source, target):
    pairs = paired(tmp_path, named(source, range(3)), named(target, range(3)))
    assert lemmas(pairs) == twins(range(3))
    assert caplog.messages[-1] == "Paired 3 sentences by position."


def test_lengths_tell_ids_that_only_look_marked(tmp_path, caplog):
    order = random.Random(2).sample(range(40), 40)
    source = named([f"news-{n}" for n in range(40)], range(40))
    ids = [f"wiki-{n}" for n in order]
    assert lemmas(paired(tmp_path, source, named(ids, range(40)))) == twins(range(40))
    assert "paired by position, but" in caplog.text
    assert lemmas(paired(tmp_path, source, named(ids, order))) == twins(range(40))


@pytest.mark.parametrize("target", [[1, 3, 4, 5], [1, 2, 4, 5], [5, 4, 3, 1]])
def test_equally_long_sides_that_lack_different_sentences(tmp_path, target):
    sides = side("de-{}", [1, 2, 3, 5]), side("en-{}", target)
    with pytest.raises(InputError, match="--shared-ids to keep the 3"):
        paired(tmp_path, *sides)
    assert lemmas(paired(tmp_path, *sides, shared_ids=True)) == twins(
        number for number in [1, 2, 3, 5] if number in target
    )


def test_running_numbers_hide_no_gap(tmp_path, caplog):
    def counted(contents):
        return named([str(n + 1) for n in range(len(contents))], contents)

    whole, gapped = counted(range(60)), counted([n for n in range(60) if n != 20])
    for sides in ((whole, gapped), (gapped, whole)):
        with pytest.raises(InputError, match=r"only count the sentences.* near pair 21 "):
            paired(tmp_path, *sides, shared_ids=True)
        with pytest.raises(InputError, match="near pair 21 ") as caught:
            paired(tmp_path, *sides)
        assert "--shared-ids" not in caught.value.cause
    pairs = paired(tmp_path, whole, counted(range(50)), shared_ids=True)
    assert lemmas(pairs) == twins(range(50))
    assert "only count the sentences" in caplog.text


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([None, None], "no sentence has a sent_id"),
        (["dev-1", "dev-1"], "'dev-1' is used again"),
        (["train-1", "train-2"], "different parts of a corpus"),
        (["x7", "y8"], "shares no id .* 'x7' and 'dev-1'"),
    ],
)
def test_shared_ids_says_why_there_are_none(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        paired(tmp_path, named(source, [0, 1]), side("dev-{}", [1, 2]), shared_ids=True)


def with_parallel_ids(*rows):
    return "".join(
        f"# parallel_id = {parallel}\n" * bool(parallel) + sentence(name, 1, lemma)
        for name, parallel, lemma in rows
    )


def test_parallel_ids_overrule_equal_ids_and_ids_fill_their_gaps(tmp_path):
    source = with_parallel_ids(("1", "p/a", "a"), ("2", "p/b", "b"), ("3", None, "c"))
    target = with_parallel_ids(("3", "p/c", "c"), ("1", "p/b", "b"), ("2", "p/a", "a"))
    assert lemmas(paired(tmp_path, source, target)) == twins("abc")
    other = target.replace("p/b", "p/x").replace("sent_id = 1", "sent_id = 2", 1)
    with pytest.raises(InputError, match="by parallel_id, this sentence has no partner"):
        paired(tmp_path, source, other)


def test_a_failed_parse_with_no_id_shifts_nothing(tmp_path):
    source = side("s{}", [1]) + "# text = lost\n\n" + side("s{}", [3])
    pairs = paired(tmp_path, source, side("s{}", [3, 1, 2]), skip_invalid=True)
    assert lemmas(pairs) == twins([1, 3])


@pytest.mark.parametrize("ids", [[None], ["1"], [None, None], ["1", "2"]])
def test_folders_are_paired_by_their_files_names(tmp_path, ids):
    for mark, names in (("de", "abd"), ("en", "bcd")):
        (tmp_path / mark).mkdir()
        for name in names:
            text = "".join(sentence(each, 1, f"{name}{n}") for n, each in enumerate(ids))
            (tmp_path / mark / f"{name}_{mark}.conllu").write_text(text)
    sides = tmp_path / "de", tmp_path / "en"
    with pytest.raises(InputError, match="--shared-ids"):
        read(*sides)
    expected = twins(f"{name}{n}" for name in "bd" for n in range(len(ids)))
    assert read(*sides, shared_ids=True) == expected


@pytest.mark.parametrize(("source", "target"), [("", ""), ("de-", "en-")])
def test_documents_in_another_order_are_not_taken_for_marks(tmp_path, source, target):
    def documents(mark, names):
        return "".join(sentence(f"{mark}{d}-{n}", 1, d) for d in names for n in range(1000))

    sides = documents(source, ["news", "wiki"]), documents(target, ["wiki", "news"])
    assert set(lemmas(paired(tmp_path, *sides, batch_size=1000))) == set(twins(["news", "wiki"]))


@pytest.mark.parametrize("in_step", [0, 1500, 2500])
def test_marked_ids_across_batches(tmp_path, caplog, in_step):
    numbers = list(range(2500))
    target = side("en-{}", numbers[:in_step] + numbers[in_step:][::-1])
    pairs = paired(tmp_path, side("de-{}", numbers), target, batch_size=1000)
    assert lemmas(pairs) == twins(numbers)
    [notice] = caplog.messages
    assert notice.startswith("Paired 2,500 sentences by id, without")


def test_parallel_ids_that_meet_only_in_a_later_batch(tmp_path):
    def counted(numbers):
        return with_parallel_ids(*((f"s{i}", f"p/{n}", str(n)) for i, n in enumerate(numbers)))

    pairs = paired(tmp_path, counted(range(2000)), counted(range(2000)[::-1]), batch_size=1000)
    assert lemmas(pairs) == twins(range(2000))


SOME = st.lists(st.integers(2, 9), unique=True, max_size=6).map(lambda some: [*some, 20])


@settings(max_examples=25)
@given(SOME, SOME, st.sets(st.integers(2, 9)), st.booleans())
def test_each_pair_keeps_its_own_links(tmp_path_factory, source, target, broken, for_all):
    def text(mark, numbers, failed):
        return "".join(sentence(f"{n}.{mark}", 0 if n in failed else 21, str(n)) for n in numbers)

    links = "".join(f"0-0 {n}-{n}\n" for n in source if for_all or n in target)
    skipped = []
    pairs = paired(
        tmp_path_factory.mktemp("pairs"),
        *(text("de", source, ()), text("en", target, broken), links),
        shared_ids=True,
        skip_invalid=True,
        on_skip=skipped.append,
    )
    kept = [n for n in source if n in target and n not in broken]
    assert lemmas(pairs) == twins(kept)
    assert [pair[2] for pair in pairs] == [[(0, 0), (n, n)] for n in kept]
    assert skipped == [place for place, n in enumerate(source) if n not in kept]


def test_align_gives_a_line_for_each_source_sentence(tmp_path):
    sides = tmp_path / "de.conllu", tmp_path / "en.conllu"
    sides[0].write_text(side("s{}", [1, 2]) + "# sent_id = s3\n\n" + side("s{}", [4, 5]))
    sides[1].write_text(side("s{}", [4, 3, 2, 7]))
    found = rulestore.align(*sides, shared_ids=True, skip_invalid=True)
    assert found["links"].to_list() == ["", "0-0", "", "0-0", ""]
    assert found["target_id"].to_list() == [None, "s2", None, "s4", None]


def test_an_empty_sentence_keeps_its_line_of_links(tmp_path):
    source = sentence(None, 2, "a") + "# text =\n\n" + sentence(None, 2, "c")
    target = "".join(sentence(None, 2, lemma) for lemma in "abc")
    pairs = paired(tmp_path, source, target, "0-0\n0-1\n1-1\n", skip_invalid=True)
    assert lemmas(pairs) == twins("ac")
    assert [pair[2] for pair in pairs] == [[(0, 0)], [(1, 1)]]
