"""A cluster's reading against the local one. Tasks are pickled as for Dask, but run in place."""

import gzip
import logging
import pickle
import random
import tempfile
from functools import partial
from pathlib import Path

import pytest

from rulestore import RulestoreError
from rulestore.formats import ReadOptions, read_pairs, read_treebank, splitting, write_structures
from rulestore.formats.text import NamedPath
from rulestore.packing import Policy
from rulestore.runtime.parallel import Workers
from rulestore.runtime.remote import as_shared, as_task
from rulestore.runtime.reporting import log
from rulestore.store.cluster_import import Inputs, packed_on
from rulestore.store.shards import Shard
from rulestore.structures import Pairs
from tests.helpers import EXAMPLES

COUNT = 24


class InPlace(Workers):
    def __init__(self):
        self.shared = {}

    def share(self, *paths):
        self.shared |= as_shared(paths)

    def submit(self, function, *arguments):
        self.outcome = pickle.loads(
            pickle.loads(as_task(partial(function, *arguments), self.shared))
        )
        return type("Done", (), {"result": partial(self.finish, self.outcome)})

    @staticmethod
    def finish(outcome):
        for notice in outcome.notices:
            log.log(*notice)
        if outcome.error:
            raise outcome.error
        return outcome.result


def sentences(word):
    return [
        f"# sent_id = s{n}\n1\t{word}{n}\t{word}\tX\t_\t_\t0\troot\t_\t_\n"
        f"2\tä{n}\tä\tX\t_\t_\t1\tdep\t_\t_\n\n"
        for n in range(COUNT)
    ]


def listed(batches):
    """All that packing and its messages can see."""
    pairs = Pairs.concat(list(batches))
    sides = [
        (s.sentences.rows(), s.nodes.rows(), s.edges.rows()) for s in (pairs.source, pairs.target)
    ]
    return sides, pairs.links.rows()


@pytest.fixture
def compare(tmp_path, monkeypatch, caplog):
    """Gives the outcome, once it has found it to be the same both ways."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(splitting, "PORTION_BYTES", 600)
    caplog.set_level(logging.INFO, "rulestore")

    def outcome(read):
        caplog.clear()
        try:
            return listed(read()), sorted(caplog.messages)
        except RulestoreError as error:
            return str(error), []

    def both(source="source", target="target", links="links", encoding=None, **options):
        sides = ReadOptions(encoding=encoding), ReadOptions(encoding=encoding)
        read = partial(
            read_pairs, source_options=sides[0], target_options=sides[1], batch_size=10, **options
        )
        packed = []
        monkeypatch.setattr(
            "rulestore.store.cluster_import.pack_shard",
            lambda pairs, _: packed.append(pairs) or Shard(pairs=pairs.links),
        )

        def remote():
            scratch = Path(tempfile.mkdtemp(dir=tmp_path))
            packed_on(InPlace(), scratch, Inputs(source, target, links, sides, read), Policy())
            return packed

        local = outcome(partial(read, source, target, links))
        assert outcome(remote) == local
        return local

    for name, lines in (("source", sentences("a")), ("target", sentences("b"))):
        Path(name).write_text("".join(lines), "utf-8")
    Path("links").write_text("0-0 1-1\n" * COUNT)
    return both


def rewrite(name, change):
    Path(name).write_bytes(change(Path(name).read_bytes()))


SAVED_AS = {
    "plain": lambda text: text,
    "crlf": lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
    "gzip": gzip.compress,
    "utf-16": lambda text: text.decode().encode("utf-16"),
}


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_side_is_cut_however_it_is_saved(compare, saved, tmp_path):
    rewrite("source", SAVED_AS[saved])
    (source, _), _ = compare()[0]
    assert len(source[0]) == COUNT
    copy = tmp_path / "copy"
    split = splitting.split_side(NamedPath(tmp_path / "source", "source"), ReadOptions(), 600, copy)
    assert len(split.portions) > 2
    assert copy.exists() == (saved in ("gzip", "utf-16"))


FAULTS = {
    "a wrong head": ("target", lambda t: t.replace(b"b20\tb\tX\t_\t_\t0", b"b20\tb\tX\t_\t_\t9")),
    "a missing sentence": ("target", lambda t: t.replace(sentences("b")[13].encode(), b"")),
    "a missing blank line": (
        "source",
        lambda t: t.replace(b"\n# sent_id = s17", b"# sent_id = s17"),
    ),
    "a bad byte": ("source", lambda t: t.replace(b"a19", b"a\xff")),
    "a zero byte": ("source", lambda t: t.replace(b"a19", b"a\0")),
    "a cut gzip file": ("source", lambda t: gzip.compress(t)[:-20]),
    "an empty side": ("target", lambda t: b""),
    "a link out of range": ("links", lambda t: t[:-4] + b"1-7\n"),
    "too few links": ("links", lambda t: t[:-16]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named_and_skipped_alike(compare, fault):
    rewrite(*FAULTS[fault])
    assert compare()[0].startswith(("source", "target", "links"))
    compare(skip_invalid=True, shared_ids=True)


def test_a_missing_file(compare):
    assert compare(links="absent")[0].startswith("absent: cannot read")


def test_a_code_page(compare):
    rewrite("source", lambda text: text.decode().encode("cp1252"))
    _, notices = compare(encoding="cp1252")
    assert "target is valid UTF-8, and is read so, not as cp1252" in notices


def test_declared_columns_hold_past_a_cut(compare):
    header = b"# global.columns = ID LEMMA FORM UPOS XPOS FEATS HEAD DEPREL DEPS MISC\n"
    rewrite("source", lambda text: header + text)
    (source, _), _ = compare()[0]
    assert source[1][-2][0] == f"a{COUNT - 1}"


@pytest.mark.parametrize("spread", [0, 8])
def test_a_side_in_another_order(compare, monkeypatch, spread):
    monkeypatch.setattr("rulestore.formats.pieces._MOST_SPREAD", spread)
    Path("target").write_text("".join(random.Random(0).sample(sentences("b"), COUNT)), "utf-8")
    (source, target), _ = compare()[0]
    assert [row[0] for row in target[0]] == [row[0] for row in source[0]]


@pytest.mark.parametrize("format", ["conllu", "xle"])
def test_folders(compare, format):
    for name, file in zip(("de", "en"), EXAMPLES, strict=False):
        Path(name).mkdir()
        for number, structure in enumerate(read_treebank(file)):
            Path(name, f"{number}.txt").write_text("".join(write_structures([structure], format)))
    Path("de", "4.txt").write_text("")
    assert "de/4.txt" in compare("de/", "./en", None)[0]
    _, notices = compare("de/", "./en", None, skip_invalid=True)
    assert "skipped 1 of 6 pairs as invalid" in notices


def test_another_file_under_the_same_path(tmp_path):
    (file := tmp_path / "file").write_text("one")
    cluster = InPlace()
    cluster.share(file)
    file.write_text("another")
    with pytest.raises(RulestoreError, match="sees another file as"):
        cluster.submit(abs, 1).result()


def test_any_failure_of_a_task_is_put_in_words():
    with pytest.raises(RulestoreError, match=r"a worker on .* failed: ZeroDivisionError"):
        InPlace().submit(divmod, 1, 0).result()
