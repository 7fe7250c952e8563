"""Safe matches, their values and evidence, and rules that abstract over them."""

from dataclasses import replace
from xml.etree import ElementTree

import polars as pl
import pytest

from rulestore import RulestoreError, StoreError, UsageError
from rulestore.features.confidence import gain_interval, share_interval
from rulestore.features.safety import judge
from rulestore.store import Database, packed_batches
from tests.features.test_methods import pairs_of
from tests.helpers import store_of, tree


def nouns(lemmas, times=1):
    """Number goes with NUM, and one noun is plural in the target language only."""
    regular = [
        (f"s{lemma}", f"t{lemma}", {"Number": here}, {"NUM": there})
        for lemma in range(lemmas)
        for here, there in [("Sing", "sg"), ("Plur", "pl")] * times
    ]
    return pairs_of([*regular, ("Hose", "trousers", {"Number": "Sing"}, {"NUM": "pl"})])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return store_of(tmp_path_factory.mktemp("safe") / "s", nouns(25))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("name", ["pud-de-en", "multi30k-de-en"])
def test_number_is_safe_for_nouns_and_no_unlike_names_are(real_store, name, reverse):
    safe = real_store(name).features(safe=True, reverse=reverse)
    assert ("NOUN", "Number", "Number") in safe.select("pos", "source", "target").rows()
    pooled = real_store(name).features(reverse=reverse).filter("safe")
    assert all((frame["source"] == frame["target"]).all() for frame in (safe, pooled))


def test_names_play_no_part(real_store, tmp_path):
    def renamed(structure):
        nodes = (
            node._replace(features=tuple(sorted((a[::-1], v[::-1]) for a, v in node.features)))
            for node in structure.nodes
        )
        return replace(structure, nodes=tuple(nodes))

    original = real_store("pud-de-en")
    (batch,) = packed_batches(Database(original.path))
    other = store_of(tmp_path / "s", [(s, renamed(t), links) for s, t, links in batch.pairs])
    back = other.features(by_pos=True).with_columns(pl.col("target").str.reverse())
    assert back.equals(original.features(by_pos=True))


def test_many_pairs_of_one_lemma_are_not_safe(tmp_path, store):
    (lone,) = store_of(tmp_path / "s", nouns(1, times=50)).features().to_dicts()
    (broad,) = store.features().to_dicts()
    assert (lone["count"], lone["lemmas"], lone["safe"]) == (2500, 1, False)
    assert (broad["count"], broad["lemmas"], broad["safe"]) == (25, 25, True)
    assert lone["low"] < 0.5 < broad["low"]


def test_the_interval_widens_when_lemmas_disagree():
    even = pl.DataFrame({"count": [80] * 50, "total": [100] * 50})
    skewed = pl.DataFrame({"count": [4000] + [0] * 49, "total": [4020] + [20] * 49})
    assert share_interval(even) == pytest.approx((0.670, 0.888), abs=0.001)
    assert share_interval(skewed)[0] < 0.2


def test_values_and_evidence(store):
    assert store.feature_values("Number", "NUM").select(pl.nth(0, 1, 2), "best").rows() == [
        ("Plur", "pl", 25, True),
        ("Sing", "sg", 25, True),
        ("Sing", "pl", 1, False),
    ]
    evidence = store.feature_evidence("Number", "NUM", limit=3)
    assert evidence.select("supports", "source_lemma").rows() == [
        *((True, lemma) for lemma in ("s0", "s1", "s2")),
        (False, "Hose"),
    ]
    assert store.feature_evidence("NUM", "Number", reverse=True, limit=0).height == 51
    with pytest.raises(StoreError, match="they have NUM"):
        store.feature_values("Number", "Number")


def test_rules_abstract_over_safe_features(store):
    assert store.rules("s3", abstract=True).row(0)[:4] == ("s3[Number=$F0]", "t3[NUM=$F0]", 1, 2)
    assert str(*store.unpack(1, abstract=True)) == "s0[Number=$F0] -> t0[NUM=$F0]"
    assert str(*store.unpack(1, features=True)) == "s0[Number=Sing] -> t0[NUM=sg]"
    assert str(*store.unpack(51, abstract=True)) == "Hose[Number=Sing] -> trousers[NUM=pl]"


def test_complex_features_whole_or_in_parts(tmp_path):
    def side(tense):
        return tree(f'go[TNS-ASP="[MOOD:indicative,TENSE:{tense}]"]')

    store = store_of(tmp_path / "s", [(side(t), side(t), [(0, 0)]) for t in ["past", "pres"] * 5])
    assert store.features()["source"].to_list() == ["TNS-ASP"]
    assert store.features(split_complex=True)["source"].to_list() == ["TNS-ASP.TENSE"]


def test_heat_maps_keep_names_as_text(tmp_path):
    observed = [("a", "b", {"<b>$x$": value}, {"&": value}) for value in "12" * 5]
    store = store_of(tmp_path / "s", pairs_of(observed))
    store.feature_heat_map(tmp_path / "map.svg")
    assert {"<b>$x$", "&", "1.00"} <= set(
        ElementTree.parse(tmp_path / "map.svg").getroot().itertext()
    )
    store.feature_heat_map(tmp_path / "map.png", "predictability")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(UsageError):
        store.feature_heat_map(tmp_path / "map.gif")


def test_agreement_is_undefined_where_no_link_has_both_features(tmp_path):
    either = [({"Reflex": "Yes"}, {}), ({}, {"PronType": "Prs"})]
    store = store_of(tmp_path / "s", pairs_of([("s", "t", *features) for features in either]))
    matches = store.features("predictability", by_pos=True)
    assert matches.select("source", "target", "agreement", "safe").rows() == [
        ("Reflex", "PronType", None, False)
    ]


@pytest.mark.parametrize(("absent", "safe"), [(10, True), (11, False)])
def test_a_target_feature_that_is_often_absent_is_not_safe(absent, safe):
    rows = [("1", "x", 15, True), ("1", None, absent, False), ("2", "y", 5, True)]
    table = pl.DataFrame(rows, ["source_value", "target_value", "count", "best"], orient="row")
    assert judge(table, pl.DataFrame({"count": [1] * 30, "total": [1] * 30})) == (1, safe)


def test_the_interval_of_a_gain_comes_from_leaving_out_each_lemma():
    # Without either lemma the gain is 0.4 or 0.6, so its standard error is 0.1.
    gains = pl.DataFrame({"count": [4, 6], "total": [10, 10]})
    assert gain_interval(gains) == pytest.approx((0.5 - 0.196, 0.5 + 0.196))


def test_too_few_pairs_keep_a_feature_off_the_map_but_in_the_matrix(store, tmp_path):
    store.feature_heat_map(tmp_path / "enough.svg", min_pairs=25)
    with pytest.raises(RulestoreError, match="nothing to draw"):
        store.feature_heat_map(tmp_path / "few.svg", min_pairs=26)
    assert store_of(tmp_path / "s", nouns(1)).feature_matrix()["total"].to_list() == [1]
