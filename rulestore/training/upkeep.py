"""Surrounds each write, and brings up to date what follows from the corpora.

It loads the decoder's modules only for a store that is trained.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from rulestore.runtime.reporting import log
from rulestore.store import Corpus, Writer, list_corpora, read_packed
from rulestore.store.languages import VOCABULARY_PAIRS, of_same_pair

#: Fewer pairs than this do not show their languages by their words.
_TELLING_PAIRS = 100
_STAMPS = "SELECT name, stamp FROM corpora"


@contextmanager
def following_changes(writer: Writer) -> Iterator[None]:
    stamps, was_trained = dict(writer.rows(_STAMPS)), bool(writer.rows("FROM training"))
    yield
    now = dict(writer.rows(_STAMPS))
    # A store that was blank has at most taken over another whole.
    if stamps and now != stamps and writer.rows("FROM open_rules LIMIT 1"):
        from rulestore.store.open_rules import mark_stale

        mark_stale(writer)
    trained = writer.rows("SELECT corpora FROM training")
    followed = writer.value("SELECT names FROM followed_corpora")
    if not trained or (followed is not None and (now == stamps or not was_trained)):
        return
    from rulestore.training.following import follow_import, follow_links
    from rulestore.training.rule_book import rebuild_in_place

    corpora, named = list_corpora(writer), trained[0][0]
    if followed is None:
        rebuild_in_place(writer, [each for each in corpora if each.name in (named or now)])
        return
    kept = [each for each in corpora if each.name in followed]
    added = [each for each in corpora if each.name not in stamps]
    added = [
        each
        for each in added
        if each.name in (named or ()) or _belongs(writer, each, kept, bool(named))
    ]
    changed = [name for name in followed if now.get(name) != stamps.get(name)]
    if (changed and writer.removed) or (added and not kept):
        rebuild_in_place(writer, kept + added)
    elif added:
        follow_import(writer, kept, added)
    elif changed:
        (before,) = writer.relinked
        follow_links(writer, kept, before)


def _belongs(writer: Writer, corpus: Corpus, followed: list[Corpus], is_chosen: bool) -> bool:
    """Where `train` was given its corpora, another must be named as of their languages."""
    if corpus.languages and any(each.languages for each in followed):
        followed = [each for each in followed if each.languages]
    elif is_chosen:
        followed = []
    elif not followed or len(corpus.pairs) < _TELLING_PAIRS:
        return True
    first = read_packed(writer, corpus.pairs[:VOCABULARY_PAIRS]).pairs
    if of_same_pair(writer, followed, corpus.languages, first):
        return True
    log.info("The decoder leaves %r aside, as not of the languages it was trained on.", corpus.name)
    return False
