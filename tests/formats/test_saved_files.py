"""Files as people save them read as the clean file does, or get a message that says why not."""

import bz2
import gzip
import io
import lzma
import sys
import unicodedata

import pytest

from rulestore.formats import ReadOptions, open_side, read_lines, read_treebank, text
from rulestore.formats.limits import MAX_LINE_BYTES
from rulestore.runtime import memory
from rulestore.runtime.errors import InputError, UsageError
from tests.formats.cases import GERMAN, parsed, sentence, written

SAVED = {
    "clean": str.encode,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16-be with a mark": lambda t: ("\ufeff" + t).encode("utf-16-be"),
    "utf-16-le with no mark": lambda t: t.encode("utf-16-le"),
    "utf-16-be with no mark": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "cr cr lf": lambda t: t.replace("\n", "\r\r\n").encode(),
    "decomposed": lambda t: unicodedata.normalize("NFD", t).encode(),
    "extra blank lines": lambda t: ("\n\n" + t.replace("\n\n", "\n\n\n\n") + "\n").encode(),
    "white space on blank lines": lambda t: t.replace("\n\n", "\n \t \n").encode(),
    "trailing spaces": lambda t: t.replace("\n", "  \n").encode(),
    "trailing tabs": lambda t: t.replace("\n", "\t\n").encode(),
    "indented": lambda t: ("  " + t.replace("\n", "\n  ")).encode(),
    "no final newline": lambda t: t.rstrip().encode(),
    "runs of spaces": lambda t: t.replace("\t", "    ").encode(),
    "joined files with marks": lambda t: t.replace("\n\n", "\n\n\ufeff").encode(),
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "all at once": lambda t: gzip.compress(t.replace("\n", "\r\n").encode("utf-16")),
}


def read_text(path, encoding=None):
    return b"".join(text.read_blocks(path, encoding)).decode()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "мои данные [1] 語.txt"


@pytest.mark.parametrize("format", ["conllu", "xle", "dsynts"])
@pytest.mark.parametrize("way", SAVED)
def test_reads_as_the_clean_file(file, format, way):
    clean = written(parsed(GERMAN), format)
    file.write_bytes(SAVED[way](clean))
    assert open_side(file).format == format
    assert list(read_treebank(file)) == parsed(clean)


@pytest.mark.parametrize("format", ["conllu", "xle", "dsynts"])
@pytest.mark.parametrize(
    "way", ["crlf", "cr", "utf-16", "decomposed", "white space on blank lines"]
)
def test_the_size_of_a_block_changes_nothing(file, monkeypatch, format, way):
    file.write_bytes(SAVED[way](written(parsed(GERMAN * 2), format)))
    whole = read_treebank(file, ReadOptions(format))
    monkeypatch.setattr(text, "BLOCK_BYTES", 7)
    in_pieces = read_treebank(file, ReadOptions(format))
    assert list(in_pieces) == list(whole)
    assert in_pieces.sentences.equals(whole.sentences)


@pytest.mark.parametrize(
    ("limit", "lines"), [("3GB", [10, 18, 18, 14]), ("1GB", [10, 9, 9, 9, 9, 9, 5])]
)
def test_blocks_grow_after_the_first_unless_memory_is_tight(file, monkeypatch, limit, lines):
    file.write_text("one line.\n" * 60)
    monkeypatch.setattr(text, "BLOCK_BYTES", 90)
    monkeypatch.setenv(memory.VARIABLE, limit)
    assert [text.count_lines(block) for block in text.read_blocks(file)] == lines


def test_one_decomposed_letter_in_much_plain_text(file):
    file.write_text("plain – text\n" + "plain text\n" * 1000 + "Cafe\u0301\n", encoding="utf-8")
    assert read_text(file).endswith("Café\n")


@pytest.mark.parametrize(
    ("encoding", "lemma"),
    [("cp1252", "Bär"), ("cp1251", "медведь"), ("shift_jis", "表示"), ("iso2022_jp", "熊")],
)
def test_a_code_page_is_read_when_named(file, encoding, lemma):
    file.write_bytes(sentence("a", lemma=lemma).encode(encoding))
    assert read_treebank(file, ReadOptions(encoding=encoding)).nodes["lemma"][0] == lemma


def test_a_code_page_is_never_guessed(file):
    file.write_bytes(GERMAN.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: byte 0xE4 is not valid UTF-8.*--encoding"):
        read_treebank(file)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_utf8_is_not_garbled_by_an_encoding_meant_for_the_other_side(file, encoding):
    file.write_text(GERMAN, encoding="utf-8")
    assert list(read_treebank(file, ReadOptions(encoding=encoding))) == parsed(GERMAN)


@pytest.mark.parametrize("order", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_mixed_encodings_are_refused(file, order):
    file.write_bytes(b"".join(GERMAN.encode(each) for each in order))
    with pytest.raises(InputError, match="mixes encodings"):
        read_treebank(file, ReadOptions(encoding="cp1252"))


@pytest.mark.parametrize("name", ["klingon", "hex"])
def test_unknown_encoding(file, name):
    with pytest.raises(UsageError, match="no known encoding"):
        read_text(file, name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(GERMAN.encode())[:-20], "damaged or cut short"),
        (bz2.compress(GERMAN.encode())[:-20], "damaged or cut short"),
        (lzma.compress(GERMAN.encode())[:30] + b"x" * 99, "damaged or cut short"),
        (GERMAN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"PK\x03\x04" + b"x" * 20, "zip archive"),
        (b"one line\nof text and a \0", "line 2: a zero byte"),
        (b"Plain text is not parsed.\n", "line 1: this is not CoNLL-U.*rulestore parse"),
        (b"0-0 1-1\n0-1\n", "links file.*--links"),
        (b"#\n" + b"x" * (MAX_LINE_BYTES + 1), "line 2: the line is longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_why(file, content, message):
    file.write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        read_treebank(file)
    assert caught.value.file == str(file)


def test_missing_file(file):
    with pytest.raises(InputError, match="cannot read: No such file"):
        read_treebank(file)


def test_a_line_at_the_limit_is_read(file):
    file.write_text("x" * MAX_LINE_BYTES + "\ny")
    assert [len(line) for line in read_lines(file)] == [MAX_LINE_BYTES, 1]


@pytest.mark.parametrize("format", ["conllu", "xle", "dsynts"])
def test_a_structure_that_never_ends_is_refused(file, monkeypatch, format):
    file.write_text(written(parsed(sentence("long", 1000)), format))
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    for module in ("batches", "dsynts"):
        monkeypatch.setattr(f"rulestore.formats.{module}.MAX_STRUCTURE_BYTES", 5000)
    with pytest.raises(InputError, match="no structure ends within"):
        read_treebank(file)


def test_only_line_ends_end_a_line(file):
    file.write_text("a\u2028b\x0cc\n\nd", encoding="utf-8")
    assert list(read_lines(file)) == ["a\u2028b\x0cc", "", "d"]


def test_standard_input_is_read_once(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(GERMAN.encode()))))
    side = open_side("-")
    assert side.format == "conllu"
    assert [list(batch) for batch in side.treebanks(1)] == [[each] for each in parsed(GERMAN)]
