"""What a user pins or bans, the decoder obeys."""

import shutil

import pytest

from rulestore import InputError, RuleStore, StoreError, UsageError
from rulestore.api.demo import SAMPLE
from rulestore.formats import read_treebank
from rulestore.structures import Structure
from tests.commands import run, run_json

PLURAL = ("Number", "Plur")
TRAINING = list(read_treebank(SAMPLE / "de.conllu"))


def pin(store, text, **options):
    (path := store.path.with_name("pins.txt")).write_text(text, "utf-8")
    return store.pin(path, **options)


def having(lemma):
    return [each for each in TRAINING if any(node.lemma == lemma for node in each.nodes)]


def texts(store, inputs, **options):
    return [each.text for each in store.translate(inputs, **options)]


def lemmas(store, inputs, **options):
    results = store.translate(inputs, **options)
    return [[node.lemma for node in each.structure.nodes] for each in results]


def edges(result):
    nodes = result.structure.nodes
    return {(nodes[node.head].lemma, node.relation, node.lemma) for node in nodes if node.head >= 0}


def like(model, **lemmas):
    """A training sentence with other words."""
    (structure,) = [each for each in TRAINING if each.text == model]
    changed = (
        node._replace(lemma=lemmas[node.lemma], form=lemmas[node.lemma])
        if node.lemma in lemmas
        else node
        for node in structure.nodes
    )
    return Structure(tuple(changed))


@pytest.mark.parametrize("without", [[], ["stored-sentences"], ["stored-rules"]])
def test_every_occurrence_takes_a_pinned_word_and_inflects_it(own_sample, without):
    inputs = having("Hund")
    before = texts(own_sample, inputs, without=without)
    assert any("dogs" in each for each in before)
    pin(own_sample, "hund\tblorf\n")
    assert texts(own_sample, inputs, without=without) == [
        each.replace("dog", "blorf") for each in before
    ]


def test_a_word_that_the_corpus_never_had_on_either_side_is_inflected(own_sample):
    assert "no pair has the lemma 'Zork'" in pin(own_sample, "Zork,wug\n")["problem"][0]
    zork = next(
        each
        for each in having("Hund")
        if any(PLURAL in n.features and n.lemma == "Hund" for n in each.nodes)
    )
    assert "wugs" in texts(own_sample, [like(zork.text, Hund="Zork")])[0]


def test_a_pinned_construction_moves_its_arguments_and_inserts_its_words(own_sample):
    model = "Die Frau sucht die Karte."
    pin(own_sample, "suchen(nsubj $X0 obj $X1) -> elude(nsubj $X1 obl $X0(case from))")
    (result,) = own_sample.translate([like(model)], explain=True)
    assert result.text == "The map eludes from the woman."
    assert edges(result) >= {
        ("elude", "nsubj", "map"),
        ("elude", "obl", "woman"),
        ("woman", "case", "from"),
    }
    (use,) = [use for use in result.rules if use.kind == "pinned"]
    assert (use.open_rule_id, use.pairs) == (own_sample.pins()["open_rule_id"][0], 0)


def test_a_pinned_head_switch(own_sample):
    pin(own_sample, "schwimmen[aid=$1](advmod gern) -> love(xcomp swim[aid=$1](mark to))")
    (result,) = own_sample.translate([like("Der Hund schwimmt gern.")])
    assert result.text == "The dog loves to swim."
    assert edges(result) >= {("love", "xcomp", "swim"), ("swim", "mark", "to")}


def test_the_more_specific_pin_comes_first_and_then_the_newer(own_sample):
    pin(
        own_sample,
        "suchen(obj Karte[aid=$1]) -> study(obj chart[aid=$1])\nsuchen -> hunt\nKarte -> card",
    )
    inputs = [like("Die Frau sucht die Karte."), like("Die Frau sucht die Karte.", Karte="Buch")]
    one, other = lemmas(own_sample, inputs)
    assert {"study", "chart"} <= set(one)
    assert "hunt" in other
    assert "clashes with suchen -> hunt" in pin(own_sample, "suchen -> seek")["problem"][0]
    assert "seek" in lemmas(own_sample, inputs)[1]


def test_a_pin_that_clashes_in_one_word_does_not_apply_at_all(own_sample):
    rules = [
        "suchen(obj Karte[aid=$1]) -> study(obj chart[aid=$1])",
        "suchen(nsubj Frau[aid=$1](det der)) -> hunt(nsubj lady[aid=$1])",
        "suchen(nsubj $X0 obj $X1) -> hunt(iobj $X0 obj $X1)",
    ]
    pin(own_sample, "\n".join(rules))
    (result,) = own_sample.translate([like("Die Frau sucht die Karte.")])
    assert edges(result) >= {("hunt", "nsubj", "lady")}
    assert "chart" not in result.text


def test_nor_does_one_that_clashes_in_a_relation(own_sample):
    rules = [
        "$X0(nsubj Frau[aid=$1] obj $X1) -> $X0(nsubj lady[aid=$1] obl $X1)",
        "suchen(obj $X0) -> hunt(iobj $X0)",
    ]
    pin(own_sample, "\n".join(rules))
    (result,) = own_sample.translate([like("Die Frau sucht die Karte.")])
    assert edges(result) >= {("look", "nsubj", "lady"), ("look", "obl", "map")}


def test_a_word_list_pins_the_translation_of_the_highest_weight(own_sample):
    pin(own_sample, "Hund\tcur\t0.2\nHund\tmutt\t0.7\n")
    assert own_sample.pins()["rhs"].to_list() == ["mutt"]


def test_a_pin_beats_a_ban_and_a_rule_is_only_one_of_the_two(own_sample):
    inputs = [like("Die Frau sucht die Karte.")]
    pin(own_sample, "suchen(obj Karte[aid=$1]) -> study(obj chart[aid=$1])\nFrau -> lady")
    assert "the pin applies" in pin(own_sample, "Karte -> chart", ban=True)["problem"][0]
    pin(own_sample, "Frau -> lady\nFrau -> woman", ban=True)
    assert own_sample.pins().filter(rhs="lady")["origin"].to_list() == ["banned"]
    (found,) = lemmas(own_sample, inputs, without=["guesses"])
    assert "chart" in found
    assert not {"lady", "woman"} & set(found)


def test_a_pin_that_inserts_a_word_under_its_like_gives_a_tree(own_sample):
    pin(own_sample, "Karte -> map(amod big(advmod big))")
    (result,) = own_sample.translate([like("Die Frau sucht die Karte.")])
    assert ("map", "amod", "big") in edges(result)


def test_pins_hold_when_the_cache_of_rules_is_emptied(own_sample, monkeypatch):
    monkeypatch.setattr("rulestore.decoding.rules.book._CACHED_WORDINGS", 0)
    pin(own_sample, "Karte -> chart\n$X0(obj $X1) -> $X0(iobj $X1)")
    for _ in range(2):
        (result,) = own_sample.translate([like("Die Frau sucht die Karte.")])
        assert ("iobj", "chart") in {edge[1:] for edge in edges(result)}


def test_a_pin_can_drop_a_word_or_give_a_feature(own_sample):
    pin(own_sample, "$X0(det der) -> $X0[Number=Plur]")
    assert texts(own_sample, [like("Die Frau sucht die Karte.")])[0].lower().endswith("for maps.")


@pytest.mark.parametrize(
    ("rule", "lemma", "edge"),
    [
        ("Hund -> dog", "Hund", lambda edge: "dog" in edge),
        ("suchen(obj $X0) -> look(obl $X0(case for))", "suchen", lambda edge: "look" in edge),
        ("$X0(obj $X1) -> $X0(obj $X1)", "sehen", lambda edge: edge[1] == "obj"),
    ],
)
def test_no_translation_uses_a_banned_rule(own_sample, rule, lemma, edge):
    def used():
        results = own_sample.translate(having(lemma)[:6], n_best=3)
        return any(edge(each) for result in results for each in edges(result))

    assert used()
    pin(own_sample, rule, ban=True)
    assert not used()
    assert own_sample.unpin(own_sample.pins()["open_rule_id"].to_list()) == 1
    assert used()


def test_pins_survive_training_inducing_importing_and_merging(own_sample, examples, tmp_path):
    pin(own_sample, "Hund -> hound")
    pin(own_sample, "Katze -> cat", ban=True)
    before = own_sample.pins()
    own_sample.train()
    own_sample.induce()
    assert own_sample.pins().equals(before)
    own_sample.import_corpus(SAMPLE / "test.de.conllu", SAMPLE / "test.en.conllu")
    assert own_sample.pins()["source_pairs"][0] > before["source_pairs"][0]
    assert all("hound" in each for each in lemmas(own_sample, having("Hund")))
    examples.close()
    with RuleStore(shutil.copy(examples.path, tmp_path / "merged")) as merged:
        own_sample.close()
        merged.remove(merged.corpora()["corpus"][0])
        merged.import_corpus(SAMPLE / "dev.de.conllu", SAMPLE / "dev.en.conllu")
        merged.import_packed(own_sample.path)
        assert merged.pins()["origin", "lhs", "rhs"].equals(before["origin", "lhs", "rhs"])
        assert merged.check() == own_sample.check() == []


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (
            "sehen(objekt $X0) -> see(obj $X0)",
            "can never match, since no source word has the relation",
        ),
        ("Hund[Case=Erg] -> dog", "no source word has Case=Erg"),
        ("Hund[class=noun] -> dog", "the part of speech 'noun'"),
        ("Hunde\tdogs", "under the lemma 'Hund'"),
        ("Hund\tcur\nHund\tmutt", "clashes with Hund -> cur, and is left out"),
        ("Hund -> cur", None),
    ],
)
def test_a_pin_that_cannot_match_or_clashes_is_reported(own_sample, caplog, text, problem):
    found = pin(own_sample, text)["problem"][-1]
    assert (problem is None and found is None) or problem in found
    assert (problem or "") in caplog.text


def test_wrong_calls_change_nothing(own_sample):
    with pytest.raises(InputError, match=r"pins\.txt, line 2"):
        pin(own_sample, "Hund -> cur\nKatze -> (\n")
    with pytest.raises(StoreError, match="no pin or ban 1;"):
        own_sample.unpin([1])
    with pytest.raises(UsageError):
        own_sample.unpin()
    assert own_sample.pins().is_empty()


def test_the_commands(own_sample, tmp_path):
    path, rules = own_sample.path, '"it\'s; --" -> "a b"\nHund -> hound\n'
    assert "Pinned 2 rules." in run("pin", path, "-", input=rules).stderr
    run("export", path, tmp_path / "out.txt", "--to", "pins")
    assert "Removed 2 rules." in run("unpin", path, "--all").stderr
    run("pin", path, tmp_path / "out.txt", "--ban")
    listed = [(row["origin"], row["rhs"]) for row in run_json("pins", path)]
    assert listed == [("banned", '"a b"'), ("banned", "hound")]


def test_a_store_without_word_forms_obeys_too(xle, tmp_path):
    with RuleStore(shutil.copy(xle.path, tmp_path)) as store:
        source = next(iter(read_treebank(SAMPLE / "de.pl")))
        pin(store, f'"{source.nodes[source.top].lemma}" -> wug')
        (result,) = store.translate([source])
    assert "wug" in [node.lemma for node in result.structure.nodes]
