"""XPOS, glosses and transliterations, which only examples show."""

from rulestore import RuleStore
from rulestore.formats.conllu.writer import write
from rulestore.store import read_one
from tests.helpers import all_tables

TEXT = """\
1\tКошки\tкошка\tNOUN\tNNS\t_\t2\tnsubj\t_\tLTranslit=koška|Gloss=cat's own|Translit=Koški
2\tспят\tспать\tVERB\t_\t_\t0\troot\t_\tMGloss=sleep-3PL|Gloss=

"""
SHOWN = "SELECT xpos, gloss, translit, ltranslit FROM nodes WHERE side = 'target' ORDER BY node"


def test_they_are_stored_exported_and_written_back(tmp_path):
    (side := tmp_path / "ru.conllu").write_text(TEXT, encoding="utf-8")
    store = RuleStore(tmp_path / "s.duckdb")
    store.import_corpus(side, side)
    assert store.sql(SHOWN).rows() == [("NNS", "cat's own", "Koški", "koška"), (None,) * 4]

    store.export(tmp_path / "out", "packed")
    copy = RuleStore(tmp_path / "copy.duckdb")
    copy.import_packed(tmp_path / "out")
    assert all_tables(copy) == all_tables(store)

    side.write_text(write(read_one(store._database, 1).source.structure, 1), encoding="utf-8")
    copy.import_corpus(side, side, replace=True)
    assert copy.sql(SHOWN).equals(store.sql(SHOWN))
