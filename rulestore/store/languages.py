"""Which corpora are of one language pair: by their languages' names, or else by their words."""

from collections.abc import Sequence
from weakref import WeakSet

import polars as pl

from rulestore.packing import SIDES
from rulestore.runtime.errors import UsageError
from rulestore.runtime.reporting import log
from rulestore.store.connections import Connection
from rulestore.store.corpora import Corpus, Languages, in_range, list_corpora
from rulestore.store.database import Database, Reader
from rulestore.structures import Pairs

#: A corpus's vocabulary is that of its first pairs.
VOCABULARY_PAIRS = 2_000
#: Two texts are of one language if this share of either's words is in use in the other.
_SHARED_WORDS = 0.4
#: A word that is this many times rarer there is not in use: it stands in names and quotations.
_MOST_RARER = 30

#: The corpora cannot change under a reader's connection, so it need be asked only once.
_unmixed: WeakSet[Connection] = WeakSet()


def warn_if_pooled(store: Reader) -> None:
    """Call before counting over a whole store. Whoever names corpora has chosen to pool them."""
    if store.corpora or (isinstance(store, Database) and store.connection() in _unmixed):
        return
    if mix := _mix(list_corpora(store), slice(2)):
        log.warning("this pools %s; choose with --corpus", mix)
    elif isinstance(store, Database):
        _unmixed.add(store.connection())


def refuse_mixed_targets(store: Reader) -> None:
    corpora = list_corpora(store)
    if mix := _mix(corpora, slice(1, 2)):
        raise UsageError(
            f"{store.path}: one model cannot translate into {mix}; choose with --corpus"
        )
    if all(corpus.languages for corpus in corpora) or len(corpora) == 1:
        return
    (first, words), *others = ((each, _vocabulary(store, each, "target")) for each in corpora)
    for other in (each for each, own in others if not _share_words(words, own)):
        log.warning(
            "the target sides of %r and %r share few words. If they are different languages, "
            "choose with --corpus, and name them with `rulestore set-languages`",
            first.name,
            other.name,
        )


def of_same_pair(
    store: Reader, corpora: Sequence[Corpus], languages: Languages | None, first: Pairs
) -> list[Corpus]:
    """Those of `corpora` that are in the languages of a new one, given its first pairs."""
    lemmas = (
        side.nodes.select("lemma", n=1).head(side.sizes[:VOCABULARY_PAIRS].sum())
        for side in (first.source, first.target)
    )
    own = dict(zip(SIDES, map(_counted, lemmas), strict=True))

    def is_same(corpus: Corpus) -> bool:
        if languages and corpus.languages:
            return _folded(languages) == _folded(corpus.languages)
        return all(_share_words(own[side], _vocabulary(store, corpus, side)) for side in SIDES)

    return list(filter(is_same, corpora))


def named_alike(store: Reader, packed_rule_id: int) -> list[str]:
    """The corpora that are not named as another language pair than this packed rule's."""
    corpora = list_corpora(store)
    own = next(corpus.languages for corpus in corpora if packed_rule_id in corpus.pairs)
    return [
        corpus.name
        for corpus in corpora
        if not (own and corpus.languages) or _folded(own) == _folded(corpus.languages)
    ]


def _mix(corpora: Sequence[Corpus], sides: slice) -> str | None:
    """Such as "en-ru ('news') and en-zh ('talks')", if these sides are in several languages."""
    groups: dict[str, list[str]] = {}
    for corpus in corpora:
        if corpus.languages:
            key = "-".join(_folded(corpus.languages)[sides])
            groups.setdefault(key, []).append(repr(corpus.name))
    described = [f"{languages} ({', '.join(names)})" for languages, names in groups.items()]
    return " and ".join(described) if len(described) > 1 else None


def _folded(languages: Languages) -> list[str]:
    return [name.casefold() for name in languages]


def _vocabulary(store: Reader, corpus: Corpus, side: str) -> pl.DataFrame:
    rows = store.frame(
        f"SELECT lemma, count(*) AS n FROM {side}_nodes JOIN words USING (word_id) "
        f"WHERE {in_range(corpus.pairs[:VOCABULARY_PAIRS])} GROUP BY lemma"
    )
    return _counted(rows)


def _counted(rows: pl.DataFrame) -> pl.DataFrame:
    """Digits and punctuation are the same in many languages, so they are left out."""
    lemma = pl.col("lemma")
    words = rows.filter(lemma.str.contains(r"\p{L}"))
    return words.group_by(lemma.str.to_lowercase()).agg(pl.sum("n").cast(pl.Int64))


def _share_words(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return max(_share_in_use(one, other), _share_in_use(other, one)) > _SHARED_WORDS


def _share_in_use(text: pl.DataFrame, other: pl.DataFrame) -> float:
    size, other_size = (max(int(each["n"].sum()), 1) for each in (text, other))
    # One occurrence says nothing of a word's rate.
    in_use = pl.col("n_right") / other_size * _MOST_RARER >= (pl.col("n") - 1) / size
    return int(text.join(other, "lemma").filter(in_use)["n"].sum()) / size
