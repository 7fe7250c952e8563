"""Source structures, the rules added so far, and where each of those matches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from rulestore.metrics.tree_comparison import LEMMA, POS, RELATION
from rulestore.open_rules.engine.errors import References, score_matches
from rulestore.open_rules.engine.matching import COUNT, ROOM, START, keep_matches
from rulestore.open_rules.engine.programs import INSERT, Encoding, Ints
from rulestore.open_rules.engine.rewriting import END_STEP, FIRST_STEP, Tables, rewrite
from rulestore.open_rules.matching import Column, Field, Matcher
from rulestore.open_rules.rules import Mention, OpenPattern, TransferRule
from rulestore.runtime.parallel import Threads
from rulestore.structures import IntArray, Node, Structure, Treebank, ranges, read_bundle

#: With fewer structures to score, a second thread costs more than it saves.
_WORTH_A_THREAD = 64
_REMEMBERED_OUTPUTS = 256
#: A rule is applied at this many of its matches at most, in a wide tree.
_MATCHES_PER_NODE, _SPARE_MATCHES = 4, 256
_NO_MATCHES = np.zeros((0, 2), np.int32)


class TransferResult(NamedTuple):
    structure: Structure
    #: The source nodes that a rule or the dictionary translated.
    covered: int
    #: For each node, the source node that it comes from, or -1 if it was inserted.
    origins: tuple[int, ...]
    #: For each node, whether its lemma is the source's, passed through.
    passed: tuple[bool, ...]


class Trial(NamedTuple):
    """What a rule would do. It holds until the next rule is added or tried."""

    found: Ints
    structures: Ints
    errors: Ints
    error_removed: int


class Workbench:
    def __init__(
        self,
        source: Treebank,
        dictionary: pl.DataFrame,
        single_relations: Sequence[str],
        defaults: Sequence[Mention],
        rules: Sequence[TransferRule],
        target: Treebank | None = None,
    ) -> None:
        """`rules` are all that may be added or tried. Trying one needs `target`."""
        entry_ranges, entries = _look_up(source, dictionary)
        sides = [source] if target is None else [source, target]
        texts = [
            side.nodes[name].unique() for side in sides for name in ("lemma", "relation", "pos")
        ]
        self._encoding = encoding = Encoding(rules, defaults, [*texts, *entries.get_columns()])
        self._source = source
        # Of equals the earlier in `rules` applies, in whatever order they are added.
        falling = sorted(dict.fromkeys(rules), key=lambda rule: rule.precedence, reverse=True)
        self._levels = {rule: -place for place, rule in enumerate(falling)}
        self._rule_count = self._step_count = self._kept_count = 0
        nodes = encoding.table(source, encoding.source_columns)
        self._matcher = _matcher(source, nodes, encoding)
        default_starts, default_rows = _defaults(defaults, encoding)
        self._tables = Tables(
            nodes=nodes,
            starts=_bounds(source),
            entry_ranges=entry_ranges,
            entries=np.stack([encoding.numbers(column) for column in entries], axis=1),
            default_starts=default_starts,
            defaults=default_rows,
            single=np.append(0, encoding.texts.is_in(list(single_relations))).astype(np.int32),
            steps=np.zeros((0, 4), np.int32),
            rules=np.zeros((len(rules) + 1, 3), np.int32),
            precedence=np.zeros(len(rules) + 1, np.int32),
            kept=np.zeros((0, 1 + max((len(r.source.heads) for r in rules), default=1)), np.int32),
            lists=np.zeros((len(source), 3), np.int32),
            width=encoding.width,
            slot_count=encoding.slot_count,
        )
        self._errors = np.zeros(len(source), np.int32)
        if target is not None:
            self._references = _references(target, encoding)
            everything = np.arange(len(source), dtype=np.int32)
            self._score(_NO_MATCHES, everything, self._errors)

    @property
    def error(self) -> int:
        return int(self._errors.sum())

    def add(self, rule: TransferRule) -> None:
        self._stage(rule)
        self._keep(self._find(rule.source))

    def try_rule(self, rule: TransferRule, helper: Threads) -> Trial:
        """Only the structures that the rule matches are rewritten and scored."""
        self._stage(rule)
        found = self._find(rule.source)
        return self._try(found, _structures_of(found), helper)

    def accept(self, trial: Trial) -> int:
        """Returns the rule's number."""
        self._errors[trial.structures] = trial.errors
        self._keep(trial.found)
        return self._rule_count - 1

    def drop_unless_needed(
        self, number: int, rule: TransferRule, gain: int, helper: Threads
    ) -> int:
        """Drop the rule added as `number` if fewer than `gain` errors come back. Says how many."""
        row = self._tables.rules[number]
        end, row[END_STEP] = row[END_STEP], row[FIRST_STEP]
        trial = self._try(_NO_MATCHES, _structures_of(self._find(rule.source)), helper)
        if -trial.error_removed < gain:
            self._errors[trial.structures] = trial.errors
        else:
            row[END_STEP] = end
        return -trial.error_removed

    def _try(self, found: Ints, structures: Ints, helper: Threads) -> Trial:
        before = self._errors[structures]
        errors = before.copy()
        half = len(structures) // 2
        if len(structures) < _WORTH_A_THREAD:
            self._score(found, structures, errors)
        else:
            cut = np.searchsorted(found[:, 0], structures[half])
            other = helper.submit(self._score, found[cut:], structures[half:], errors[half:])
            self._score(found[:cut], structures[:half], errors[:half])
            other.result()
        return Trial(found, structures, errors, int((before - errors).sum()))

    def outputs(self) -> Iterator[TransferResult]:
        texts, columns = [None, *self._encoding.texts], self._encoding.target_columns
        for number, (name, size) in enumerate(self._source.sentences["id", "size"].iter_rows()):
            table, about = rewrite(self._tables, number, self._rule_count, _NO_MATCHES)
            nodes = []
            for head, lemma, relation, pos, *values in table[:, :-1].tolist():
                features = tuple((n, texts[v]) for n, v in zip(columns, values, strict=True) if v)
                nodes.append(Node(texts[lemma], head, texts[relation], texts[pos], features))
            origins, passed = about.T.tolist()
            structure = Structure(tuple(nodes), id=name)
            yield TransferResult(
                structure, size - sum(passed), tuple(origins), tuple(map(bool, passed))
            )

    def _score(self, found: Ints, structures: Ints, errors: Ints) -> None:
        score_matches(self._tables, self._references, self._rule_count, found, structures, errors)

    def _stage(self, rule: TransferRule) -> None:
        """Write a rule after the added ones, where the next one will overwrite it unless kept."""
        program, first = self._encoding.program(rule), self._step_count
        end = first + len(program)
        if end > len(self._tables.steps):
            self._tables = self._tables._replace(steps=_grown(self._tables.steps, end))
        self._tables.steps[first:end] = program
        self._tables.rules[self._rule_count] = first, end, np.count_nonzero(program[:, 0] == INSERT)
        self._tables.precedence[self._rule_count] = self._levels[rule]

    def _find(self, source: OpenPattern) -> Ints:
        """(matches, 1 + pattern nodes): a structure, and nodes counted within it."""
        rows = self._matcher.matches(source)
        structures, starts = self._source.sentence_of[rows[:, 0]], self._tables.starts
        found = np.column_stack([structures, rows - starts[structures, None]]).astype(np.int32)
        if len(found) <= _SPARE_MATCHES:
            return found
        number = np.arange(len(found)) - np.searchsorted(structures, structures)
        sizes = starts[structures + 1] - starts[structures]
        return found[number < _MATCHES_PER_NODE * sizes + _SPARE_MATCHES]

    def _keep(self, found: Ints) -> None:
        self._make_room(*np.unique(found[:, 0], return_counts=True))
        tables = self._tables
        keep_matches(tables.kept, tables.lists, tables.precedence, self._rule_count, found)
        self._step_count = int(tables.rules[self._rule_count, END_STEP])
        self._rule_count += 1

    def _make_room(self, structures: Ints, added: np.typing.NDArray[np.intp]) -> None:
        """Move each list that would overflow to the end, with twice the room that it needs."""
        lists = self._tables.lists
        needed = lists[structures, COUNT] + added
        full = needed > lists[structures, ROOM]
        if not full.any():
            return
        moved, rooms = structures[full], 2 * needed[full] + 16
        starts = self._kept_count + np.cumsum(rooms) - rooms
        self._kept_count += int(rooms.sum())
        if self._kept_count > len(self._tables.kept):
            self._tables = self._tables._replace(kept=_grown(self._tables.kept, self._kept_count))
        kept, counts = self._tables.kept, lists[moved, COUNT]
        kept[ranges(starts, counts)] = kept[ranges(lists[moved, START], counts)]
        lists[moved, START], lists[moved, ROOM] = starts, rooms


def _structures_of(found: Ints) -> Ints:
    is_first = np.ones(len(found), bool)
    is_first[1:] = found[1:, 0] != found[:-1, 0]
    return found[is_first, 0]


def _grown(rows: Ints, least: int) -> Ints:
    larger = np.zeros((least * 3 // 2, rows.shape[1]), np.int32)
    larger[: len(rows)] = rows
    return larger


def _bounds(side: Treebank) -> Ints:
    return np.append(side.starts, side.nodes.height).astype(np.int32)


def _matcher(side: Treebank, nodes: Ints, encoding: Encoding) -> Matcher:
    numbers: dict[Column, int] = {Field.LEMMA: LEMMA, Field.POS: POS, Field.RELATION: RELATION}
    numbers.update(encoding.source_columns.items())

    def column(name: Column) -> IntArray:
        return nodes[:, numbers[name]].astype(np.int64)

    return Matcher(side.forest.parent, side.sentence_of, column, encoding.numbered.get)


def _defaults(defaults: Sequence[Mention], encoding: Encoding) -> tuple[Ints, Ints]:
    """`default_starts` and `defaults` of the `Tables`."""
    rows = np.zeros((len(defaults), encoding.width), np.int32)
    for row, default in zip(rows, defaults, strict=True):
        for column, value in encoding.values(default, encoding.target_columns):
            row[column] = value
    rows = rows[np.argsort(rows[:, LEMMA], kind="stable")]
    starts = np.searchsorted(rows[:, LEMMA], np.arange(len(encoding.texts) + 2))
    return starts.astype(np.int32), rows


def _look_up(source: Treebank, dictionary: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    """For each node a range of entries: those for its own part of speech, then the others."""
    word = ["lemma", "pos"]
    words = source.nodes.select(word).unique(maintain_order=True).with_row_index("word")
    entries = words.join(dictionary, left_on="lemma", right_on="source_lemma").sort(
        "word", pl.col("pos").ne_missing(pl.col("source_pos")), "preference"
    )
    nodes = source.nodes.join(words, word, "left", nulls_equal=True, maintain_order="left")
    numbers = nodes["word"]
    ends = [entries["word"].search_sorted(numbers, side).to_numpy() for side in ("left", "right")]
    return np.stack(ends, axis=1).astype(np.int32), entries["target_lemma", "target_pos"]


def _references(target: Treebank, encoding: Encoding) -> References:
    bundles = target.nodes["features"].unique()
    sizes = target.nodes["features"].replace_strict(bundles, [len(read_bundle(b)) for b in bundles])
    facts = 2 + sizes + target.nodes["pos"].is_not_null()
    folded = pl.Series([text.lower() for text in encoding.texts]).rank("dense")
    return References(
        encoding.table(target, encoding.target_columns),
        _bounds(target),
        np.bincount(target.sentence_of, facts.to_numpy(), len(target)).astype(np.int32),
        np.append(0, folded).astype(np.int32),
        np.random.default_rng(0).integers(2**63, size=encoding.width) | 1,
        np.zeros((len(target), _REMEMBERED_OUTPUTS), np.int64),
    )
