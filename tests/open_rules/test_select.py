import itertools
from pathlib import Path

import duckdb
import pytest

import rulestore
from rulestore import InputError, RuleStore, StoreError, UsageError
from rulestore.formats import read_treebank
from rulestore.metrics.tree_accuracy import TreeAccuracy
from rulestore.metrics.triple_f1 import TripleF1
from rulestore.open_rules import load_grammar
from rulestore.open_rules.training_pairs import training_pairs
from rulestore.runtime.choices import SelectionSettings
from rulestore.store import Database
from rulestore.structures import Node, Structure
from tests.commands import run, run_json
from tests.helpers import store_of, training_files
from tests.open_rules.helpers import structure, unordered, write_dsynts

SAMPLE = Path(rulestore.__file__).parent / "sample"
VERBS = {"horch": "listen", "such": "seek", "mal": "paint", "kauf": "buy"}
NOUNS = {"Uhr": "clock", "Vogel": "bird", "Glocke": "bell"}
ENDINGS = {"e": " mood=imp", "t": " tense=pres", "te": " tense=past"}
IMPERATIVE = ("$X0[ending=e]", "$X0[mood=imp]")


def model_written_pairs():
    """One verb needs a preposition before its object, and one ending is the imperative."""
    for verb, noun, ending in itertools.product(VERBS, NOUNS, ENDINGS):
        thing = f"{NOUNS[noun]} [class=noun]"
        below = f"attr to [class=preposition] (ii {thing})" if verb == "horch" else f"ii {thing}"
        yield (
            f"{verb} [class=v ending={ending}] (s1 {noun} [class=n case=acc])",
            f"{VERBS[verb]} [class=verb{ENDINGS[ending]}] ({below})",
        )


@pytest.fixture(scope="module")
def selected_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dsynts")
    sides = zip(("de", "en"), zip(*model_written_pairs(), strict=True), strict=True)
    with RuleStore(folder / "s.duckdb") as store:
        store.import_corpus(
            *(write_dsynts(folder / f"{name}.dsynts", side) for name, side in sides)
        )
        store.select()
    return store.path


@pytest.fixture
def store(selected_file, tmp_path):
    (tmp_path / "s.duckdb").write_bytes(selected_file.read_bytes())
    with RuleStore(tmp_path / "s.duckdb") as opened:
        yield opened


def translated(store, text, rules=True):
    database = Database(store.path)
    (result,) = load_grammar(database, rules=rules).transfer([structure(text)])
    database.close()
    return unordered(result.structure)


def test_two_general_rules_are_found_and_not_their_combination(store):
    rules = store.selected_rules().select("source", "target").rows()
    assert IMPERATIVE in rules
    assert [rule for rule in rules if "attr to" in rule[1]] == [
        ("horch(s1 $X0)", "listen(attr to(ii $X0))")
    ]
    assert not any("imp" in target for _, target in set(rules) - {IMPERATIVE})
    assert store.sql("SELECT error FROM selection").item() == 0
    assert translated(store, "horch [class=v ending=e] (s1 Wind)") == unordered(
        structure("listen [class=verb mood=imp] (attr to [class=preposition] (ii Wind))")
    )
    assert store.check() == []


def test_an_export_reads_back_unchanged_and_counts_as_no_edit(store, tmp_path):
    before = store.selected_rules()
    store.export_selected(tmp_path / "rules.txt")
    assert store.import_selected(tmp_path / "rules.txt") == before.height
    assert store.selected_rules().equals(before)
    store.select()
    assert store.selected_rules().equals(before)


def test_edited_rules_apply_and_are_not_overwritten_unasked(store, tmp_path):
    path = tmp_path / "rules.txt"
    store.export_selected(path)
    path.write_text(path.read_text().replace("mood=imp", "mood=order"))
    store.import_selected(path)
    assert translated(store, "mal [ending=e]") == ("paint", "verb", (("mood", "order"),), [])
    with pytest.raises(StoreError, match="were edited"):
        store.select()
    store.select(replace=True)
    assert IMPERATIVE in store.selected_rules().select("source", "target").rows()


def test_a_bad_file_leaves_the_rules_alone(store, tmp_path):
    before = store.selected_rules()
    (tmp_path / "rules.txt").write_text("@SOURCE: a\n@TARGET: b\n@SOURCE: c (\n@TARGET: d\n")
    with pytest.raises(InputError, match=r"rules\.txt, line 3"):
        store.import_selected(tmp_path / "rules.txt")
    assert store.selected_rules().equals(before)


def test_a_rule_broken_through_sql_is_named(store):
    with duckdb.connect(store.path) as client:
        client.execute("UPDATE selected_rules SET target = 'a (' WHERE rank = 2")
    with pytest.raises(StoreError, match="selected rule 2: expected"):
        store.export_selected("-")


def test_a_store_that_changed_says_so(store, caplog):
    before = store.selected_rules()
    assert not caplog.records
    store.import_corpus(SAMPLE / "de.dsynts", SAMPLE / "en.dsynts", corpus="more")
    assert store.selected_rules().equals(before)
    assert "changed since the rules were selected" in caplog.text


def test_a_word_list_can_be_the_baseline(store, tmp_path):
    (tmp_path / "words.csv").write_text(
        "Uhr,watch\nUhr,clock\nVogel,fowl,2\nVogel,bird\nWind,wind\n"
    )
    store.select(dictionary=tmp_path / "words.csv")
    best = store.sql(
        "SELECT target_lemma, target_pos, both_pairs, ratio > 0 FROM baseline_dictionary "
        "WHERE preference = 1 ORDER BY source_lemma"
    )
    assert best.rows() == [
        ("clock", "noun", 12, True),
        ("fowl", None, 0, False),
        ("wind", None, 0, False),
    ]
    assert translated(store, "mal (x Wind)", rules=False) == unordered(structure("mal (x wind)"))
    assert translated(store, "mal [class=v] (s1 Uhr)")[0] == "paint"


def assert_counted_as_typed(store, rules):
    columns = "pairs", "source_pairs", "precision"
    for source, target, *counts in rules["source", "target", *columns].rows():
        assert list(store.open_rule_counts(f"{source} -> {target}")[columns].row(0)) == counts


def test_a_selected_rule_has_the_counts_of_its_request_in_the_whole_store(store, tmp_path):
    store.select(max_pairs=30)
    store.export_selected(path := tmp_path / "rules.txt")
    path.write_text(path.read_text() + "@SOURCE: $X [ending=t]\n@TARGET: $X (ii clock)\n")
    store.import_selected(path)
    rules = store.selected_rules()
    assert rules["source_pairs"][-1] == 12
    assert_counted_as_typed(store, rules)


def test_a_guess_is_a_default_and_no_rule(tmp_path):
    def pairs():
        for n in range(60):
            case = "gen" if n % 3 else "nom"
            article = "(det a [class=D])" * (n % 4 > 0)
            yield f"n{n} [class=N] {article}", f"N{n} [class=N case={case}]"
        for n in range(15):
            yield f"n{n} [class=N] (case in [class=P])", f"N{n} [class=N case=ine]"

    store = store_of(tmp_path / "s", [(*map(structure, each), [(0, 0)]) for each in pairs()])
    store.select()
    assert set(store.selected_rules()["source", "target"].rows()) == {
        ("$X0(det a)", "$X0"),
        ("$X0(case in)", "$X0[case=ine]"),
    }
    assert store.selected_defaults(limit=1).rows() == [(1, None, "N", "case=gen")]
    assert translated(store, "new [class=N] (det a)") == ("new", "N", (("case", "gen"),), [])
    assert translated(store, "new [class=N]", rules=False) == ("new", "N", (), [])

    store.export_selected(path := tmp_path / "rules.txt")
    text = path.read_text()
    path.write_text(text.replace("$X0[class=N case=gen]", "$X0[class=N case=par]"))
    store.import_selected(path)
    assert translated(store, "new [class=N]")[2] == (("case", "par"),)
    with pytest.raises(StoreError, match="were edited"):
        store.select()
    path.write_text(text.partition("@DEFAULTS")[0])
    store.import_selected(path)
    assert translated(store, "new [class=N]")[2] == ()


def test_rules_need_select_but_the_baseline_does_not(tmp_path):
    store = store_of(tmp_path / "s.duckdb", [(structure("a"), structure("b"), [(0, 0)])])
    with pytest.raises(StoreError, match="run `rulestore select`"):
        store.selected_rules()
    assert translated(store, "a", rules=False)[0] == "b"
    assert store.select().rules == 0
    assert translated(store, "a")[0] == "b"


def test_rules_can_be_imported_before_any_select(tmp_path):
    store = store_of(tmp_path / "s.duckdb", [(structure("a"), structure("b"), [(0, 0)])])
    (tmp_path / "rules.txt").write_text("@SOURCE: $X [n=2]\n@TARGET: $X (det some)\n")
    store.import_selected(tmp_path / "rules.txt")
    assert translated(store, "a [n=2]") == unordered(structure("b (det some)"))
    with pytest.raises(StoreError, match="were edited"):
        store.select()


def test_the_corpus_filters(tmp_path):
    def sentence(text):
        words = text.split()
        return Structure(
            tuple(Node(w, -(n == 0), "x", form=w) for n, w in enumerate(words)), id=text
        )

    deep = Structure((Node("a"),), id="deep", text="Yes, please.")
    sources = [sentence("a b . ”"), sentence("a , b"), sentence("a b c d e"), deep]
    store = store_of(tmp_path / "s.duckdb", [(each, sentence("z"), [(0, 0)]) for each in sources])

    def kept(**settings):
        pairs, ids = training_pairs(Database(store.path), SelectionSettings(**settings))
        assert {sources[n - 1].id for n in ids} == set(pairs.source.sentences["id"])
        return pairs.source.sentences["id"].to_list()

    assert kept(max_nodes=4) == ["a b . ”", "a , b", "deep"]
    assert kept(no_inner_punctuation=True) == ["a b . ”", "a b c d e"]
    assert kept(max_pairs=2) == ["a b . ”", "a b c d e"]
    assert kept(max_pairs=2, max_nodes=3) == ["a , b", "deep"]
    with pytest.raises(StoreError, match="none of its 4 pairs"):
        kept(max_nodes=1, no_inner_punctuation=True)
    with pytest.raises(UsageError, match="min_count"):
        store.select(min_count=0)


def test_the_commands(store, tmp_path):
    store.close()
    (tmp_path / "constraints.txt").write_text(run("select", "--print-constraints").stdout)
    totals = run_json("select", store.path, "--constraints", tmp_path / "constraints.txt")
    assert (totals["pairs"], totals["error"]) == (36, 0)
    exported = run("export-selected", store.path, "-").stdout
    run("import-selected", store.path, "-", input=exported.replace("attr to", "attr at"))
    assert "attr at" in run("selected", store.path).stdout
    assert "precision" in run_json("selected", store.path)[0]
    assert run_json("selected", store.path, "--defaults")[0]["pos"] == "verb"
    source = write_dsynts(tmp_path / "in.dsynts", ["horch [class=v ending=e] (s1 Uhr)"])
    for using, wanted in ("selected", "attr at"), ("baseline", "s1 clock"):
        assert wanted in run("translate", store.path, source, "--using", using).stdout


@pytest.mark.parametrize("name", ["mrs-nb", "mrs-ka"])
def test_structures_with_no_parts_of_speech(corpora, tmp_path, name):
    folder = corpora / "data" / "xle" / name
    with RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(folder, folder, skip_invalid=True)
        selection = store.select()
        store.export_selected(tmp_path / "rules.txt")
        assert store.import_selected(tmp_path / "rules.txt") == selection.rules
    assert selection.error < selection.baseline_error / 4


def test_atis_rises_far_above_its_baseline(corpora, tmp_path):
    with RuleStore(tmp_path / "s.duckdb") as store:
        store.import_corpus(*training_files(corpora, "atis-tr-en")[:2])
        store.select()
        assert_counted_as_typed(store, store.selected_rules()[::10])
    folder = corpora / "data" / "atis-tr-en"
    source, target = (read_treebank(folder / f"test.{code}.conllu.gz") for code in ("tr", "en"))
    baseline, selected = (
        [
            result.structure
            for result in load_grammar(Database(store.path), rules=rules).transfer(source)
        ]
        for rules in (False, True)
    )
    assert (
        TreeAccuracy().corpus_score(selected, target).value
        > TreeAccuracy().corpus_score(baseline, target).value + 14.6
    )
    assert TripleF1().corpus_score(selected, target).value >= 64


def test_an_edited_ratio_is_kept_and_a_rounded_one_is_restored(store, tmp_path):
    before = store.selected_rules()["ratio"].to_list()
    store.export_selected(file := tmp_path / "rules.txt")
    file.write_text(file.read_text().replace(f": {before[0]:.2f}", ": 999", 1))
    store.import_selected(file)
    assert store.selected_rules()["ratio"].to_list() == [999, *before[1:]]
