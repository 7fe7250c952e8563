"""Tests and values of nodes. Text is looked up in the small tables, and nodes are found by id."""

from collections.abc import Sequence

import sqlalchemy as sa

from rulestore.search.syntax import NodeClause, Regex, Test, Value
from rulestore.search.tables import Column, Query, bundle_features, relations, words

_WORD_COLUMNS = {
    "lemma": words.c.lemma,
    "form": words.c.form,
    "upos": words.c.pos,
    "xpos": words.c.xpos,
}


def node_passes(clause: NodeClause, word_id: Column, relation_id: Column) -> Column:
    def is_word(condition: Column) -> Column:
        return word_id.in_(sa.select(words.c.word_id).where(condition))

    def passes(tests: Sequence[Test]) -> Column:
        own = [_word_passes(test) for test in tests if test.attribute != "deprel"]
        labels = [Test("label", t.values, t.negated) for t in tests if t.attribute == "deprel"]
        parts = [is_word(sa.and_(*own))] if own else []
        return sa.and_(*parts, relation_passes(labels, relation_id))

    if not all(clause.alternatives):
        return sa.true()
    if any(test.attribute == "deprel" for tests in clause.alternatives for test in tests):
        return sa.or_(*map(passes, clause.alternatives))
    return is_word(sa.or_(*(sa.and_(*map(_word_passes, each)) for each in clause.alternatives)))


def relation_passes(tests: Sequence[Test], relation_id: Column) -> Column:
    if not tests:
        return sa.true()
    passed = (_passes(test, label_part(relations.c.relation, test.attribute)) for test in tests)
    return relation_id.in_(sa.select(relations.c.relation_id).where(*passed))


def label_part(relation: Column, part: str) -> Column:
    if part == "1":
        return sa.func.split_part(relation, ":", 1)
    if part == "2":
        return sa.func.nullif(sa.func.regexp_extract(relation, "(?s):(.*)", 1), "")
    return relation


def is_among(column: Column, values: Sequence[Value]) -> Column:
    texts = [value for value in values if isinstance(value, str)]
    return sa.or_(
        *([column == texts[0] if len(texts) == 1 else column.in_(texts)] if texts else []),
        *(
            sa.func.regexp_full_match(column, "(?i)" * value.any_case + value.pattern)
            for value in values
            if isinstance(value, Regex)
        ),
    )


def values_of(attribute: str) -> tuple[str, Query]:
    """Which column of a node leads to an attribute, and the `value` for each `id` that has one."""
    if attribute == "deprel":
        columns = relations.c.relation_id.label("id"), relations.c.relation.label("value")
        return "relation_id", sa.select(*columns)
    word = words.c.word_id.label("id")
    if attribute in _WORD_COLUMNS:
        return "word_id", sa.select(word, _WORD_COLUMNS[attribute].label("value"))
    return "word_id", sa.select(word, bundle_features.c.value).where(
        words.c.bundle_id == bundle_features.c.bundle_id, bundle_features.c.attribute == attribute
    )


def _word_passes(test: Test) -> Column:
    if test.attribute in _WORD_COLUMNS:
        return _passes(test, _WORD_COLUMNS[test.attribute])
    having = sa.select(bundle_features.c.bundle_id).where(
        bundle_features.c.attribute == test.attribute
    )
    if test.values:
        return words.c.bundle_id.in_(having.where(_passes(test, bundle_features.c.value)))
    return words.c.bundle_id.not_in(having) if test.negated else words.c.bundle_id.in_(having)


def _passes(test: Test, column: Column) -> Column:
    """A null passes neither a test for values nor its negation, as an absent feature should."""
    if not test.values:
        return column.is_(None) if test.negated else column.is_not(None)
    among = is_among(column, test.values)
    return sa.not_(among) if test.negated else among
