import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import rulestore
from rulestore.api.demo import SAMPLE
from rulestore.formats import parse_treebank
from rulestore.formats.udpipe import UDPipe
from tests.commands import run
from tests.formats.validator import assert_valid

udpipe = pytest.importorskip("ufal.udpipe")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """A tiny model, trained on the sample."""
    reader, sentences = udpipe.InputFormat.newConlluInputFormat(), udpipe.Sentences()
    reader.setText((SAMPLE / "de.conllu").read_text("utf-8"))
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.append(sentence)
    options = (
        "epochs=4;dimension=16;batch_size=10;segment_size=20",
        "iterations=3",
        "iterations=4;hidden_layer=20;embedding_form=10;structured_interval=0",
    )
    error, path = udpipe.ProcessingError(), tmp_path_factory.mktemp("udpipe") / "de.udpipe"
    trained = udpipe.Trainer.train(
        "morphodita_parsito", sentences, udpipe.Sentences(), *options, error
    )
    assert not error.occurred(), error.message
    path.write_bytes(trained)
    return path


def test_each_line_gives_one_structure(model, tmp_path, caplog):
    lines = ["Der Hund schläft. Die Katze schläft.", "", "# Das\tKind", "  "]
    (text := tmp_path / "text.txt").write_text("\n".join(lines) + "\n", "utf-8")
    parsed = list(parse_treebank("".join(rulestore.parse(model, text))))
    assert [each.id for each in parsed] == ["1", "2", "3", "4"]
    assert [each.text for each in parsed] == [lines[0], None, "# Das Kind", None]
    assert [node.form for node in parsed[0].nodes[:4]] == ["Der", "Hund", "schläft", "."]
    assert "empty lines" in caplog.text


def test_tokenized_text_is_split_at_spaces_only(model, tmp_path):
    (text := tmp_path / "text.txt").write_text("Der Hund schläft.\n", "utf-8")
    (parsed,) = parse_treebank("".join(rulestore.parse(model, text, tokenized=True)))
    assert [node.form for node in parsed.nodes] == ["Der", "Hund", "schläft."]


def test_its_output_pipes_into_translate(model, demo):
    parsed = run("parse", model, "-", input="Das Kind sieht den Hund.\n").stdout
    store = demo / "demo.duckdb"
    translated = run("translate", store, "-", "--to", "text", input=parsed).stdout
    assert translated == "The child sees the dog.\n"


def test_bad_input_is_named(model, tmp_path):
    (text := tmp_path / "text.txt").write_text("Hund\n" + "Hund " * 2_001)
    for arguments, message in (
        ((tmp_path / "none", text), "no such file"),
        ((text, text), "no UDPipe 1 model"),
        ((model, text), "line 2: this line has more than 2,000 words"),
    ):
        with pytest.raises(rulestore.InputError, match=message):
            list(rulestore.parse(*arguments, tokenized=True))


def test_a_huge_line_is_refused_by_its_start(model):
    parser, lengths = UDPipe(model, tokenized=False), []
    tokenized = parser._tokenized
    parser._tokenized = lambda text: lengths.append(len(text)) or tokenized(text)
    with pytest.raises(rulestore.InputError, match="more than 2,000 words"):
        parser.parse("Hund " * 100_000, "text", 1)
    assert max(lengths) < 20_000


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2007"])
def test_a_no_break_space_does_not_split_a_word(model, tmp_path, space):
    (text := tmp_path / "text.txt").write_text(f"10{space}000 Hunde {space} schlafen\n", "utf-8")
    (parsed,) = parse_treebank("".join(rulestore.parse(model, text, tokenized=True)))
    assert [node.form for node in parsed.nodes] == [f"10{space}000", "Hunde", "schlafen"]


@pytest.mark.parametrize("tokenized", [False, True])
def test_its_output_is_valid(model, tmp_path, tokenized):
    lines = ["Das Kind schläft im Haus.", "", "10\xa0000\xa0\xa0Hunde,\u2028 # _", "_ _", "\xa0"]
    (text := tmp_path / "text.txt").write_text("\n".join(lines) + "\n", "utf-8")
    assert_valid(output := "".join(rulestore.parse(model, text, tokenized=tokenized)))
    assert len(parse_treebank(output)) == len(lines)


def test_the_spacy_script_of_the_manual_keeps_punctuation(monkeypatch, capsys):
    class Doc(list):
        text = "Hunde bellen."

    doc = Doc(
        SimpleNamespace(
            i=i, text=text, lemma_=lemma, pos_="X", morph="", dep_="sb", whitespace_=gap
        )
        for i, (text, lemma, gap) in enumerate(
            [("Hunde", "Hund", " "), ("bellen", "bellen", ""), (".", "--", "")]
        )
    )
    for word in doc:
        word.head = doc[1]
    nlp = SimpleNamespace(pipe=lambda lines: [doc])
    monkeypatch.setitem(sys.modules, "spacy", SimpleNamespace(load=lambda name: nlp))
    monkeypatch.setattr(sys, "stdin", [doc.text])
    manual = (Path(__file__).parents[2] / "docs/parsing.md").read_text("utf-8")
    exec(re.search(r"import sys\nimport spacy\n[^`]*", manual)[0], {})
    (parsed,) = parse_treebank(capsys.readouterr().out)
    assert [node.lemma for node in parsed.nodes] == ["Hund", "bellen", "."]
