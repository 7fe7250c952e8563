import pytest

import rulestore
from rulestore.api.demo import SAMPLE
from rulestore.formats import parse_treebank
from tests.helpers import run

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


def test_its_output_pipes_into_translate(model, sample):
    parsed = run("parse", model, "-", input="Das Kind sieht den Hund.\n").stdout
    translated = run("translate", sample.path, "-", "--to", "text", input=parsed).stdout
    assert translated == "The child sees the dog.\n"


def test_bad_input_is_named(model, tmp_path):
    (text := tmp_path / "text.txt").write_text("Hund\n" + "Hund " * 2_001)
    for arguments, message in (
        ((tmp_path / "none", text), "no such file"),
        ((text, text), "no UDPipe 1 model"),
        ((model, text), "line 2: this line has 2,001 words"),
    ):
        with pytest.raises(rulestore.InputError, match=message):
            list(rulestore.parse(*arguments, tokenized=True))
