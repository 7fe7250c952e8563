import gzip
import random

import pytest

from rulestore.formats import ReadOptions, read_pairs, read_treebank, spool, text
from rulestore.formats.pairing import reordering, sides
from rulestore.runtime.errors import InputError, UsageError
from rulestore.structures import Pairs
from tests.formats.cases import paired, parsed, sentence, word, written


def side(*names):
    return "".join(sentence(str(name)) for name in names)


def lemmas(pairs):
    return [(source.nodes[0].lemma, target.nodes[0].lemma) for source, target, _ in pairs]


def test_the_same_ids_pair_by_id_and_links_follow_the_source(tmp_path):
    pairs = paired(tmp_path, side(*"abc"), side(*"cab"), "0-0\n1-1\n0-1\n")
    assert lemmas(pairs) == [("a", "a"), ("b", "b"), ("c", "c")]
    assert [pair[2] for pair in pairs] == [[(0, 0)], [(1, 1)], [(0, 1)]]


@pytest.mark.parametrize(("source", "target"), [("abc", "xyz"), ("abc", "xaz"), ("aab", "aba")])
def test_other_ids_pair_by_position(tmp_path, source, target):
    pairs = paired(tmp_path, side(*source), side(*target))
    assert lemmas(pairs) == list(zip(source, target, strict=True))


@pytest.mark.parametrize("in_step", [0, 1500])
def test_pairing_by_id_across_blocks_and_buckets(tmp_path, monkeypatch, in_step):
    monkeypatch.setattr(text, "BLOCK_BYTES", 50_000)
    monkeypatch.setattr(reordering, "BUCKET_SIZE", 700)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(sides, "BATCH_SIZE", 600)
    names = [f"s{number}" for number in range(2500)]
    mixed = names[:in_step] + random.Random(1).sample(names[in_step:], len(names) - in_step)
    pairs = paired(tmp_path, side(*names), side(*mixed), batch_size=1000)
    assert lemmas(pairs) == [(name, name) for name in names]


@pytest.mark.parametrize("size", [400, 1000, 2000])
def test_batches_have_the_size_asked_for(tmp_path, size):
    (tmp_path / "side").write_text(side(*range(2100)))
    batches = list(read_pairs(tmp_path / "side", tmp_path / "side", batch_size=size))
    assert [len(batch) for batch in batches] == [size] * (2100 // size) + [2100 % size]


def test_sides_in_different_formats(tmp_path):
    structures = parsed(side(*"ab"))
    pairs = paired(tmp_path, written(structures, "xle"), written(structures[::-1], "dsynts"))
    assert lemmas(pairs) == [("a", "a"), ("b", "b")]


def test_a_named_format_overrides_detection(tmp_path):
    with pytest.raises(InputError, match="expected 10 columns"):
        paired(tmp_path, "a (i b)", side("a"), source_options=ReadOptions("conllu"))
    with pytest.raises(UsageError, match="choose from conllu, xle, dsynts"):
        paired(tmp_path, side("a"), side("a"), target_options=ReadOptions("xml"))


def test_drift_is_found_by_ids(tmp_path):
    source, target = side("de-1", "de-2", "de-3", "de-4"), side("en-1", "en-3", "en-4")
    message = r"source.txt, line 5: .* has 4 sentences .* has 3; by id.* de-2 .*--shared-ids"
    with pytest.raises(InputError, match=message):
        paired(tmp_path, source, target)


def test_drift_is_found_by_lengths_before_links_are_blamed(tmp_path):
    sizes = random.Random(1).choices(range(1, 30), k=1200)
    source = [sentence(None, size) for size in sizes]
    links = "".join(f"0-0 {size - 1}-{size - 1}\n" for size in sizes)
    with pytest.raises(
        InputError, match="by sentence lengths, the sides drift apart near pair 41 "
    ):
        paired(tmp_path, "".join(source), "".join(source[:40] + source[41:]), links, batch_size=9)


def test_drift_of_unrelated_ids_is_a_warning(tmp_path, caplog):
    assert len(paired(tmp_path, side("a1", "b2", "c3"), side("x1", "y3", "z4"))) == 3
    assert "drift apart at pair 2 " in caplog.text


def test_a_missing_blank_line_is_named_and_not_the_count(tmp_path):
    with pytest.raises(InputError, match="blank line missing"):
        paired(tmp_path, side(*"abc").replace("\n\n", "\n", 1), side(*"abc"))


def test_an_empty_side(tmp_path):
    with pytest.raises(InputError, match=r"target\.txt: the file is empty"):
        paired(tmp_path, side("a"), "\n")


def test_skipping_keeps_the_rest_in_step(tmp_path, caplog):
    source = side("a") + "# sent_id = b\n" + word(1, "b", 1) + "\n" + side(*"cde")
    target = side(*"ebac") + "# sent_id = d\n\n"
    links = "0-0\n0-0\n0-1\n1-1\n1-0\n"
    with pytest.raises(InputError, match=r"source\.txt, line 6: the heads form a cycle"):
        paired(tmp_path, source, target, links)
    skipped = []
    pairs = paired(tmp_path, source, target, links, skip_invalid=True, on_skip=skipped.append)
    assert skipped == [1, 3]
    assert lemmas(pairs) == [("a", "a"), ("c", "c"), ("e", "e")]
    assert [pair[2] for pair in pairs] == [[(0, 0)], [(0, 1)], [(1, 0)]]
    assert [message[:15] for message in caplog.messages] == [
        "skipped pair 2:",
        "skipped pair 4:",
        "skipped 2 of 5 ",
    ]


def test_a_broken_xle_structure_spoils_no_other(tmp_path):
    source = written(parsed(side(*"abc")), "xle").replace("semform('b'", "semform('b")
    pairs = paired(tmp_path, source, side(*"cba"), skip_invalid=True)
    assert lemmas(pairs) == [("a", "a"), ("c", "c")]


def folder_of(path, format, contents):
    path.mkdir()
    for name, lemma in contents.items():
        plain = sentence(None, lemma=lemma)
        text = plain if format == "conllu" else written(parsed(plain), format)
        (path / name).write_bytes(gzip.compress(text.encode()) if lemma else b"")
    return path


@pytest.mark.parametrize("format", ["conllu", "xle", "dsynts"])
def test_folders(tmp_path, format, caplog):
    files = {"D10.x.gz": "ten", "D2.x": "two", "D1.x": "", "D3.x": "", ".hidden": "", "README": ""}
    source = folder_of(tmp_path / "de", format, files)
    target = folder_of(tmp_path / "en", format, {f"E{n}": f"e{n}" for n in (1, 2, 3, 10)})
    with pytest.raises(InputError, match=r"D1\.x, line 1: the file is empty: a failed parse"):
        list(read_pairs(source, target))
    pairs = list(Pairs.concat(list(read_pairs(source, target, skip_invalid=True))))
    assert lemmas(pairs) == [("two", "e2"), ("ten", "e10")]
    assert [pair[0].id for pair in pairs] == ["D2", "D10"]
    assert "D3.x" in caplog.text


def test_an_error_in_a_folder_names_its_own_file_and_line(tmp_path):
    (tmp_path / "1.conllu").write_text(side(*"ab") + "# the end")
    (tmp_path / "2.conllu").write_text(sentence(None) + word(1, "x", 5))
    with pytest.raises(InputError, match=r"2\.conllu, line 4: HEAD 5"):
        read_treebank(tmp_path)


def test_a_folder_may_start_with_a_file_of_no_format(tmp_path):
    folder = folder_of(tmp_path / "side", "xle", {"2.pl": "a"})
    (folder / "1.pl").write_text("The parser timed out.")
    [pairs] = read_pairs(folder, folder, skip_invalid=True)
    assert lemmas(pairs) == [("a", "a")]


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="holds no files"):
        read_treebank(tmp_path)
