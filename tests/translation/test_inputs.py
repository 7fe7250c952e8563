"""What `translate` takes, and that each input keeps its place."""

import json
import subprocess
import sys

import pytest

from rulestore import InputError, UsageError
from rulestore.api.demo import SAMPLE
from rulestore.formats import parse_treebank, read_treebank

TEST = SAMPLE / "test.de.conllu"
EMPTY = "# sent_id = gap\n# text =\n\n"
BROKEN = "# sent_id = gap\n1\tHund\tHund\tNOUN\t_\t_\t7\troot\t_\t_\n\n"
PARSED_EMPTY_LINE = "# sent_id = gap\n1\t_\t_\tX\t_\t_\t0\troot\t_\t_\n\n"


def around(middle):
    first, second, *_ = TEST.read_text("utf-8").split("\n\n")
    return f"{first}\n\n{middle}{second}\n\n"


def printed(store, *arguments, **options):
    return "".join(map(str, store.translate(*arguments, **options)))


@pytest.mark.parametrize("middle", [EMPTY, BROKEN, PARSED_EMPTY_LINE])
def test_a_sentence_without_a_translation_keeps_its_place(sample, tmp_path, caplog, middle):
    (path := tmp_path / "de.conllu").write_text(around(middle), "utf-8")
    options = {"skip_invalid": middle == BROKEN}
    first, second = printed(sample, text=around(""), to="text").splitlines()
    assert printed(sample, path, to="text", **options) == f"{first}\n\n{second}\n"
    assert ("de.conllu, line" in caplog.text) == (middle != PARSED_EMPTY_LINE)

    records = printed(sample, text=around(middle), to="json", **options).splitlines()
    assert [json.loads(line)["text"] for line in records] == [first, "", second]
    for format in ("conllu", "xle", "dsynts"):
        _, gap, _ = parse_treebank(printed(sample, path, to=format, **options), format)
        assert (gap.id, [node.lemma for node in gap.nodes]) == ("gap", ["_"])
    listed = printed(sample, path, to="text", n_best=3, explain=True, **options)
    assert listed.count("\n1 |||  ||| ") == 1


def test_a_broken_sentence_is_an_error_unless_skipped(sample):
    with pytest.raises(InputError, match="line"):
        list(sample.translate(text=around(BROKEN)))


def test_generate_keeps_the_place_of_an_empty_sentence(sample, tmp_path):
    (path := tmp_path / "trees.conllu").write_text(around(EMPTY), "utf-8")
    assert [bool(each.text) for each in sample.generate(path)] == [True, False, True]


def test_a_single_structure_is_taken(sample):
    structure = next(iter(read_treebank(TEST)))
    assert list(sample.translate(structure)) == list(sample.translate([structure]))
    assert list(sample.generate(structure)) == list(sample.generate([structure]))


@pytest.mark.parametrize("method", ["translate", "generate"])
@pytest.mark.parametrize("given", [lambda: ["Der Hund"], lambda: iter([None]), lambda: 7])
def test_what_is_no_structure_is_refused(sample, method, given):
    with pytest.raises(UsageError, match="Structure"):
        list(getattr(sample, method)(given()))


@pytest.mark.slow
def test_a_pool_worker_translates_in_its_own_process(sample, tmp_path):
    (script := tmp_path / "pool.py").write_text(f"""
import multiprocessing

def work(_):
    from rulestore import RuleStore
    from rulestore.translation import streaming
    streaming._WORTH_A_HELPER = 1
    with RuleStore({str(sample.path)!r}) as store:
        return len(list(store.translate({str(TEST)!r}, jobs=2)))

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(*pool.map(work, [0]))
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == [str(len(read_treebank(TEST)))], done.stderr
