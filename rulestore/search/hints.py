"""Why an answer is empty: what the request names that the store lacks, and the nearest it has."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice

import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.search import lookups, syntax, tables
from rulestore.search.checking import other_side
from rulestore.search.compiler import Compiler
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import (
    ATTRIBUTES,
    Field,
    Key,
    Test,
    Value,
    spell_attribute,
    spell_value,
)
from rulestore.search.tables import Query, fetch
from rulestore.store import Reader

_MOST_HINTS, _MOST_NEAR = 5, 4
#: A vocabulary up to this size is listed whole, if nothing in it is near.
_FEW = 20
_NOUNS = {"upos": "part of speech", "deprel": "relation", "label": "relation", "1": "relation"}
_NOUNS |= {"2": "subtype", "lemma": "lemma", "form": "form", "xpos": "xpos"}


def request_hints(store: Reader, compiler: Compiler) -> list[str]:
    """What a `without` block names cannot be missed, so it is passed over."""
    asked = dict.fromkeys(
        (block.sides[term], test, kind)
        for block in [compiler.pattern, *compiler.filters]
        if not block.negated
        for term, test, kind in syntax.tests_of(block.clauses)
    )
    vocabulary = _Vocabulary(store, compiler.scope)
    hints = (hint for each in asked for hint in vocabulary.hints(*each))
    return list(dict.fromkeys(islice(hints, _MOST_HINTS))) or [
        "nothing matches, though the store has all that the request names; try fewer clauses"
    ]


def key_hints(store: Reader, compiler: Compiler, key: Key) -> Iterable[str]:
    if not isinstance(key, Field) or key.term not in compiler.sides:
        return ()
    side = compiler.sides[key.term]
    return _Vocabulary(store, compiler.scope).hints(side, Test(key.attribute), "node")


class _Vocabulary:
    """What each side has, within the scope."""

    def __init__(self, store: Reader, scope: SearchScope) -> None:
        self._store, self._scope = store, scope

    def hints(self, side: SideName, test: Test, kind: str) -> Iterator[str]:
        if test.negated and not test.values:
            return
        name = test.attribute
        noun = "extra edge" if kind == "extra" else _NOUNS.get(name, name)
        if kind == "node" and not self._has(side, name, kind):
            if name in ATTRIBUTES:
                yield f"no {side} node has a {noun}".replace(" a x", " an x")
            else:
                known = self._listed(self._features(side)) + list(ATTRIBUTES)
                lack = f"the {side} side has no feature {spell_attribute(name)}"
                yield lack + _nearest(name, known, "feature") + self._elsewhere(side, name, kind)
            return
        for value in () if test.negated else test.values:
            if self._has(side, name, kind, value):
                continue
            hint = f"the {side} side has no {noun} {spell_value(value)}"
            if name not in _NOUNS:
                hint = f"the {side} side has no {Test(name, (value,))}"
            if isinstance(value, str):
                hint += _nearest(value, self._listed(self._values(side, name, kind)), name)
                hint += self._as_form(side, value) if name == "lemma" else ""
            elif re.search(r"\\[|(]", value.pattern):
                hint += "; alternatives are written (a|b), with no backslashes"
            else:
                hint += "; a regular expression must match the whole value"
            yield hint + self._elsewhere(side, name, kind, value)

    def _elsewhere(self, side: SideName, name: str, kind: str, *value: Value) -> str:
        if not self._has(other_side(side), name, kind, *value):
            return ""
        return f". The {other_side(side)} side has it: see ~X and --reverse"

    def _as_form(self, side: SideName, form: str) -> str:
        words = tables.words.c
        nodes = self._scope.nodes(side).subquery().c
        lemmas = sa.select(words.lemma.label("value")).where(
            words.word_id == nodes.word_id, words.form == form
        )
        found = self._listed(lemmas)[:_MOST_NEAR]
        return f". It is a form of {', '.join(map(spell_value, found))}" if found else ""

    def _has(self, side: SideName, name: str, kind: str, *value: Value) -> bool:
        values = self._values(side, name, kind).subquery().c.value
        passes = lookups.is_among(values, value) if value else values.is_not(None)
        return not fetch(self._store, sa.select(values).where(passes).limit(1)).is_empty()

    def _values(self, side: SideName, name: str, kind: str) -> Query:
        """A `value` for each node or extra edge."""
        if kind == "extra":
            edges = tables.extra_edges.c
            return sa.select(edges.relation.label("value")).where(
                edges.side == self._scope.stored(side), self._scope.holds(edges.packed_rule_id)
            )
        column, query = lookups.values_of(name if kind == "node" else "deprel")
        values, nodes = query.subquery().c, self._scope.nodes(side).subquery().c
        value = values.value if kind == "node" else lookups.label_part(values.value, name)
        found = sa.select(value.label("value")).where(values.id == nodes[column])
        return found if kind == "node" else found.where(nodes.head.is_not(None))

    def _features(self, side: SideName) -> Query:
        words, features = tables.words.c, tables.bundle_features.c
        nodes = self._scope.nodes(side).subquery().c
        return sa.select(features.attribute.label("value")).where(
            words.word_id == nodes.word_id, words.bundle_id == features.bundle_id
        )

    def _listed(self, query: Query) -> list[str]:
        """The distinct values, commonest first."""
        value = query.subquery().c.value
        distinct = sa.select(value).where(value.is_not(None)).group_by(value)
        ordered = distinct.order_by(sa.func.count().desc(), value)
        return fetch(self._store, ordered)["value"].to_list()


def _nearest(wanted: str, known: list[str], kind: str) -> str:
    """Another case or accent; else a subtype, a type or one of several values; else a slip."""
    key, folded = _folded(wanted), {each: _folded(each) for each in known}

    def parts(text: str) -> list[str]:
        return re.split(r"[:,.@\[]", text)

    near = [each for each in known if folded[each] == key]
    near = near or [e for e in known if key in parts(folded[e]) or folded[e] == parts(key)[0]]
    similar = difflib.get_close_matches(key, dict.fromkeys(folded.values()), _MOST_NEAR, 0.7)
    if not near or ":" in wanted:
        near += [e for text in similar for e in known if folded[e] == text and e not in near]
    spell = spell_attribute if kind == "feature" else spell_value
    if near:
        return f"; the nearest: {', '.join(map(spell, near[:_MOST_NEAR]))}"
    more = ", …" * (len(known) > _FEW)
    is_closed = known and kind not in ("lemma", "form") and (not more or kind == "feature")
    return f"; it has {', '.join(map(spell, known[:_FEW]))}{more}" if is_closed else ""


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
