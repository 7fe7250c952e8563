"""Changes the links of stored pairs, and all that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl
import sqlalchemy as sa

from rulestore.packing import SIDES, Edits, PackedRule, PackedRules
from rulestore.packing.packer import pack_again
from rulestore.runtime.errors import StoreError, UsageError
from rulestore.runtime.reporting import log
from rulestore.store import checksums, root_index
from rulestore.store.corpora import Corpus, list_corpora
from rulestore.store.database import Writer
from rulestore.store.reading import read_one, read_packed
from rulestore.store.schema import corpora as tables
from rulestore.store.schema import corpus_tables, to_sql
from rulestore.store.shards import Shard, pack_shard
from rulestore.structures import Provenance

#: A source node and a target node.
Link = tuple[int, int]
#: For some links, whether to add it, or else to remove it.
Corrections = Mapping[Link, bool]


def correct_pair(
    writer: Writer, packed_rule_id: int, add: Sequence[Link], remove: Sequence[Link]
) -> pl.DataFrame:
    """Returns the links that it removed, and those that it added."""
    packed = read_one(writer, packed_rule_id)
    corrections = _with_displaced(packed, _checked(packed, add, remove))
    corpus = next(each for each in list_corpora(writer) if packed_rule_id in each.pairs)
    correct(writer, corpus, {packed_rule_id: corrections})
    source, target = (side.structure.nodes for side in packed.sides)
    rows = [
        ("added" if added else "removed", here, there, source[here].lemma, target[there].lemma)
        for (here, there), added in corrections.items()
    ]
    columns = ["change", "source_node", "target_node", "source_lemma", "target_lemma"]
    return pl.DataFrame(rows, columns, orient="row")


def correct(writer: Writer, corpus: Corpus, corrections: Mapping[int, Corrections]) -> None:
    """`corrections` are by the id of a packed rule of this corpus."""
    before = read_packed(writer, corrections)
    links, provenance = zip(
        *(_corrected(packed, corrections[packed.id]) for packed in before), strict=True
    )
    changed = np.array([own != set(old.links) for own, old in zip(links, before, strict=True)])
    for number in before.ids[changed & before.edited]:
        log.warning("the edits to the statements of packed rule %d went with its old links", number)
    stale = replace(before, pairs=before.pairs.with_links(links, provenance))
    after = pack_again(stale, changed, corpus.policy)
    old, new = _shard(before, corpus), _shard(after, corpus)

    ids = before.ids.tolist()
    for table in corpus_tables():
        if table.info.get("follows_links"):
            rows = table.c.packed_rule_id.in_(ids)
            with checksums.changing(writer, corpus, table.name, to_sql(rows)):
                _replace_rows(writer, table, rows, new[table.name])
    if changed.any():
        _reindex(writer, corpus, ids, old, new)
    writer.relinked += (before,)
    checksums.update_corpus(writer, corpus, stamp=checksums.stamp(writer, corpus))


def _checked(packed: PackedRule, add: Sequence[Link], remove: Sequence[Link]) -> Corrections:
    for link in [*add, *remove]:
        for name, node, side in zip(SIDES, link, packed.sides, strict=True):
            if not 0 <= node < (size := len(side.structure.nodes)):
                raise StoreError(
                    f"{_text(link)}: the {name} nodes of packed rule {packed.id} run from 0 to "
                    f"{size - 1}; `rulestore show` prints their numbers"
                )
    for link in set(add) & set(remove):
        raise UsageError(f"{_text(link)} cannot be both added and removed")
    for one, other in combinations(sorted(set(add)), 2):
        if _clash(one, other):
            raise UsageError(f"{_text(one)} and {_text(other)} share a node; a node has one link")
    for link in sorted(set(remove) - set(packed.links)):
        held = " and ".join(_text(each) for each in packed.links if _clash(each, link))
        raise StoreError(
            f"packed rule {packed.id} has no link {_text(link)}; "
            + (f"it has {held}" if held else "neither node is linked")
        )
    return dict.fromkeys(remove, False) | dict.fromkeys(add, True)


def _with_displaced(packed: PackedRule, wanted: Corrections) -> Corrections:
    added = [link for link, is_added in wanted.items() if is_added]
    displaced = [link for link in packed.links if any(_clash(link, new) for new in added)]
    return {**dict.fromkeys(displaced, False), **wanted}


def _corrected(packed: PackedRule, wanted: Corrections) -> tuple[set[Link], Provenance]:
    confidences, earlier = packed.provenance
    corrections = {**earlier, **_with_displaced(packed, wanted)}
    links = {link for link in [*packed.links, *corrections] if corrections.get(link, True)}
    found = {link: each for link, each in confidences.items() if link not in corrections}
    return links, Provenance(found, corrections)


def _shard(packed: PackedRules, corpus: Corpus) -> Shard:
    """With the ids that the pairs have in the store."""
    edits = Edits(packed.source_optional, packed.target_optional)
    shard, ids = (
        pack_shard(packed.pairs, corpus.policy, edits),
        pl.Series(packed.ids, dtype=pl.Int32),
    )
    for name, rows in shard.items():
        if "packed_rule_id" in rows:
            shard[name] = rows.with_columns(packed_rule_id=ids.gather(rows["packed_rule_id"]))
    stored = pl.element().replace_strict(range(len(ids)), ids, return_dtype=pl.Int32)
    shard["postings"] = shard["postings"].with_columns(pl.exclude("lemma").list.eval(stored))
    return shard


def _replace_rows(
    writer: Writer, table: sa.Table, old: sa.ColumnElement[bool], new: pl.DataFrame
) -> None:
    columns = table.info["follows_links"]
    if columns is True:
        writer.execute(to_sql(table.delete().where(old)))
        writer.insert(table.name, new)
        return
    given = sa.table("new_rows", *map(sa.column, new.columns))
    same = (table.c[name] == given.c[name] for name in table.info["key"])
    update = table.update().where(old, *same).values({name: given.c[name] for name in columns})
    with writer.lending(new_rows=new):
        writer.execute(to_sql(update))


def _reindex(writer: Writer, corpus: Corpus, ids: list[int], old: Shard, new: Shard) -> None:
    table = tables.root_index
    lemmas = pl.concat([old["postings"], new["postings"]]).select("lemma")
    among = sa.select(sa.table("changed_lemmas", sa.column("lemma")))
    rows = table.c.lemma.in_(among) & (table.c.corpus_id == corpus.id)
    with (
        writer.lending(changed_lemmas=lemmas),
        checksums.changing(writer, corpus, table.name, to_sql(rows)),
    ):
        held = writer.frame(to_sql(table.select().where(rows)))
        postings = [root_index.postings_in(held, without=ids), new["postings"]]
        gone = old["primitives"].with_columns(-pl.col("occurrences").cast(pl.Int64))
        primitives = [root_index.primitives_in(held), gone, new["primitives"]]
        changed = root_index.index_rows(
            *(pl.concat(parts, how="diagonal_relaxed") for parts in (postings, primitives))
        )
        writer.execute(to_sql(table.delete().where(rows)))
        writer.insert(table.name, changed.with_columns(corpus_id=corpus.id))


def _clash(one: Link, other: Link) -> bool:
    return one != other and (one[0] == other[0] or one[1] == other[1])


def _text(link: Link) -> str:
    return f"{link[0]}-{link[1]}"
