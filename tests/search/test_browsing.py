"""What the explorer asks of requests: one screen, its keys, and questions to begin with."""

import pytest

from rulestore import RuleStore
from rulestore.search import browsing
from rulestore.search.key_choices import first_keys, fitting_keys, key_choices
from rulestore.search.parser import parse_key, parse_request
from rulestore.search.questions import suggest
from rulestore.structures import Node, Structure
from tests.helpers import store_of

EDGE = "pattern { e: H -> D }"


@pytest.mark.parametrize(
    ("keys", "within", "can_narrow"),
    [
        (["~D.upos", "H#D"], {}, True),
        (["~H#~D"], {"reverse": True}, None),
        (["corpus", "path(~H,~D)"], {}, False),
        (["e.label"], {"corpus": "two"}, False),
    ],
)
def test_each_group_leads_to_just_its_matches(random_store, keys, within, can_narrow):
    store, _ = random_store
    search = store._search(EDGE, keys, **within)
    whole = browsing.browse(search, {}, 1_000, 0, 1_000)
    expected = store.search(EDGE, by=keys, limit=0, **within)[:, : len(keys) + 3]
    assert whole.groups.rows() == expected.rows()
    assert whole.group_count == expected.height > 2
    assert whole.whole == whole.chosen == store.search(EDGE, count=True, **within).row(0)
    for *values, count, pairs, _ in whole.groups.head(3).rows():
        chosen = dict(enumerate(values))
        screen = browsing.browse(search, chosen, 0, 1, 1_000)
        assert (screen.whole, screen.chosen) == (whole.whole, (count, pairs))
        assert len(screen.matches) == count - 1
        narrowed = browsing.narrowed(search, chosen)
        assert can_narrow in (None, narrowed is not None)
        if narrowed:
            found = store._search(str(narrowed), (), **within).first_matches(1_000)
            assert [list(each) for each in found[1:]] == screen.matches


def test_a_download_has_the_rows_of_search(random_store):
    store, _ = random_store
    search = store._search(EDGE, (), reverse=True)
    table = browsing.match_table(search, browsing.browse(search, {}, 0, 0, 30).matches)
    assert table.to_dicts() == store.search(EDGE, limit=30, marks=True, reverse=True).to_dicts()


def test_brackets_and_multiword_tokens_stay_as_they_are_written(tmp_path):
    nodes = (
        Node("[", 3, "punct", form="[", space_after=False),
        Node("in", 3, "case", form="in", token="im", token_size=2),
        Node("der", 3, "det", form="dem"),
        Node("Haus", form="X:Haus", space_after=False),
        Node("]", 3, "punct", form="]"),
    )
    store = store_of(tmp_path / "s", [(Structure(nodes), Structure(nodes), [(3, 3)])])
    search = store._search("pattern { N -[det]-> D }", ())
    (line,) = browsing.lines(search, [[1, 3, 2]])
    source, target = (
        "".join(text if names is None else f"<{text} {names[0]}>" for text, names in side).strip()
        for side in line.sentences
    )
    assert (source, target) == ("[in <dem D> <X:Haus N>]", "[im <X:Haus ~N>]")


def test_every_key_that_is_offered_can_be_used(examples):
    search = examples._search("pattern { e: V -[obj]-> O }", ())
    choices = key_choices(search, browsing.lines(search, search.first_matches(20)))
    keys = [key for own in choices.values() for _, key in own]
    assert {"V.lemma", "~O.deprel", "O.Case", "e.label", "~V#~O", "path(~V,~O)"} <= set(keys)
    assert "V.Case" not in keys
    assert examples.search(str(search.request), by=keys[-5:]).height


@pytest.mark.parametrize(
    ("request_text", "keys"),
    [
        ("pattern { V -[obj]-> O }", ["~O.deprel"]),
        ("pattern { V -[obj]-> O; ~V -[nsubj]-> ~O }", ["V.lemma"]),
        ("pattern { X [lemma=a] }", ["~X.lemma"]),
        ("pattern { X [lemma=a] } without { ~X [] }", ["X.deprel"]),
        ("pattern { V -[obj]-> * }", ["V.lemma"]),
        ("pattern { }", []),
    ],
)
def test_the_first_key_asks_what_the_request_leaves_open(request_text, keys):
    assert first_keys(parse_request(request_text)) == keys


def test_an_edited_request_keeps_the_keys_that_fit():
    keys = list(map(parse_key, ["~D.upos", "X.lemma", "H#X", "e.label", "corpus"]))
    assert fitting_keys(parse_request(EDGE), keys) == ["~D.upos", "e.label", "corpus"]


def assert_answered(store, least, **within):
    words, questions = suggest(store._database, store._search_scope(**within))
    assert len(questions) >= least
    for question in questions:
        groups = store.search(question.request, by=question.keys, limit=0, **within)
        answers = [row[: len(question.keys)] for row in groups.rows()]
        assert answers, question
        example = question.example[-len(question.keys) :]
        assert not example or example in answers, question
    assert store.entry(words[0], **within).translations.height
    return words, questions


def test_questions_have_answers_in_the_corpus_and_direction_chosen(random_store):
    assert_answered(random_store[0], 6, corpus="two", reverse=True)


@pytest.mark.parametrize("kind", ["pl", "dsynts"])
def test_structures_with_no_word_order_get_questions_too(demo, tmp_path, kind):
    store = RuleStore(tmp_path / "s")
    links = demo / f"{kind.replace('pl', 'xle')}.links"
    store.import_corpus(demo / f"de.{kind}", demo / f"en.{kind}", links)
    assert_answered(store, 2)


def test_real_questions_find_what_is_known_to_change(real_store):
    words, questions = assert_answered(real_store("pud-de-en"), 9)
    assert "geben" in words
    assert (("obj", "nsubj"), ("geben", "be")) in [(each.terms, each.example) for each in questions]
    assert_answered(real_store("atis-tr-en"), 8, reverse=True)
