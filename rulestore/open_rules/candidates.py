"""Candidate rules, found, counted and ordered in SQL (Lavoie et al., sections 4.2 and 4.3).

Each constraint becomes a join over the nodes of the two sides. Joining each node to all that may
be mentioned of it turns one match of the shape into one occurrence of each of its candidates.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.open_rules.constraints import (
    AlignmentConstraint,
    Constraints,
    MentionForm,
    NodeConstraint,
)
from rulestore.open_rules.likelihood import ratio_sql
from rulestore.open_rules.mentions import Mentions
from rulestore.open_rules.rules import NO_PARTNER, Mention, OpenPattern, TransferRule
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.reporting import log, progress
from rulestore.store import Writer
from rulestore.structures import TOP, Pairs

#: The prefixes of the two sides' tables and columns.
_SIDES = "st"


class Candidate(NamedTuple):
    rule: TransferRule
    constraint: str
    #: C1, C2 and C12 of Figure 7.
    source_pairs: int
    target_pairs: int
    both_pairs: int
    ratio: float


def find_candidates(
    scratch: Writer, pairs: Pairs, constraints: Constraints, settings: SelectionSettings
) -> list[Candidate]:
    """Highest ratio first, and of equals the more general. `scratch` is an empty database."""
    counter = _Counter(scratch, pairs, constraints, settings)
    frames = []
    with progress("Counting candidates", len(constraints.alignments)) as advance:
        for number, constraint in enumerate(constraints.alignments):
            frames.append(counter.count(constraint).with_columns(constraint=number))
            advance(1)
    # The limit goes by frequency: a pattern that is in nearly every pair has a low ratio, however
    # much it explains.
    ranked = pl.concat(frames).sort(-pl.col("both_pairs"), "specificity", maintain_order=True)
    candidates: list[Candidate] = []
    seen: set[Hashable] = set()
    for candidate in counter.candidates_of(ranked, constraints.alignments):
        if len(candidates) == settings.max_candidates:
            log.info("trying only the %s commonest candidates", f"{len(candidates):,}")
            break
        if (identity := candidate.rule.identity()) not in seen:
            seen.add(identity)
            candidates.append(candidate)
    return sorted(candidates, key=lambda each: (-each.ratio, each.rule.specificity))


class _Counter:
    def __init__(
        self, scratch: Writer, pairs: Pairs, constraints: Constraints, settings: SelectionSettings
    ) -> None:
        self._scratch, self._settings, self._pair_count = scratch, settings, len(pairs)
        sides = pairs.source, pairs.target
        # Where one side has no parts of speech, the other's cannot wait for them.
        tagged = all(side.nodes["pos"].is_not_null().any() for side in sides)
        concurrent = [
            forms
            for forms in constraints.concurrent
            if tagged or not (forms[0].pos or forms[1].pos)
        ]
        relations = pl.concat(side.nodes["relation"] for side in sides).unique().sort()
        self._relations: list[str] = relations.to_list()
        self._mentions: dict[str, Mentions] = {}
        self._tables: dict[tuple[str, tuple[MentionForm, ...]], str] = {}
        for number, (name, side) in enumerate(zip(_SIDES, sides, strict=True)):
            halves = [forms[number] for forms in concurrent]
            mentions = Mentions(side, halves, constraints.ignored, settings.min_count)
            partners = np.full(side.nodes.height, NO_PARTNER)
            partners[pairs.link_rows[number]] = pairs.link_rows[1 - number]
            nodes = {
                "pair": side.sentence_of,
                "node": np.arange(side.nodes.height),
                "head": side.forest.parent,
                "relation": relations.search_sorted(side.nodes["relation"]),
                "type": mentions.type_of_node,
                "partner": partners,
            }
            self._create(f"{name}_nodes", pl.DataFrame(nodes).cast(pl.Int32))
            self._mentions[name] = mentions

    def count(self, constraint: AlignmentConstraint) -> pl.DataFrame:
        slots = dict(zip(_SIDES, (constraint.source, constraint.target), strict=True))
        keys = {side: _key_columns(side, slots[side]) for side in _SIDES}
        self._count_together(constraint, slots)
        source, target = ", ".join(keys["s"]), ", ".join(keys["t"])
        self._count_alone("s", constraint.source)
        self._scratch.execute(
            f"""
            CREATE OR REPLACE TABLE together AS
            SELECT together.*, s_alone.pairs AS source_pairs,
                   together.occurrences / s_alone.occurrences AS precision
            FROM together JOIN s_alone USING ({source}) WHERE precision >= ?
            """,
            [self._settings.min_precision],
        )
        self._drop_outdone(
            len(constraint.source), [*keys["s"][len(constraint.source) :], *keys["t"]]
        )
        self._count_alone("t", constraint.target)
        return self._scratch.frame(
            f"""
            SELECT [{source}] AS source, [{target}] AS target,
                   source_pairs, t_alone.pairs AS target_pairs, together.pairs AS both_pairs,
                   {ratio_sql("source_pairs", "target_pairs", "both_pairs", "$1")} AS ratio,
                   size + {len(constraint.source) + len(constraint.target) - 2} AS specificity
            FROM together JOIN t_alone USING ({target})
            WHERE specificity > 0
            ORDER BY both_pairs DESC, specificity, {source}, {target}
            LIMIT $2
            """,
            # Twice as many, since a shape with two like siblings finds each rule in both orders.
            [self._pair_count, 2 * self._settings.max_candidates + 1],
        )

    def candidates_of(
        self, ranked: pl.DataFrame, constraints: Sequence[AlignmentConstraint]
    ) -> Iterator[Candidate]:
        listed = {side: mentions.listed() for side, mentions in self._mentions.items()}
        patterns: dict[Hashable, OpenPattern] = {}

        def pattern(side: str, slots: Sequence[NodeConstraint], key: list[int]) -> OpenPattern:
            mentions = tuple(listed[side][number] for number in key[: len(slots)])
            relations = ("", *(self._relations[number] for number in key[len(slots) :]))
            made = OpenPattern(tuple(slot.head for slot in slots), relations, mentions)
            return patterns.setdefault(made, made)

        for source, target, *counts, _, number in ranked.iter_rows():
            name, sources, targets, partners = constraints[number]
            sides = pattern("s", sources, source), pattern("t", targets, target)
            yield Candidate(TransferRule(*sides, partners), name, *counts)

    def _count_together(
        self, constraint: AlignmentConstraint, slots: dict[str, tuple[NodeConstraint, ...]]
    ) -> None:
        """The table `together`: the pairs in which each candidate occurs, linked as it says."""
        nodes = {f"{side}{n}": slot for side in _SIDES for n, slot in enumerate(slots[side])}
        links = {f"t{t}": f"s{s}" for t, s in enumerate(constraint.partners) if s != NO_PARTNER}
        conditions = [*_shape("s", constraint.source), *_shape("t", constraint.target)]
        conditions += [f"{source}.partner = {target}.node" for target, source in links.items()]
        conditions += [
            f"{node}.partner = {NO_PARTNER}"
            for node in nodes
            if node not in (*links, *links.values())
        ]
        self._match(nodes, conditions + self._narrowing(nodes))
        joins, keys = self._mentioning(nodes, links)
        self._scratch.execute(
            f"""
            CREATE OR REPLACE TABLE together AS
            SELECT {keys}, {" + ".join(f"{node}.size" for node in nodes)} AS size,
                   count(DISTINCT pair) AS pairs, count(*) AS occurrences
            FROM matches {joins} GROUP BY ALL HAVING pairs >= ?
            """,
            [self._settings.min_count],
        )

    def _drop_outdone(self, size: int, other_keys: list[str]) -> None:
        """Drop a candidate if testing other attributes gets its target more often and more surely.

        Features go together, so many of them predict what only one of them causes.
        """
        listed = self._mentions["s"].listed()
        tests = {
            "mention": range(len(listed)),
            "word": _numbered(mention[:2] for mention in listed),
            "attributes": _numbered(tuple(dict(mention.features)) for mention in listed),
        }
        self._create("tests", pl.DataFrame(tests, dict.fromkeys(tests, pl.Int32)))
        words, attributes = (", ".join(f"n{n}.{c}" for n in range(size)) for c in list(tests)[1:])
        self._scratch.execute(
            f"""
            CREATE OR REPLACE TABLE together AS
            WITH rivals AS MATERIALIZED (
                SELECT together.*, [{words}, {", ".join(other_keys)}] AS claim,
                       [{attributes}] AS basis
                FROM together
                {" ".join(f"JOIN tests n{n} ON n{n}.mention = s{n}_mention" for n in range(size))}
            )
            SELECT * EXCLUDE (claim, basis) FROM rivals a ANTI JOIN rivals b
            ON a.claim = b.claim AND a.basis <> b.basis
               AND b.precision >= a.precision AND b.occurrences > a.occurrences
            """
        )

    def _count_alone(self, side: str, slots: Sequence[NodeConstraint]) -> None:
        """The pairs that hold one side's patterns of `together`, whatever the links."""
        nodes = {f"{side}{n}": slot for n, slot in enumerate(slots)}
        self._match(nodes, list(_shape(side, slots)))
        joins, keys = self._mentioning(nodes, {}, wanted="together")
        self._scratch.execute(
            f"""
            CREATE OR REPLACE TABLE {side}_alone AS
            SELECT * EXCLUDE (pair), count(DISTINCT pair) AS pairs, count(*) AS occurrences
            FROM (SELECT pair, {keys} FROM matches {joins})
            SEMI JOIN together USING ({", ".join(_key_columns(side, slots))})
            GROUP BY ALL
            """
        )

    def _match(self, nodes: dict[str, NodeConstraint], conditions: list[str]) -> None:
        columns = (f"{node}.{c} AS {node}_{c}" for node in nodes for c in ("type", "relation"))
        self._scratch.execute(
            f"""
            CREATE OR REPLACE TABLE matches AS
            SELECT {next(iter(nodes))}.pair, {", ".join(columns)}
            FROM {", ".join(f"{node[0]}_nodes AS {node}" for node in nodes)}
            WHERE {" AND ".join(conditions) or "true"}
            """
        )

    def _mentioning(
        self, nodes: dict[str, NodeConstraint], links: dict[str, str], wanted: str | None = None
    ) -> tuple[str, str]:
        """The joins from `matches` to the mentions, and the columns that identify a candidate."""
        joins, keys = [], []
        for node, slot in nodes.items():
            table = self._mention_table(node[0], slot.forms)
            if wanted:
                table = f"(FROM {table} WHERE mention IN (SELECT {node}_mention FROM {wanted}))"
            joins.append(f"JOIN {table} AS {node} ON {node}.type = {node}_type")
            if node in links:
                joins.append(f"AND {node}.concurrence = {links[node]}.concurrence")
            keys.append(f"{node}.mention AS {node}_mention")
            if slot.head != TOP:
                keys.append(f"{node}_relation")
        return " ".join(joins), ", ".join(keys)

    def _narrowing(self, nodes: dict[str, NodeConstraint]) -> list[str]:
        """Conditions for what a constraint spells out, and for a relation variable used twice."""
        conditions, first_use = [], dict[str, str]()
        for node, slot in nodes.items():
            if slot.required != Mention():
                types = pl.Series(self._mentions[node[0]].types_with(slot.required), dtype=pl.Int32)
                self._create(f"{node}_types", pl.DataFrame({"type": types}))
                conditions.append(f"{node}.type IN (FROM {node}_types)")
            text = slot.relation.text
            if slot.relation.is_variable:
                if first_use.setdefault(text, node) != node:
                    conditions.append(f"{node}.relation = {first_use[text]}.relation")
            elif slot.head != TOP:
                number = self._relations.index(text) if text in self._relations else -1
                conditions.append(f"{node}.relation = {number}")
        return conditions

    def _mention_table(self, side: str, forms: tuple[MentionForm, ...]) -> str:
        if (side, forms) not in self._tables:
            self._tables[side, forms] = f"mentions_{len(self._tables)}"
            self._create(self._tables[side, forms], self._mentions[side].table(forms))
        return self._tables[side, forms]

    def _create(self, table: str, frame: pl.DataFrame) -> None:
        with self._scratch.lending(lent=frame):
            self._scratch.execute(f"CREATE OR REPLACE TABLE {table} AS FROM lent")


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _shape(side: str, slots: Sequence[NodeConstraint]) -> Iterator[str]:
    for number, slot in enumerate(slots[1:], 1):
        yield f"{side}{number}.head = {side}{slot.head}.node"
    for one, other in combinations(range(len(slots)), 2):
        if slots[one].head == slots[other].head:
            yield f"{side}{one}.node <> {side}{other}.node"


def _key_columns(side: str, slots: Sequence[NodeConstraint]) -> list[str]:
    mentions = [f"{side}{number}_mention" for number in range(len(slots))]
    return mentions + [f"{side}{number}_relation" for number in range(1, len(slots))]
