"""What `evaluate` and `tune` score, and what they say of it."""

import logging
import re

import pytest

from rulestore import InputError, RuleStore, UsageError
from rulestore.api.demo import SAMPLE
from rulestore.formats import write_structures
from rulestore.metrics.references import Reference
from rulestore.structures import Node, Structure
from tests.commands import run

TEST = SAMPLE / "test.de.conllu", SAMPLE / "test.en.conllu"


def write(path, *sentences):
    def structure(words):
        return Structure(
            tuple(
                Node(word, 0 if at else -1, f"r{at}", "X", (), word, space_after=False)
                for at, word in enumerate(words.split())
            )
        )

    path.write_text("".join(write_structures(map(structure, sentences), "conllu")), "utf-8")
    return path


@pytest.mark.parametrize(
    ("seen", "wanted", "tokenizer"),
    [
        ("猫 在 家里 睡觉 。", "猫 在 家里 睡觉 吗", "zh"),
        ("猫 が 家 で 寝る 。", "猫 が 家 で 寝る か", "char"),
    ],
)
def test_unspaced_text_gets_its_tokenizer(tmp_path, caplog, seen, wanted, tokenizer):
    caplog.set_level(logging.INFO, "rulestore")
    source, reference = write(tmp_path / "seen", seen), write(tmp_path / "wanted", wanted)
    with RuleStore(tmp_path / "store.duckdb") as store:
        store.import_corpus(source, source)
        store.train()
        scores = store.evaluate(source, reference)
        assert scores.bleu == pytest.approx(100 * (3 / 7) ** 0.25)
        assert scores.nist > 2
        assert f"tok:{tokenizer}|" in scores.bleu_signature
        assert f"tokenizer is {tokenizer}" in caplog.text
        assert store.tune(source, reference, rounds=1).before == pytest.approx(scores.bleu)
        assert store.evaluate(source, reference, tokenize="13a").bleu == 0
        with pytest.raises(UsageError, match="13a"):
            store.tune(source, reference, tokenize="spaces")


def test_references_without_text_score_as_with_it_and_are_reported(sample, tmp_path, caplog):
    (bare := tmp_path / "bare").write_text(re.sub("# text.*\n", "", TEST[1].read_text("utf-8")))
    expected = sample.evaluate(*TEST)
    assert "# text" not in caplog.text
    assert sample.evaluate(TEST[0], bare) == expected
    assert "have no `# text`, so their word forms are scored" in caplog.text


def test_a_reference_is_spelled_by_its_tokens():
    nodes = (
        Node("in", 2, form="in", token="im", token_size=2),
        Node("der", 2, form="dem"),
        Node("Haus", form="Haus", space_after=False),
        Node(".", 2, form="."),
    )
    assert Reference.of(Structure(nodes)).text == "im Haus."


def test_sides_that_only_overlap_are_scored_on_request(own_sample, tmp_path):
    (part := tmp_path / "part").write_text(TEST[1].read_text("utf-8").split("\n\n", 1)[1], "utf-8")
    with pytest.raises(InputError, match="--shared-ids"):
        own_sample.evaluate(TEST[0], part)
    whole = own_sample.evaluate(*TEST).sentences
    assert own_sample.evaluate(TEST[0], part, shared_ids=True).sentences == whole - 1
    assert own_sample.tune(TEST[0], part, rounds=1, shared_ids=True).before > 50


def test_invalid_pairs_may_be_skipped(own_sample, tmp_path):
    broken = tmp_path / "broken.conllu"
    broken.write_text(TEST[0].read_text("utf-8").replace("\t0\troot", "\t99\troot", 1), "utf-8")
    with pytest.raises(InputError):
        own_sample.evaluate(broken, TEST[1])
    whole = own_sample.evaluate(*TEST).sentences
    assert own_sample.evaluate(broken, TEST[1], skip_invalid=True).sentences == whole - 1
    own_sample.close()
    done = run(
        "tune",
        own_sample.path,
        broken,
        TEST[1],
        "--skip-invalid",
        "--tokenize",
        "char",
        "--rounds",
        1,
    )
    assert "skipped pair 1" in done.stderr
    assert "tokenizer is char" in done.stderr
