"""Single words: whether a side has one, which are like it, and the requests that find it."""

import sqlalchemy as sa

from rulestore.packing import SideName
from rulestore.search import tables
from rulestore.search.scope import SearchScope
from rulestore.search.syntax import Filter, NodeClause, Request, Term, Test
from rulestore.store import Reader

_WORDS, _WORD = tables.words.c, Term("X")
#: By Jaro and Winkler's measure, from 0 to 1.
_LEAST_SIMILARITY = 0.8
#: That measure takes time in proportion to the product of two lengths.
_LONGEST_COMPARED = 60


def has_word(store: Reader, scope: SearchScope, side: SideName, text: str) -> bool:
    """As a lemma or a form, in any letter case."""
    wanted = sa.func.lower(text).in_([sa.func.lower(_WORDS.form), sa.func.lower(_WORDS.lemma)])
    return bool(_counts(store, scope, side, _WORDS.lemma, wanted))


def parts_of_speech(store: Reader, scope: SearchScope, lemma: str) -> dict[str, int]:
    """Of a source lemma, commonest first."""
    wanted = (_WORDS.lemma == lemma) & _WORDS.pos.is_not(None)
    return _counts(store, scope, "source", _WORDS.pos, wanted)


def similar_lemmas(store: Reader, scope: SearchScope, text: str, limit: int) -> list[str]:
    lemma, own = sa.func.lower(_WORDS.lemma), sa.func.lower(text[:_LONGEST_COMPARED])
    similarity = sa.func.jaro_winkler_similarity(lemma, own)
    wanted = sa.func.contains(lemma, own, type_=sa.Boolean) | (similarity >= _LEAST_SIMILARITY)
    nodes = scope.nodes("source").subquery().c
    query = sa.select(_WORDS.lemma).where(wanted, _WORDS.word_id.in_(sa.select(nodes.word_id)))
    query = query.group_by(_WORDS.lemma).order_by(similarity.desc(), _WORDS.lemma)
    return tables.fetch(store, query.limit(limit))["lemma"].to_list()


def commonest_lemmas(store: Reader, scope: SearchScope, limit: int) -> list[str]:
    has_letter = sa.func.regexp_matches(_WORDS.lemma, r"\p{L}", type_=sa.Boolean)
    return list(_counts(store, scope, "source", _WORDS.lemma, has_letter))[:limit]


def word_request(lemma: str, pos: str | None, *translation: str | None) -> str:
    """For all its occurrences; or for those with a translation, where None is no counterpart."""
    word = NodeClause(_WORD, (_word_tests(lemma, pos),))
    if translation == (None,):
        return str(Request((word,), (Filter((NodeClause(~_WORD),), negated=True),)))
    partners = (NodeClause(~_WORD, ((Test("lemma", (each,)),),)) for each in translation if each)
    return str(Request((word, *partners)))


def value_request(pos: str | None, *values: tuple[str, str | None], lemma: str | None) -> str:
    """For the links whose two nodes each have a value of a feature, where None is none."""
    source, target = ((Test(name, (v,) if v else (), negated=not v),) for name, v in values)
    word = NodeClause(_WORD, (_word_tests(lemma, pos) + source,))
    return str(Request((word, NodeClause(~_WORD, (target,)))))


def _word_tests(lemma: str | None, pos: str | None) -> tuple[Test, ...]:
    return tuple(Test(name, (each,)) for name, each in (("lemma", lemma), ("upos", pos)) if each)


def _counts(
    store: Reader, scope: SearchScope, side: SideName, value: tables.Column, wanted: tables.Column
) -> dict[str, int]:
    nodes = scope.nodes(side).subquery().c
    query = sa.select(value, sa.func.count()).where(wanted, _WORDS.word_id == nodes.word_id)
    query = query.group_by(value).order_by(sa.func.count().desc(), value)
    return dict(store.rows(*tables.prepared(query)))
