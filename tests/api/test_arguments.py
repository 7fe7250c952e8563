"""A wrong argument to any public call gives a UsageError that says what was expected."""

import inspect

import numpy as np
import pytest

import rulestore
from rulestore import RuleStore, UsageError

METHODS = [name for name, _ in inspect.getmembers(RuleStore, inspect.isfunction) if name[0] != "_"]
FUNCTIONS = [name for name in rulestore.__all__ if name[0].islower()]
#: For the required arguments that do not take just any text.
RIGHT = {"packed_rule_id": 1, "to": "links", "languages": ("de", "en")}


@pytest.mark.parametrize("name", METHODS + FUNCTIONS)
def test_every_argument_of_every_call_is_checked(name, tmp_path):
    call = getattr(RuleStore(tmp_path / "s") if name in METHODS else rulestore, name)
    parameters = [p for p in inspect.signature(call).parameters.values() if p.kind != p.VAR_KEYWORD]
    required = {p.name: RIGHT.get(p.name, "x") for p in parameters if p.default is p.empty}
    for parameter in parameters:
        for wrong in [
            object(),
            b"x",
            *[None] * (parameter.name in required.keys() - {"languages"}),
        ]:
            with pytest.raises(UsageError, match=f"{name}: {parameter.name} is .*, not"):
                call(**required | {parameter.name: wrong})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda store: store.rules(None), "rules: lemma is text, not None"),
        (lambda store: store.show("a"), "packed_rule_id is a whole number or None, not 'a'"),
        (lambda store: store.unpack(1, limit=2.5), "limit is a whole number or None, not 2.5"),
        (lambda store: store.translate(["Der Hund"]), r"each item a Structure.*\['Der Hund'\]"),
        (lambda store: store.stats([1]), "corpus is text or a list with each item text"),
        (lambda store: store.features(reverse="no"), "reverse is True or False"),
        (lambda store: store.translate("x", weights={"a": "b"}), "mapping from text to a number"),
        (lambda store: store.import_corpus("a", "b", source_format="csv"), "one of conllu, "),
        (lambda store: store.show(1).save(None), "path is a path"),
        (lambda store: RuleStore(None), "path is a path"),
    ],
)
def test_the_message_says_what_was_expected(examples, call, message):
    with pytest.raises(UsageError, match=message):
        call(examples)


def test_what_stands_for_the_right_type_is_taken(examples):
    assert str(examples.show(np.int32(1))) == str(examples.show(1))
    assert examples.pairs(limit=2.0, offset=None).height == 2
    assert examples.stats(name for name in ["de"]) == examples.stats({"de"}) == examples.stats()


def test_one_link_needs_no_list_around_it(examples):
    assert examples.link(1, remove=(0, 0))["change", "source_node"].rows() == [("removed", 0)]
